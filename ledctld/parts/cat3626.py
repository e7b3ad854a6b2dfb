"""The CAT3626, from the onsemi datasheet: Tables 6 and 7, and "I2C Interface"."""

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
REGISTER_BITS, DATA_BITS = 2, 6
DATA_MASK = (1 << DATA_BITS) - 1
WAKE_MS = 1.0  # assumed: the datasheet gives no time from EN to the first transfer
RESET_NS = 1_500_000  # assumed, as on the CAT3616

# One write takes 0.3 ms at 100 kHz, so neither phase of RegEn PWM can be much shorter.
SHORTEST_PHASE_NS = 400_000
PWM_STEPS = 100


def register_of(channel: str) -> int:
    """Returns the register that sets this channel's current. Each pair shares one."""
    return CHANNELS.index(channel) // 2


def enable_bits(channels: Iterable[str]) -> int:
    """Returns the value of RegEn that switches on exactly these channels."""
    return sum(1 << CHANNELS.index(channel) for channel in channels)
