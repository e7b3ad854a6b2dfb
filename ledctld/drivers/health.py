"""Keeps one chip's health (ok, missing or fault), logs each change, and times the retries."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal

from ledctld.vocabulary.errors import (
    TRY_AGAIN,
    BusyError,
    DisturbedError,
    LeftDarkError,
    MissingError,
    UnavailableError,
    WireError,
)

log = logging.getLogger(__name__)

State = Literal["ok", "missing", "fault"]
_STATE_TEXT = {"ok": "ok", "missing": "missing", "fault": "in fault"}
# The delays between retries. Each retry of a chip in fault may flash the LED, so those are rarer.
_RETRY_S: dict[str, Sequence[float]] = {"fault": (1, 2, 4, 5), "missing": (0.25, 0.5, 1, 2, 4, 5)}
# A chip that has never worked is retried quickly at first. Early in a boot, its controller may be
# about to appear, or udev may not have set the group of its /dev node yet.
_EARLY_BOOT_S, _EARLY_RETRY_S = 10, 0.1
# This many repairs within the window make a chip contested. It is tried again once its pins have
# been undisturbed for _UNDISTURBED_S.
_MOST_REPAIRS, _REPAIRS_WINDOW_S, _UNDISTURBED_S = 5, 60, 10


class Health:
    """The State, Error and Starting properties of one chip. Only its methods change them."""

    def __init__(self, chip: str, on_change: Callable[[], None]) -> None:
        """`on_change` is called when the state or the error changes."""
        self.state: State = "missing"
        self.error = f"it has not answered yet; {TRY_AGAIN}"
        self.is_starting = True  # its first job has not ended yet
        self.is_contested = False  # it is in fault because something else keeps moving a pin
        self.is_left_dark = False  # it is in fault, and the wires have made it dark
        self._chip, self._on_change = chip, on_change
        self._now_s = asyncio.get_running_loop().time
        self._failures = 0
        self._early_until_s = self._now_s() + _EARLY_BOOT_S
        self._repairs_s: deque[float] = deque(maxlen=_MOST_REPAIRS)

    def note_success(self) -> None:
        self._failures, self._early_until_s, self.is_left_dark = 0, 0, False
        self._set("ok", "")

    def note_failure(self, error: Exception) -> None:
        """Makes the chip missing or in fault. A DisturbedError also makes it contested."""
        self.is_contested = isinstance(error, DisturbedError)
        self.is_left_dark = isinstance(error, LeftDarkError)
        if self.is_contested:
            self._repairs_s.append(self._now_s())
            fix = "stop that program, or look for a short"
            self._set("fault", f"a pin keeps changing after each repair: {error}; {fix}")
        elif isinstance(error, WireError):
            self._set("missing" if isinstance(error, MissingError) else "fault", str(error))
        else:
            text = f"internal error ({error!r}); please report it with the journal"
            if text != self.error:
                log.error("chip %s: internal error", self._chip, exc_info=error)
            self._set("fault", text)
        self._failures += 1

    def note_repair(self, error: DisturbedError) -> bool:
        """Records a repair, and logs the first of a series. Returns True if there are too many."""
        now_s, repairs_s = self._now_s(), self._repairs_s
        if not repairs_s or now_s - repairs_s[-1] > _REPAIRS_WINDOW_S:
            log.warning("chip %s is being repaired: %s", self._chip, error)
        repairs_s.append(now_s)
        return len(repairs_s) == _MOST_REPAIRS and now_s - repairs_s[0] < _REPAIRS_WINDOW_S

    def end_contest_if_undisturbed(self) -> bool:
        """Returns True if the chip was contested, and may now be programmed again."""
        if not self.is_contested or self._now_s() - self._repairs_s[-1] <= _UNDISTURBED_S:
            return False
        self.is_contested = False
        return True

    def retry_delay_s(self, may_flash: bool) -> float:
        """Returns the time until the next try. `may_flash` says that a try may light the LED."""
        if not may_flash and self._now_s() < self._early_until_s:
            return _EARLY_RETRY_S
        delays_s = _RETRY_S[self.state]
        return delays_s[min(self._failures, len(delays_s)) - 1]

    def refusal(self) -> UnavailableError:
        """Returns the error for a request that arrives while the chip is not ok."""
        kind = BusyError if self.is_starting else UnavailableError
        return kind(f"chip {self._chip} is {_STATE_TEXT[self.state]}: {self.error}")

    def _set(self, state: State, error: str) -> None:
        if (state, error) == (self.state, self.error):
            return
        if state == "ok":
            log.info("chip %s is ok", self._chip)
        elif state != self.state or not self._failures:
            log.error("chip %s is %s: %s", self._chip, _STATE_TEXT[state], error)
        self.state, self.error, self.is_starting = state, error, False
        self._on_change()
