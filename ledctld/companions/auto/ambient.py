"""Reads a light sensor, and tells when the room has really changed."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable

from ledctld.companions.auto.room import Room
from ledctld.companions.auto.sensor import Sensor
from ledctld.vocabulary.errors import LedError

log = logging.getLogger(__name__)

_LEAST_REST_S = 0.1
# Good readings in a row after which a sensor counts as back, so that a flaky one is one line.
_RECOVERED = 10


class SensorPoller:
    """One sensor, on a thread: a conversion takes over 100 ms, which no key may wait for."""

    def __init__(self, name: str, on_change: Callable[[float], None]) -> None:
        self.lux: float | None = None
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._closed = False
        threading.Thread(target=self._watch, args=(name,), daemon=True).start()

    def close(self) -> None:
        self._closed = True

    def _watch(self, name: str) -> None:
        sensor, room, good = Sensor(name), Room(), _RECOVERED
        while not self._closed:
            start_s = time.monotonic()
            try:
                lux = room.feed(sensor.read_lux())
            except LedError as error:
                if good >= _RECOVERED:
                    log.warning("%s. The light stays as it is meanwhile", error)
                room.interrupt()
                good = 0
            else:
                good += 1
                if lux is not None and not self._closed:
                    self._loop.call_soon_threadsafe(self._tell, lux)
            time.sleep(max(start_s + room.next_sample_s - time.monotonic(), _LEAST_REST_S))

    def _tell(self, lux: float) -> None:
        self.lux = lux
        if not self._closed:
            self._on_change(lux)
