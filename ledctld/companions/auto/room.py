"""When the room has really changed, and what brightness suits it. Pure arithmetic."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from math import log
from statistics import median

SAMPLE_S = 1.0
FADE_MS = 600
# So a change is followed within 5 s, fade included, and one of under 3 s never.
_SAMPLES = 4
# Two readings that are each 10% off can be 1.22 apart.
_REAL_RATIO = 1.3
# In the dark a sensor's last digit is a large ratio.
_NOISE_LUX = 1.0
_DARKEST_LUX = 0.01


class Room:
    def __init__(self) -> None:
        self._lux: float | None = None
        self._recent: deque[float] = deque(maxlen=_SAMPLES)

    def feed(self, lux: float) -> float | None:
        """Takes a sample. Returns the room's light if that is news."""
        self._recent.append(lux)
        if self._lux is None:
            self._lux = lux
            return lux
        ratios = [(each + _NOISE_LUX) / (self._lux + _NOISE_LUX) for each in self._recent]
        if len(ratios) < _SAMPLES or (
            min(ratios) <= _REAL_RATIO and max(ratios) >= 1 / _REAL_RATIO
        ):
            return None
        self._lux = median(self._recent)
        return self._lux

    def interrupt(self) -> None:
        """Samples from either side of a gap are no run."""
        self._recent.clear()


def brightness_for(lux: float, curve: Sequence[tuple[float, float]]) -> float:
    """Straight lines on a log scale of lux, and level beyond the ends."""
    points = [(log(max(at, _DARKEST_LUX)), brightness) for at, brightness in curve]
    place = log(max(lux, _DARKEST_LUX))
    if place <= points[0][0]:
        return points[0][1]
    for (low, below), (high, above) in pairwise(points):
        if place < high:
            return below + (above - below) * (place - low) / (high - low)
    return points[-1][1]
