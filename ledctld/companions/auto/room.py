"""Filters a sensor's readings, so that noise and shadows do not count as a change."""

from collections import deque

from ledctld.vocabulary.lux import direction_of_change

# With these a change is followed within 5 s, fade included, and one of 2.5 s or less never.
_AT_REST_S, _IN_DOUBT_S = 1.4, 0.9  # between samples
_SAMPLES = 4


class Room:
    """Decides from a run of readings when the room's light has really changed."""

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
        return direction_of_change(self._lux or 0, lux)

    def interrupt(self) -> None:
        """Starts a new run, since readings on either side of a gap are not in a row."""
        self._recent.clear()
