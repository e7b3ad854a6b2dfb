"""Makes LEDs follow a light sensor. Between real changes nothing is sent, so a hand's stands."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable

from ledctld.client.connection import Client
from ledctld.companions.auto.room import FADE_MS, Room, brightness_for
from ledctld.companions.auto.sensor import Sensor
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.spec import AutoSpec

log = logging.getLogger(__name__)

_RETRY_S = 2
_LEAST_REST_S = 0.1
# Good readings in a row after which a sensor counts as back, so that a flaky one is one line.
_RECOVERED = 10


class Watcher:
    """One sensor, on a thread: a conversion takes over 100 ms, which no key may wait for."""

    def __init__(self, name: str) -> None:
        self.lux: float | None = None
        self.listeners: set[Callable[[], None]] = set()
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
        for listener in self.listeners:
            listener()


async def follow_room(client: Client, led: str, spec: AutoSpec, watcher: Watcher) -> None:
    news = asyncio.Event()
    watcher.listeners.add(news.set)
    try:
        while True:
            news.clear()
            try:
                if watcher.lux is not None:
                    brightness = brightness_for(watcher.lux, spec.curve)
                    await client.ask(led, "Follow", "du", brightness, FADE_MS)
            except LedError:  # the daemon or the chip is away, which they report themselves
                await asyncio.sleep(_RETRY_S)
            else:
                await news.wait()
    finally:
        watcher.listeners.discard(news.set)
