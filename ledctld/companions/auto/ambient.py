"""Reads a light sensor, and tells when the room has really changed."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable

from ledctld.companions.auto.room import Room
from ledctld.companions.auto.sensor import Sensor
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.lux import FAILED_LUX

log = logging.getLogger(__name__)

_LEAST_REST_S = 0.1
# Good readings in a row after which a sensor counts as back, so that a flaky one is one line.
_RECOVERED = 10
# Bad readings in a row after which it has failed, so that a single one does not end daylight.
_FAILED = 3


class SensorPoller:
    """Reads one sensor on a thread, since no key may wait for a conversion of 100 ms."""

    def __init__(self, name: str, on_change: Callable[[], None]) -> None:
        self.lux: float | None = None  # None until it is read, and FAILED_LUX while it fails
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._closed = False
        threading.Thread(target=self._watch, args=(name,), daemon=True).start()

    def close(self) -> None:
        self._closed = True

    def _watch(self, name: str) -> None:
        sensor, room, good, bad = Sensor(name), Room(), _RECOVERED, 0
        while not self._closed:
            start_s = time.monotonic()
            try:
                lux = room.feed(sensor.read_lux())
            except LedError as error:
                if good >= _RECOVERED:
                    log.warning("%s. The brightness stays as it is meanwhile", error)
                room.interrupt()
                good, bad = 0, bad + 1
                if bad == _FAILED and not self._closed:
                    room = Room()  # so that its next reading is told
                    self._loop.call_soon_threadsafe(self._tell, FAILED_LUX)
            else:
                good, bad = good + 1, 0
                if lux is not None and not self._closed:
                    self._loop.call_soon_threadsafe(self._tell, lux)
            time.sleep(max(start_s + room.next_sample_s - time.monotonic(), _LEAST_REST_S))

    def _tell(self, lux: float) -> None:
        self.lux = lux
        if not self._closed:
            self._on_change()
