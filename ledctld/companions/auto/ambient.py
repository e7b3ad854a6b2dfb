"""Reads a light sensor, and reports only lasting changes of the ambient light."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable

from ledctld.companions.auto.sensor import Sensor
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.lux import FAILED_LUX, direction_of_change

log = logging.getLogger(__name__)

# With these values, a change is followed within 5 s, including the fade, and a shadow of up to
# 2.5 s is ignored. Readings are taken sooner while a change is suspected.
_AT_REST_S, _IN_DOUBT_S = 1.4, 0.9  # between samples
_SAMPLES = 4
_LEAST_REST_S = 0.1
# A failure is logged again only after this many good readings, so a flaky sensor logs one line.
_RECOVERED = 10
# A sensor has failed after this many bad readings in a row. A single one must not end daylight.
_FAILED = 3


class LuxFilter:
    """Accepts a change only when four readings in a row are all clearly higher or all lower."""

    def __init__(self) -> None:
        self._lux: float | None = None
        self._recent: deque[float] = deque(maxlen=_SAMPLES)

    def feed(self, lux: float) -> float | None:
        """Takes a reading. Returns the new lux if the ambient light has changed, or else None."""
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
        """Forgets the recent readings, after one has failed."""
        self._recent.clear()


class SensorPoller:
    """Reads one sensor on a thread, so that a key press never waits for a conversion."""

    def __init__(self, name: str, on_change: Callable[[], None]) -> None:
        self.lux: float | None = None  # None until it is read, and FAILED_LUX while it fails
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._closed = False
        threading.Thread(target=self._watch, args=(name,), daemon=True).start()

    def close(self) -> None:
        self._closed = True

    def _watch(self, name: str) -> None:
        """Reads the sensor until `close`, and reports each lasting change or lasting failure."""
        sensor, lux_filter, good, bad = Sensor(name), LuxFilter(), _RECOVERED, 0
        while not self._closed:
            start_s = time.monotonic()
            try:
                lux = lux_filter.feed(sensor.read_lux())
            except LedError as error:
                if good >= _RECOVERED:
                    log.warning("%s. The brightness stays as it is meanwhile", error)
                lux_filter.interrupt()
                good, bad = 0, bad + 1
                if bad == _FAILED and not self._closed:
                    lux_filter = LuxFilter()  # so that the next good reading is reported
                    self._loop.call_soon_threadsafe(self._report, FAILED_LUX)
            else:
                good, bad = good + 1, 0
                if lux is not None and not self._closed:
                    self._loop.call_soon_threadsafe(self._report, lux)
            time.sleep(max(start_s + lux_filter.next_sample_s - time.monotonic(), _LEAST_REST_S))

    def _report(self, lux: float) -> None:
        self.lux = lux
        if not self._closed:
            self._on_change()
