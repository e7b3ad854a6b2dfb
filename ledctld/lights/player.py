"""Puts one LED's frames on its chip, each at its time."""

import asyncio
from collections.abc import Callable

from ledctld.drivers.chip import Chip, Waiter
from ledctld.lights.frames import Frame
from ledctld.vocabulary.spec import LedSpec

# An effect that is late by less than this still shows every level; beyond it, it skips ahead.
MAX_LAG_NS = 20_000_000


def now_ns() -> int:
    return round(asyncio.get_running_loop().time() * 1e9)


class Player:
    """Renders one LED's frames on a timer, and slows down to what its chip can take."""

    def __init__(
        self,
        spec: LedSpec,
        chip: Chip,
        frame_at: Callable[[int], Frame],
        on_wires: Callable[[Frame | None], None],
    ) -> None:
        """Makes a player. `on_wires` is called after each job, with the frame if it shows."""
        self._chip, self._index = chip, chip.spec.leds.index(spec)
        self._frame_at, self._on_wires = frame_at, on_wires
        self._loop = asyncio.get_running_loop()
        self._frame: Frame | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._overdue_ns: int | None = None
        chip.on_job_done.append(self._wires_changed)

    @property
    def level(self) -> int:
        """Returns the level that is on the wires."""
        return self._chip.shown[self._index].level

    def render(self, time_ns: int, waiter: Waiter | None = None) -> None:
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

    def _behind(self) -> bool:
        chip = self._chip
        return chip.ready and chip.wanted[self._index] != chip.shown[self._index]

    def _tick(self, due_ns: int) -> None:
        self._timer = None
        if self._behind():
            self._overdue_ns = due_ns  # the hardware sets the pace: go on when it has caught up
            return
        self.render(max(due_ns, now_ns() - MAX_LAG_NS))
        if not self._behind():
            self._on_wires(self._frame)

    def _wires_changed(self) -> None:
        self._on_wires(None if self._behind() else self._frame)
        if self._overdue_ns is not None:
            self._tick(self._overdue_ns)
