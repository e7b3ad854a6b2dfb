"""Computes the duty of each level under PWM, and describes the part that is only pins."""

NAME = "PWM"
CHANNELS = ("LED1",)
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


def period_ns(hz: float) -> int:
    return round(1e9 / hz)


def even_duties(steps: int, hz: float, shortest_ns: int = 0) -> tuple[float, ...]:
    """Returns equal steps from 0 to 1, without those whose lit or dark phase is too short."""
    edge = round(shortest_ns / 1e9 * hz * steps, 6)
    return (0.0, *(n / steps for n in range(1, steps) if edge <= n <= steps - edge), 1.0)


def smooth_duties(hz: float, shortest_ns: int) -> tuple[float, ...]:
    """Returns duties in whole ticks, with equal ratios at the dim end, where steps would show."""
    period, even = period_ns(hz), even_duties(_EVEN_STEPS, hz, shortest_ns)
    knee = 1 / _EVEN_STEPS / (_DIM_RATIO - 1)  # where an equal step is that ratio
    wanted = [duty for duty in even[1:-1] if duty >= knee - 1e-9]
    while (dimmer := wanted[0] / _DIM_RATIO) > max(shortest_ns / period, _LEAST_DUTY):
        wanted.insert(0, dimmer)
    ticks = {
        round(duty * period / TICK_NS) for duty in (*wanted, max(shortest_ns / period, _LEAST_DUTY))
    }
    return (0.0, *(n * TICK_NS / period for n in sorted(ticks) if n * TICK_NS < period), 1.0)
