"""The base class of the drivers. Unless noted, a driver's methods run on the chip's worker."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ledctld.drivers.line_check import LineCheck
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, LedSpec
from ledctld.wires.api import Job, Lines, Wires

COUNTERS = ("trains", "overruns", "resyncs", "repairs", "i2c_errors", "max_low_ns")


class Trial(NamedTuple):
    """Timing that `ledctl verify` uses instead of the configured timing. 0 means no change."""

    serial: int  # makes each trial a new output, so that it is sent even at the same level
    reset: bool = False  # shut the chip down first, and count from its start
    laps: int = 0  # how many extra times to count through all levels
    shutdown_ns: int = 0
    setup_ns: int = 0
    pulse_ns: int = 0
    last_low_ns: int = 0  # the width of the train's last pulse alone


class Output(NamedTuple):
    """What one LED is to show. Use DARK for level 0. A lit output has at least one channel."""

    level: int
    channels: frozenset[str]
    mix: Color = WHITE  # for a colour LED, each component's current relative to the brightest
    trial: Trial | None = None


DARK = Output(0, frozenset())


class Driver(ABC):
    """Drives one chip. `outputs` has one entry for each of its LEDs. Jobs raise WireError."""

    # Set this if a job would put back a line that another program has moved without repairing the
    # chip. The move would then go unnoticed, so the lines are checked before each job.
    checks_lines_before_each_job = False

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self.spec = spec
        self.wires = wires
        self.counters = dict.fromkeys(COUNTERS, 0)
        self.paused = False  # set when `pause` had to darken the LED
        self.last_trial: dict[str, float] = {}  # the times and pulses of the last trial
        self.found_lit = False  # something else, such as the firmware, had switched the chip on
        self._lines: Lines | None = None
        self._line_check: LineCheck | None = None

    @abstractmethod
    def show(self, outputs: Sequence[Output]) -> Job:
        """Ends when the outputs have been written to the chip."""

    @abstractmethod
    def reset(self) -> Job:
        """Restores the pins and forgets what the chip shows, so that `show` programs all of it."""

    @abstractmethod
    def adopt(self, lines: Lines) -> None:
        """Works out what the chip shows, as far as possible, from lines that were just claimed."""

    @abstractmethod
    def resting_lines(self) -> tuple[int, int]:
        """Returns a mask of the lines that are steady between jobs, and the bits expected there."""

    def parameters(self) -> dict[str, float]:
        """Returns the timing parameters in use, keyed as in the config."""
        return {}

    def lit_channels(self, led: LedSpec, output: Output) -> list[str]:
        """Returns the channels that carry current. Any thread may call it.

        A driver that supports `rgb` overrides this, because a weak component may round to dark.
        """
        return sorted(output.channels)

    def trial_limits(self) -> dict[str, float]:
        """Returns the maximum of each timing key that a trial may set on this chip."""
        return {}

    def check(self) -> None:
        """Raises WireError if the chip is gone or has changed. It is called only between jobs."""
        self.check_lines()

    def check_lines(self) -> None:
        """Raises DisturbedError if another program has moved one of the steady lines."""
        if self._line_check:
            self._line_check.compare(*self.resting_lines())

    def learn_lines(self) -> None:
        """Finds out, just after a job, whether the lines read back as they were written."""
        if self._line_check:
            self._line_check.learn(*self.resting_lines())

    def pause(self) -> Job:
        """Darkens an LED whose PWM needs this process, which is about to stop driving it."""
        yield from ()

    def power_down(self) -> Job:
        """Darkens the chip, and releases its lines unless they are needed to keep it dark."""
        try:
            yield from self.show([DARK] * len(self.spec.leds))
        finally:
            self._release_when_dark()

    def recover(self) -> None:
        """After a failed job, releases lines that no longer work, to claim them again."""
        try:
            if self._lines:
                self._lines.read()
        except WireError:
            self.release()

    def release(self) -> None:
        self._lines = self._line_check = None
        self.wires.release(self.spec)

    @property
    def holds_lines(self) -> bool:
        return self._lines is not None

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

    def _release_when_dark(self) -> None:
        self.release()
