"""Describes `part = "PWM"` and each kind of PWM controller, and computes the duty of each level.

A duty is a fraction of the period, from 0 to 1.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

NAME = "PWM"
CHANNELS = ("LED1",)
COLOR_CHANNELS = ("RED", "GREEN", "BLUE")
LIMIT_MA = 10_000

SOFTWARE_MAX_HZ, HARDWARE_MAX_HZ = 2000, 100_000
# Two writes to a line cannot be much closer than this on the slowest Pi.
SOFTWARE_SHORTEST_NS = 5000
# A Pi's PWM clock runs at 10 MHz or more.
TICK_NS = 100
# Each dim level is this much above the last, which is about what an eye can just tell.
_DIM_RATIO = 1.02
_EVEN_STEPS = 200
_LEAST_DUTY = 0.0001


class Controller(NamedTuple):
    """Describes what one kind of PWM controller can make, by the source of its Linux driver."""

    name: str
    tick_ns: int = TICK_NS
    shortest_ns: int = TICK_NS  # of a high or a low phase
    steps: int = 0  # in a period, if their number is fixed
    max_hz: int = HARDWARE_MAX_HZ
    shares_period: bool = False  # all of its outputs have the same period
    is_slow: bool = False  # a write may block
    can_invert: bool = False  # its driver accepts the polarity "inversed"
    full_duty_has_a_gap: bool = False  # only an inverted output can stay high
    restarts_on_any_write: bool = False  # each write makes its driver program the whole output
    queued_duties: int = 0  # how many duties can wait in its queue, which gives up one a period


SOFTWARE = Controller("software", shortest_ns=SOFTWARE_SHORTEST_NS, max_hz=SOFTWARE_MAX_HZ)
SOC = Controller("soc", can_invert=True, restarts_on_any_write=True)
# pwm-rp1 writes the period to a register from which the hardware counts one tick more.
RP1 = SOC._replace(name="rp1", full_duty_has_a_gap=True)
# pwm-gpio makes each edge in a timer's interrupt.
GPIO = SOC._replace(name="gpio", shortest_ns=SOFTWARE_SHORTEST_NS)
# pwm-pio counts in 15 ns, rounds down, and passes duties and periods through one FIFO.
PIO = Controller(
    "pio", tick_ns=300, shortest_ns=300, is_slow=True, can_invert=True, queued_duties=4
)
PCA9685 = Controller(
    "pca9685", steps=4096, max_hz=1526, shares_period=True, is_slow=True, restarts_on_any_write=True
)
OTHER = Controller("other", is_slow=True)
KINDS = {kind.name: kind for kind in (SOFTWARE, SOC, RP1, GPIO, PIO, PCA9685, OTHER)}

_KIND_OF_NAME = {
    r"1f0009[8c]000\.pwm": RP1,
    r".+\.pwm|pwmchip.*": SOC,
    r"pwm[_-]gpio\b.*": GPIO,
    r"pwm[_-]pio\b.*": PIO,
    r"[0-9]+-00[4-7][0-9a-f]": PCA9685,  # its addresses start at 0x40
}


def kind_by_name(device: str) -> Controller | None:
    """Returns the kind of PWM controller that this name suggests, or None if it suggests none."""
    return next((kind for name, kind in _KIND_OF_NAME.items() if re.fullmatch(name, device)), None)


def is_output(kind: Controller | None, hz: float) -> bool:
    """Tells whether a pin that is written as "DEVICE:N" is a PWM output, and not a GPIO line.

    `kind` is the device's kind of PWM controller, or None if it is not known as one. `hz` is the
    LED's pwm_hz. A PCA9685's pin without pwm_hz stays a line in the spec, and wires/ switches the
    output behind it fully on or off. A pin whose pwm_hz is too high for a line can only be an
    output.
    """
    return hz > SOFTWARE_MAX_HZ or bool(kind and (hz or kind != PCA9685))


def period_ns(hz: float) -> int:
    return round(1e9 / hz)


def even_duties(steps: int, hz: float, shortest_ns: int = 0) -> tuple[float, ...]:
    """Returns equal steps from 0 to 1, without those whose lit or dark phase is too short."""
    edge = round(shortest_ns / 1e9 * hz * steps, 6)
    return (0.0, *(n / steps for n in range(1, steps) if edge <= n <= steps - edge), 1.0)


def smooth_duties(hz: float, controller: Controller) -> tuple[float, ...]:
    """Returns each level's duty.

    Bright levels are equally spaced. Dim ones are in equal ratios, because equal spacing would be
    visible there.
    """
    period, shortest_ns = period_ns(hz), controller.shortest_ns
    even = even_duties(_EVEN_STEPS, hz, shortest_ns)
    knee = 1 / _EVEN_STEPS / (_DIM_RATIO - 1)  # above this duty, equal steps are fine enough
    least = max(shortest_ns / period, _LEAST_DUTY)
    wanted = [duty for duty in even[1:-1] if duty >= knee - 1e-9] or [least]
    while (dimmer := wanted[0] / _DIM_RATIO) > least:
        wanted.insert(0, dimmer)
    return real_duties([least, *wanted], hz, controller)


def duties_from(least: float, hz: float, controller: Controller) -> tuple[float, ...]:
    """Returns the duties for a `min_duty` of `least`, with the finest steps just above it."""
    wanted = [least + (1 - least) * duty for duty in smooth_duties(hz, controller)]
    return (0.0, *(duty for duty in real_duties(wanted, hz, controller)[1:] if duty > least - 1e-9))


def pin_duties(hz: float, min_duty: float, controllers: Iterable[Controller]) -> tuple[float, ...]:
    """Returns the duties of `part = "PWM"`, whose pins are on these controllers."""
    controller = _coarsest(controllers, hz)
    return duties_from(min_duty, hz, controller) if min_duty else smooth_duties(hz, controller)


def _coarsest(controllers: Iterable[Controller], hz: float) -> Controller:
    """Returns the controller whose shortest pulse is the longest."""
    return max(controllers, key=lambda c: period_ns(hz) / c.steps if c.steps else c.shortest_ns)


def real_duties(wanted: Sequence[float], hz: float, controller: Controller) -> tuple[float, ...]:
    """Returns 0, the nearest duty that the controller can make to each of `wanted`, and 1."""
    period = period_ns(hz)
    tick, whole = (1, controller.steps) if controller.steps else (controller.tick_ns, period)
    least = 1 if controller.steps else controller.shortest_ns
    counts = sorted({round(duty * whole / tick) * tick for duty in wanted})
    return (0.0, *(count / whole for count in counts if least <= count <= whole - least), 1.0)
