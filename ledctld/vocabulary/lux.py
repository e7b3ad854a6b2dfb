"""Compares readings of a light sensor, and maps them to a brightness."""

from collections.abc import Sequence
from itertools import pairwise
from math import log

FAILED_LUX = -1.0  # what Report is given for a sensor that has failed
# Two readings that are each 10% off can be 1.22 apart.
_REAL_RATIO = 1.3
# This is added to both readings, because in the dark the last digit alone makes a large ratio.
_NOISE_LUX = 1.0
_DARKEST_LUX = 0.01


def direction_of_change(old_lux: float, new_lux: float) -> int:
    """Returns 1 if the ambient light has risen, -1 if it has fallen, and 0 for mere noise."""
    ratio = (new_lux + _NOISE_LUX) / (old_lux + _NOISE_LUX)
    if ratio > _REAL_RATIO:
        return 1
    return -1 if ratio < 1 / _REAL_RATIO else 0


def brightness_for(lux: float, curve: Sequence[tuple[float, float]]) -> float:
    """Interpolates the curve on a log scale of lux. It is flat beyond its ends."""
    points = [(log(max(at, _DARKEST_LUX)), brightness) for at, brightness in curve]
    place = log(max(lux, _DARKEST_LUX))
    if place <= points[0][0]:
        return points[0][1]
    for (low, below), (high, above) in pairwise(points):
        if place < high:
            return below + (above - below) * (place - low) / (high - low)
    return points[-1][1]
