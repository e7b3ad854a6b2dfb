"""The interface between drivers and hardware. linux.py, traced.py and sim/ implement it.

Unless a method says otherwise, it is called on the chip's worker and raises WireError.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from ledctld.vocabulary.spec import ChipSpec, KernelRef, PwmRef
from ledctld.wires.pin_checks import WireFinding

# Work for a worker. It yields the nanoseconds to wait, and other jobs run meanwhile.
Job = Generator[int, None, None]

# Called for each write to a chip's lines: the time in ns, the mask, and the new bits.
EdgeTap = Callable[[int, int, int], None]

# Up to three sets of bits that are written to a chip's lines in turn. The lines stay at the last.
Route = tuple[int, ...]


class Worker(Protocol):
    def start(self, job: Job, done: Callable[[Exception | None], None]) -> None:
        """Starts a job, from any thread. `done` gets its error or None, on any thread."""

    def close(self) -> None: ...


def ignore(_error: Exception | None) -> None:
    """Serves as the `done` of a job that raises nothing."""


def ticks(now_ns: Callable[[], int], interval_ns: int) -> Iterator[int]:
    """Yields the waits of a periodic job. All jobs with this interval share a wake-up."""
    while True:
        yield interval_ns - now_ns() % interval_ns


class Train(NamedTuple):
    """Describes low pulses on one line. The fields are the C function's arguments, in order."""

    pulse_mask: int
    pulses: int
    enable_mask: int  # these lines are pulled low at once if a low lasts too long
    setup_ns: int  # if not 0: first raise the enable line, and wait this long
    gap_ns: int  # from one write's return to the next
    pace_ns: int  # from one write's start to the next
    low_max_ns: int


class Phase(NamedTuple):
    """One part of a period of software PWM: the writes that start it, and its length."""

    route: Route
    length_ns: int


class PulsedRegister(NamedTuple):
    """An I2C register that software PWM switches."""

    number: int
    duty: float  # only the simulator uses this


class Wave(NamedTuple):
    """The waveform that a hardware PWM output is to produce."""

    period_ns: int
    high_ns: int
    is_dark_while_high: bool = False


class Lines(Protocol):
    """Drives all the GPIO lines of one chip. The pins have moved when a write returns."""

    # The masks of the lines that one write moves together, in the order in which it does.
    write_order: tuple[int, ...]

    def read(self) -> int: ...

    def write(self, mask: int, bits: int) -> None: ...

    def restore(self, bits: int) -> None:
        """Makes every line an output again, at these levels, whatever was done to it."""

    def send(self, train: Train) -> int:
        """Sends the pulses, and returns the longest low in ns. Stops at one that is too long."""

    def modulate(self, mask: int, phases: Sequence[Phase], on_failure: Callable[[], None]) -> Job:
        """Runs software PWM: repeats up to four phases, starting with the next period.

        With only one phase, the lines rest at its bits. If the PWM later stops with an error,
        `on_failure` is called on any thread, and `read` then raises that error.
        """

    def store_tracked_state(self, state: bytes | None) -> None:
        """Saves the driver's record of the chip for the next driver. None means unknown."""

    def load_tracked_state(self) -> bytes | None: ...

    def tap(self, tap: EdgeTap) -> None:
        """Reports every later write to `tap`, for --trace."""


class Registers(Protocol):
    """Accesses an I2C device for one batch of transfers. A failed transfer raises OSError."""

    def read(self, register: int) -> int: ...

    def write(self, register: int, value: int) -> None: ...


NO_TRIGGER = "none"


class LightState(NamedTuple):
    """What the files of a kernel light say."""

    trigger: str  # NO_TRIGGER for a backlight
    number: int  # the value of `brightness`; 0 under a trigger


class KernelLight(Protocol):
    """Accesses a backlight or an LED that a kernel driver owns. A call may block."""

    name: str  # for messages
    max_brightness: int

    def read(self) -> LightState: ...

    def write(self, number: int) -> None: ...

    def set_trigger(self, trigger: str) -> None: ...

    def why_trigger_is_unknown(self, trigger: str) -> str | None:
        """Returns an error message if the kernel does not offer this trigger."""

    def why_trigger_must_stay(self) -> str | None:
        """Says why the LED's present trigger could not be given back, or returns None."""

    def store_original(self, state: LightState) -> None:
        """Notes the state in which the device was found, until `drop_original` or a reboot."""

    def load_original(self) -> LightState | None: ...

    def drop_original(self) -> None: ...

    def close(self) -> None:
        """Lets another chip open the device. It changes no light, and never raises."""


class Wires(Protocol):
    """Gives drivers their lines, I2C devices, PWM outputs, kernel lights, workers and clock."""

    def claim(self, chip: ChipSpec) -> Lines:
        """Claims the chip's lines without moving a pin, or returns them if it has already."""

    def release(self, chip: ChipSpec) -> None:
        """Releases the chip's lines. Never raises."""

    def open_i2c(self, chip: ChipSpec) -> AbstractContextManager[Registers]: ...

    def open_light(
        self, chip: str, device: KernelRef, on_write: Callable[[], None]
    ) -> Generator[int, None, KernelLight]:
        """Opens a kernel light without changing it. Like a job, it yields the times to wait.

        For a backlight, `on_write` is then called on any thread after any program's write.
        """

    def pwm_kind(self, pwm: PwmRef) -> str | None:
        """Returns the key in `parts.pwm.KINDS` of this output's controller.

        It returns None for a simulated output, which can make any duty.
        """

    def set_pwm(self, pwm: PwmRef, wave: Wave) -> Job:
        """Sets a PWM output, and touches nothing that already has the wanted value."""

    def check_pwm(self, pwm: PwmRef) -> None:
        """Raises WireError unless the output is still running as it was set."""

    def note_dimmed(self, chip: ChipSpec, dark: int, pulsed: PulsedRegister | None = None) -> None:
        """Records what ledctld-darken must write if this process dies during software PWM.

        Call it before the PWM starts. `dark` has one bit for each of the chip's GPIO lines. With
        `pulsed`, it is instead the value to write to that register over I2C.
        """

    def note_steady(self, chip: ChipSpec) -> None:
        """Undoes `note_dimmed`, once software PWM has ended. So does `release`."""

    def forget_pwm(self, pwm: PwmRef) -> None:
        """Makes the next `set_pwm` program the output, even if it seems to be right already."""

    def worker(self, chip: ChipSpec) -> Worker:
        """Returns the worker for a new chip. It is called on the event loop."""

    def find_conflicts(self, chips: Sequence[ChipSpec]) -> list[WireFinding]:
        """Returns a config's conflicts with this machine's pins. Any thread may call it."""

    def configure(self, chips: Sequence[ChipSpec]) -> None:
        """Tells the wires all the chips of a config, before any of them starts."""

    def flush_taps(self) -> None:
        """Passes on the PWM edges that have been sent by now. Any thread may call it."""

    def now_ns(self) -> int: ...

    def suspended_ns(self) -> int:
        """Returns how long the machine has been suspended since its boot, to within 1 ms."""

    def sleep_ns(self, duration_ns: int) -> None: ...
