"""The base class of the drivers. Unless noted, a driver's methods run on the chip's worker."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.spec import ChipSpec, LedSpec
from ledctld.wires.api import Job, Wires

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
    is_pattern: bool = False  # on an LED that has a trigger: a pattern or a hold shows this


DARK = Output(0, frozenset())

# Returns the level to leave an LED at, given its spec with the real device's levels.
LevelOf = Callable[[LedSpec], int]


class ChangedError(Exception):
    """The device is not as the daemon believed, but nothing is wrong, and nothing was written.

    The driver may have a new `spec`. The outputs must be worked out again, and then sent.
    """

    def __init__(self, set_level: int | None = None) -> None:
        """`set_level` is the level that another program has set, on a light that is shared."""
        self.set_level = set_level


class Driver(ABC):
    """Drives one chip. `outputs` has one entry for each of its LEDs. Jobs raise WireError."""

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self.spec = spec
        self.wires = wires
        self.counters = dict.fromkeys(COUNTERS, 0)
        self.paused = False  # set when `stop` had to darken an LED that should have stayed lit
        self.found_lit = False  # something else, such as the firmware, had switched the chip on
        self.trigger = ""  # the kernel trigger that the last `show` left driving the LED
        self.left_driven = True  # after `stop`: the chip is still lit, or its wires are still held

    def open(self) -> Job:
        """Looks at the device before the first `show`, and again after each failure.

        If the levels depend on the device, it replaces `spec` with one that has the real levels.
        """
        yield from ()

    @abstractmethod
    def show(self, outputs: Sequence[Output]) -> Job:
        """Ends when the outputs have been written to the chip."""

    @abstractmethod
    def reset(self) -> Job:
        """Restores the pins and forgets what the chip shows, so that `show` programs all of it."""

    @abstractmethod
    def check(self) -> None:
        """Raises WireError if the chip is gone or has changed. It is called only between jobs."""

    @abstractmethod
    def check_before_job(self, has_failed: bool) -> None:
        """Does those checks of `check` that must come before a write, and raises in the same way.

        A write could otherwise cover up what another program has done to the device. `has_failed`
        says that the last job or check raised an error, so that every pin must be checked.
        """

    @abstractmethod
    def recover(self) -> None:
        """After an error, lets go of whatever no longer works, so that a retry opens it again."""

    @abstractmethod
    def stop(self, outputs: Sequence[Output] | None, release: bool, forget_count: bool) -> Job:
        """Runs the chip's last job. `Chip.stop` describes the arguments."""

    def hand_back(self, level_of: LevelOf) -> Job:
        """Runs in place of `stop`. A kernel light is given back, and any other goes dark.

        `level_of` takes a backlight's spec, and returns the level at which to leave it.
        """
        return self.stop([DARK] * len(self.spec.leds), release=True, forget_count=False)

    def parameters(self) -> dict[str, float]:
        """Returns the timing parameters in use, keyed as in the config."""
        return {}

    def lit_channels(self, led: LedSpec, output: Output) -> list[str]:
        """Returns the channels that carry current. Any thread may call it.

        A driver that supports `rgb` overrides this, because a weak component may round to dark.
        """
        return sorted(output.channels)


@runtime_checkable
class TakesTrials(Protocol):
    """A driver whose timing `ledctl verify` can vary, by passing a Trial in an Output."""

    last_trial: dict[str, float]  # the times and pulses of the last trial

    def trial_limits(self) -> dict[str, float]:
        """Returns the maximum of each timing key that a trial may set on this chip."""
