"""Keeps one chip's state and error, logs each change once, and decides when to try again."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal

from ledctld.vocabulary.errors import (
    TRY_AGAIN,
    BusyError,
    DisturbedError,
    MissingError,
    UnavailableError,
    WireError,
)

log = logging.getLogger(__name__)

State = Literal["ok", "missing", "fault"]
_STATE_TEXT = {"ok": "ok", "missing": "missing", "fault": "in fault"}
# A try of a chip in fault may flash; one of a missing chip is free.
_RETRY_S: dict[str, Sequence[float]] = {"fault": (1, 2, 4, 5), "missing": (0.25, 0.5, 1, 2, 4, 5)}
# Early in a boot a device may be a moment away, or not yet given to our group.
_EARLY_BOOT_S, _EARLY_RETRY_S = 10, 0.1
# So many repairs within so long are a fault, until the pins have been left alone for a while.
_MOST_REPAIRS, _REPAIRS_WINDOW_S, _LEFT_ALONE_S = 5, 60, 10


class Health:
    """Holds the State, Error and Starting properties of one chip."""

    def __init__(self, chip: str) -> None:
        self.state: State = "missing"
        self.error = f"it has not answered yet; {TRY_AGAIN}"
        self.is_starting = True  # its first job has yet to end
        self.is_contested = False  # it is in fault because a pin does not stay as we set it
        self.on_change: Callable[[], None] = lambda: None
        self.on_found: Callable[[], None] = lambda: None  # it is no longer missing
        self._chip, self._now_s = chip, asyncio.get_running_loop().time
        self._failures = 0
        self._early_until_s = self._now_s() + _EARLY_BOOT_S
        self._repairs_s: deque[float] = deque(maxlen=_MOST_REPAIRS)

    def note_success(self) -> None:
        self._failures, self._early_until_s = 0, 0
        self._set("ok", "")

    def note_failure(self, error: Exception) -> None:
        self.is_contested = isinstance(error, DisturbedError)
        if self.is_contested:
            self._repairs_s.append(self._now_s())
            cure = "stop that program, or look for a short"
            self._set("fault", f"a pin keeps changing after each repair: {error}; {cure}")
        elif isinstance(error, WireError):
            self._set("missing" if isinstance(error, MissingError) else "fault", str(error))
        else:
            text = f"internal error ({error!r}); please report it with the journal"
            if text != self.error:
                log.error("chip %s: internal error", self._chip, exc_info=error)
            self._set("fault", text)
        self._failures += 1

    def note_repair(self, error: DisturbedError) -> bool:
        """Logs the first of a run of repairs. Returns whether they keep coming."""
        now_s, repairs_s = self._now_s(), self._repairs_s
        if not repairs_s or now_s - repairs_s[-1] > _REPAIRS_WINDOW_S:
            log.warning("chip %s is being repaired: %s", self._chip, error)
        repairs_s.append(now_s)
        return len(repairs_s) == _MOST_REPAIRS and now_s - repairs_s[0] < _REPAIRS_WINDOW_S

    @property
    def is_left_alone(self) -> bool:
        return self._now_s() - self._repairs_s[-1] > _LEFT_ALONE_S

    def retry_delay_s(self, may_flash: bool) -> float:
        if not may_flash and self._now_s() < self._early_until_s:
            return _EARLY_RETRY_S
        delays_s = _RETRY_S[self.state]
        return delays_s[min(self._failures, len(delays_s)) - 1]

    def refusal(self) -> UnavailableError:
        kind = BusyError if self.is_starting else UnavailableError
        return kind(f"chip {self._chip} is {_STATE_TEXT[self.state]}: {self.error}")

    def _set(self, state: State, error: str) -> None:
        if (state, error) == (self.state, self.error):
            return
        if state == "ok":
            log.info("chip %s is ok", self._chip)
        elif state != self.state or not self._failures:
            log.error("chip %s is %s: %s", self._chip, _STATE_TEXT[state], error)
        is_found = self.state == "missing" != state
        self.state, self.error, self.is_starting = state, error, False
        self.on_change()
        if is_found:
            self.on_found()
