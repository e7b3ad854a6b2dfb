"""Defines what every driver offers. All of it runs on the chip's worker."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ledctld.drivers.line_check import LineCheck
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, LedSpec
from ledctld.wires.api import Job, Lines, Wires

COUNTERS = ("trains", "overruns", "resyncs", "repairs", "i2c_errors", "max_low_ns")


class Trial(NamedTuple):
    """Holds other timing with which `ledctl verify` counts to a level. 0 is as configured."""

    serial: int  # makes each trial differ from the one before
    reset: bool = False
    laps: int = 0  # of the whole ring, on the way
    shutdown_ns: int = 0
    setup_ns: int = 0
    pulse_ns: int = 0
    last_low_ns: int = 0  # the width of the train's last pulse alone


class Output(NamedTuple):
    """Says what one LED is to show. Level 0 is always DARK, and a lit LED has channels."""

    level: int
    channels: frozenset[str]
    mix: Color = WHITE  # of a colour LED: each pair's share of the brightest
    trial: Trial | None = None


DARK = Output(0, frozenset())


class Driver(ABC):
    """Drives one chip. `outputs` has one entry for each of its LEDs. Jobs raise WireError."""

    # True where a job would put a moved line back, and so hide it, but not mend the chip.
    checks_lines_before_each_job = False

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self.spec = spec
        self.wires = wires
        self.counters = dict.fromkeys(COUNTERS, 0)
        # From any thread, when what keeps the light up in the background has died.
        self.on_failure: Callable[[], None] = lambda: None
        self.paused = False  # `pause` has darkened a light that needed this process
        self.last_trial: dict[str, float] = {}  # what the last trial really sent
        self.found_lit = False  # something else, such as the firmware, had switched the chip on
        self._lines: Lines | None = None
        self._line_check: LineCheck | None = None

    @abstractmethod
    def show(self, outputs: Sequence[Output]) -> Job:
        """Ends when the wires carry the outputs."""

    @abstractmethod
    def reset(self) -> Job:
        """Restores the pins and forgets the chip's state, so that `show` programs all of it."""

    @abstractmethod
    def adopt(self, lines: Lines) -> None:
        """Learns what can be known of the chip from newly claimed lines."""

    @abstractmethod
    def resting_lines(self) -> tuple[int, int]:
        """Returns the mask of the lines that are at rest between jobs, and their bits."""

    def parameters(self) -> dict[str, float]:
        """Returns the timing parameters in use, keyed as in the config."""
        return {}

    def lit_channels(self, led: LedSpec, output: Output) -> list[str]:
        """Returns the channels that carry current. Any thread may call it.

        A driver with `rgb` overrides this, since a weak colour may round to dark.
        """
        return sorted(output.channels)

    def trial_limits(self) -> dict[str, float]:
        """Returns the largest value of each timing key that a trial may set on this chip."""
        return {}

    def check(self) -> None:
        """Raises WireError unless the chip is there and as we left it. Never called in mid-job."""
        self.check_lines()

    def check_lines(self) -> None:
        if self._line_check:
            self._line_check.compare(*self.resting_lines())

    def learn_lines(self) -> None:
        """Finds out, just after a job, whether the lines read back at their new levels."""
        if self._line_check:
            self._line_check.learn(*self.resting_lines())

    def pause(self) -> Job:
        """Ends what only a running process can keep up."""
        yield from ()

    def power_down(self) -> Job:
        """Darkens the chip for good, and lets go of its lines unless they are what darkens it."""
        try:
            yield from self.show([DARK] * len(self.spec.leds))
        finally:
            self._release_when_dark()

    def recover(self) -> None:
        """Drops lines that have died in a failed job, so that they are claimed anew."""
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
