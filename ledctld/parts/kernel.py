"""Describes `part = "backlight"` and `part = "kernel-led"`, and computes their levels.

A number here is a value of the device's `brightness` file, from 0 to its `max_brightness`.
"""

from dataclasses import replace
from math import ceil

from ledctld.parts.levels import S, with_duties

BACKLIGHT, LED = "backlight", "kernel-led"
CHANNELS = ("LED1",)
MOST_LEVELS = 1023
# With more levels than this, a fast fade may skip some.
_FEW_LEVELS = 64


def numbers(max_brightness: int, min_duty: float) -> list[int]:
    """Returns the value of the `brightness` file for each level.

    If the range has over MOST_LEVELS values, the levels are closest together at the dim end.
    """
    least = max(ceil(round(max_brightness * min_duty, 6)), 1)
    span = max_brightness - least
    if span < MOST_LEVELS:
        return [0, *range(least, max_brightness + 1)]
    shares = (n / (MOST_LEVELS - 1) for n in range(MOST_LEVELS))
    return [0, *sorted({least + round(span * share**2) for share in shares})]


def for_range(chip: S, max_brightness: int) -> S:
    """Returns the chip with the levels of a device that has this range. Raises WireError."""
    assert chip.dimming
    duties = [number / max_brightness for number in numbers(max_brightness, chip.dimming.min_duty)]
    (led,) = chip.leds
    led = led._replace(has_provisional_levels=False, under_pwm=len(duties) > _FEW_LEVELS)
    return with_duties(replace(chip, leds=(led,)), duties)
