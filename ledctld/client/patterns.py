"""Builds patterns for the D-Bus methods PlayValues and HoldValues.

A pattern is a list of (value, ms) steps. Each step ramps to its value within that time.
"""

from collections.abc import Iterable

Pattern = list[tuple[str, int]]
FOREVER = -1
# The default for a blink's on time or off time, when only the other one is given.
OTHER_PHASE_MS = 1000


def steady(value: str) -> Pattern:
    return [(value, 0)]


def blink(peak: str, period_ms: int) -> Pattern:
    return uneven_blink(peak, period_ms // 2, period_ms - period_ms // 2)


def uneven_blink(peak: str, on_ms: int, off_ms: int) -> Pattern:
    return jumps([(peak, on_ms), ("off", off_ms)])


def jumps(steps: Iterable[tuple[str, int]]) -> Pattern:
    """Returns a pattern that shows each value for its time in ms, with no ramps between them."""
    return [pair for value, ms in steps for pair in ((value, 0), (value, ms))]


def breathe(peak: str, period_ms: int) -> Pattern:
    rise_ms = period_ms // 2
    return [(peak, rise_ms), ("off", period_ms - rise_ms)]
