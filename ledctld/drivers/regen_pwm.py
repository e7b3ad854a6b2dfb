"""Dims a CAT3626 by switching RegEn on and off, which keeps the hue."""

from collections.abc import Callable

from ledctld.drivers.registers import RegisterFile
from ledctld.wires.api import Job, Wires, Worker


class RegEnPwm:
    """A job of its own on the chip's worker. Other jobs run between its edges."""

    def __init__(
        self,
        registers: RegisterFile,
        hz: float,
        wires: Wires,
        worker: Worker,
        on_failure: Callable[[], None],
    ) -> None:
        self._on_failure = on_failure
        self._registers, self._wires, self._worker = registers, wires, worker
        self._period_ns = round(1e9 / hz) if hz else 0
        self._order = self._carried_out = (0, 0.0)
        self._next_period_ns = 0
        self._run: object = None  # the running job's token
        self._error: Exception | None = None

    def set(self, enable: int, duty: float) -> Job:
        """Ends when the wires carry this duty."""
        self._order = enable, duty
        if not self.alive():
            self._run = object()
            self._carried_out = (0, 0.0)
            self._worker.start(self._modulate(self._run), self._ended)
        while self.alive() and self._carried_out != self._order:
            yield max(self._next_period_ns - self._wires.now_ns(), 0) + 100_000

    def stop(self) -> bool:
        """Returns whether it was running. RegEn is then the caller's to set."""
        was_running, self._run, self._error = self._run is not None, None, None
        return was_running

    def alive(self) -> bool:
        """Raises what ended the job, if it failed."""
        if self._error:
            raise self._error
        return self._run is not None

    def _ended(self, error: Exception | None) -> None:
        if error:
            self._error = error
            self._on_failure()

    def _modulate(self, run: object) -> Job:
        now_ns = self._wires.now_ns
        self._next_period_ns = now_ns()
        while self._run is run:
            enable, duty = order = self._order
            # After a long pause, start afresh: hurried periods would only flicker.
            start_ns = now_ns()
            on_time = start_ns - self._next_period_ns < self._period_ns // 4
            start_ns = self._next_period_ns if on_time else start_ns
            self._next_period_ns = start_ns + self._period_ns
            self._registers.switch(enable, audit=duty >= 0.5)
            self._carried_out = order
            yield start_ns + round(self._period_ns * duty) - now_ns()
            if self._run is run:
                self._registers.switch(0, audit=duty < 0.5)
                yield self._next_period_ns - now_ns()
