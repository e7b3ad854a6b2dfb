"""CAT3626: onsemi datasheet, Tables 6 and 7 and "I2C Interface"."""

from collections.abc import Iterable

NAME = "CAT3626"
ADDRESS = 0b1100110
GROUPS = {"a": ("LEDA1", "LEDA2"), "b": ("LEDB1", "LEDB2"), "c": ("LEDC1", "LEDC2")}
CHANNELS = tuple(channel for pair in GROUPS.values() for channel in pair)
LIMIT_MA = 32
STEP_MA = 0.5
# Level n is code n - 1: code 0 is lit, and only RegEn makes a channel dark.
LEVELS_MA = tuple(level * STEP_MA for level in range(65))

REG_EN = 3  # RegA, RegB and RegC are 0, 1 and 2
DATA_MASK = 0x3F
WAKE_MS = 1.0  # assumed: the datasheet gives no time from EN to the first transfer
RESET_NS = 1_500_000  # assumed, as on the CAT3616

# One write takes 0.3 ms at 100 kHz, so neither phase of RegEn PWM can be much shorter.
_SHORTEST_PHASE_S = 400e-6


def register_of(channel: str) -> int:
    return CHANNELS.index(channel) // 2


def enable_bits(channels: Iterable[str]) -> int:
    return sum(1 << CHANNELS.index(channel) for channel in channels)


def pwm_duties(pwm_hz: float) -> tuple[float, ...]:
    """The duty of each level under RegEn PWM: the whole percentages that the bus can make."""
    edge = round(_SHORTEST_PHASE_S * pwm_hz * 100, 6)
    return (0.0, *(n / 100 for n in range(1, 100) if edge <= n <= 100 - edge), 1.0)
