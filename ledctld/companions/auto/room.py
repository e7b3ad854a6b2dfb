"""When the room has really changed, and what brightness suits it. Pure arithmetic."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from math import log

# With these a change is followed within 5 s, fade included, and one of 2.5 s or less never.
_AT_REST_S, _IN_DOUBT_S = 1.4, 0.9  # between samples
_SAMPLES = 4
FADE_MS = 600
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
        if abs(sum(map(self._side, self._recent))) < _SAMPLES:
            return None
        self._lux = sum(sorted(self._recent)[1:3]) / 2  # the median of the four
        return self._lux

    @property
    def next_sample_s(self) -> float:
        return _IN_DOUBT_S if self._recent and self._side(self._recent[-1]) else _AT_REST_S

    def _side(self, lux: float) -> int:
        """1 if that is really brighter, -1 if really darker, else 0."""
        ratio = (lux + _NOISE_LUX) / ((self._lux or 0) + _NOISE_LUX)
        if ratio > _REAL_RATIO:
            return 1
        return -1 if ratio < 1 / _REAL_RATIO else 0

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
