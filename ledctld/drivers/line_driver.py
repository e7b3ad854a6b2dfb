"""The base class of the drivers whose chips may have GPIO lines."""

from abc import abstractmethod
from collections.abc import Sequence

from ledctld.drivers.base import DARK, Driver, Output
from ledctld.drivers.line_check import LineCheck
from ledctld.vocabulary.errors import DisturbedError, WireError
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import Job, Lines, Wires


class LineDriver(Driver):
    """Claims a chip's lines on first use, notices when one has been moved, and releases them."""

    # Set this if a job would put back a line that another program has moved without repairing the
    # chip. The move would then go unnoticed, so the lines are checked before each job.
    checks_lines_before_each_job = False

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._lines: Lines | None = None
        self._line_check: LineCheck | None = None

    @abstractmethod
    def drive(self, outputs: Sequence[Output]) -> Job:
        """Moves the pins, and ends when the outputs have been written to the chip."""

    @abstractmethod
    def adopt(self, lines: Lines) -> None:
        """Works out what the chip shows, as far as possible, from lines that were just claimed."""

    @abstractmethod
    def resting_lines(self) -> tuple[int, int]:
        """Returns a mask of the lines that are steady between jobs, and the bits expected there."""

    def show(self, outputs: Sequence[Output]) -> Job:
        yield from self.drive(outputs)
        if self._line_check:
            self._line_check.learn(*self.resting_lines())

    def check(self) -> None:
        self._check_lines()

    def check_before_job(self, has_failed: bool) -> None:
        if has_failed or self.checks_lines_before_each_job:
            self._check_lines()

    def stop(self, outputs: Sequence[Output] | None, release: bool, forget_count: bool) -> Job:
        try:
            if forget_count:
                self.lines.store_tracked_state(None)
            if outputs is None:
                yield from self.pause()
                return
            try:
                self._check_lines()
            except DisturbedError:
                yield from self.reset()
            if any(output.level for output in outputs):
                yield from self.drive(outputs)
                self.check()  # `drive` sends nothing if it believes that the chip is right
                yield from self.pause()
            else:
                yield from self._power_down()
                self.left_driven = self._lines is not None
        finally:
            if release:
                self.release()

    def pause(self) -> Job:
        """Darkens an LED whose PWM needs this process, which is about to stop driving it."""
        yield from ()

    def recover(self) -> None:
        try:
            if self._lines:
                self._lines.read()
        except WireError:
            self.release()

    def release(self) -> None:
        self._lines = self._line_check = None
        self.wires.release(self.spec)

    @property
    def lines(self) -> Lines:
        """Returns the chip's lines, and claims them on first use."""
        if self._lines is None:
            try:
                lines = self.wires.claim(self.spec)
                self.adopt(lines)
            except WireError:
                self.release()
                raise
            self._lines, self._line_check = lines, LineCheck(self.spec, lines)
        return self._lines

    def _check_lines(self) -> None:
        """Raises DisturbedError if another program has moved one of the steady lines."""
        if self._line_check:
            self._line_check.compare(*self.resting_lines())

    def _power_down(self) -> Job:
        """Darkens the chip, and releases its lines unless they are needed to keep it dark."""
        try:
            yield from self.drive([DARK] * len(self.spec.leds))
        finally:
            self._release_when_dark()

    def _release_when_dark(self) -> None:
        self.release()
