"""Sends one LED's frames to its chip, each at its time."""

import asyncio
from collections.abc import Callable

from ledctld.drivers.chip import Chip, Waiter
from ledctld.lights.frames import Frame
from ledctld.vocabulary.spec import LedSpec

# An effect that is late by less than this still shows every level. Beyond it, levels are skipped.
MAX_LAG_NS = 20_000_000


def now_ns() -> int:
    return round(asyncio.get_running_loop().time() * 1e9)


class Player:
    """Renders one LED's frames on a timer, no faster than its chip can take them."""

    def __init__(
        self,
        spec: LedSpec,
        chip: Chip,
        frame_at: Callable[[int], Frame],
        on_shown: Callable[[Frame | None], None],
    ) -> None:
        """Makes a player that is not running yet.

        `on_shown` is called whenever the chip's output may have changed. It gets the newest frame,
        or None if the chip has not caught up with that frame.
        """
        self._chip, self._index = chip, chip.spec.leds.index(spec)
        self._frame_at, self._on_shown = frame_at, on_shown
        self._loop = asyncio.get_running_loop()
        self._frame: Frame | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._overdue_ns: int | None = None  # the time of a frame that is waiting for the chip

    @property
    def level(self) -> int:
        """The level that has been written to the chip."""
        return self._chip.shown[self._index].level

    def render(self, time_ns: int, waiter: Waiter | None = None) -> None:
        """Shows the frame for this time, and schedules the next. `waiter` goes to `Chip.show`."""
        self.halt()
        frame = self._frame = self._frame_at(time_ns)
        if frame.wait_ns is not None:
            due_ns = time_ns + frame.wait_ns
            self._timer = self._loop.call_at(due_ns / 1e9, self._tick, due_ns)
        self._chip.show(self._index, frame.output, waiter)

    def halt(self) -> None:
        self._frame = self._overdue_ns = None
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def job_done(self) -> None:
        """Reports the chip's new output, and renders a frame that was waiting for the chip."""
        self._on_shown(None if self._chip.is_behind(self._index) else self._frame)
        if self._overdue_ns is not None:
            self._tick(self._overdue_ns)

    def _tick(self, due_ns: int) -> None:
        """Renders the frame that is due, or leaves it to `job_done` if the chip is behind."""
        self._timer = None
        if self._chip.is_behind(self._index):
            self._overdue_ns = due_ns
            return
        self.render(max(due_ns, now_ns() - MAX_LAG_NS))
        if not self._chip.is_behind(self._index):  # no job was needed, so none will report it
            self._on_shown(self._frame)
