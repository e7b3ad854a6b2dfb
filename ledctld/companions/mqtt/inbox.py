"""Commands that wait their turn. Whatever is sent, the memory and the log stay bounded."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncIterator, Iterable

from ledctld.vocabulary.text import plain

log = logging.getLogger(__name__)

MOST_BYTES = 1024
_WAITING_PER_TOPIC = 16
_PAUSE_S = 0.02
_QUIET_S = 60


class Inbox:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._waiting: dict[str, deque[bytes]] = {}
        self._news = asyncio.Event()
        self._woken = False
        self._dropped_s: dict[str, float] = {}  # when each kind was last dropped

    def accept(self, topics: Iterable[str]) -> None:
        self._waiting = {t: self._waiting.get(t, deque(maxlen=_WAITING_PER_TOPIC)) for t in topics}

    def put(self, topic: str, payload: bytes, retained: bool) -> None:
        """From any thread. In a flood the oldest go, so the last word stands."""
        waiting = self._waiting.get(topic)
        if retained:
            self.drop("retained", topic, "it is retained, and so may be stale")
        elif len(payload) > MOST_BYTES:
            self.drop("huge", topic, f"it is larger than {MOST_BYTES} bytes")
        elif waiting is None:
            self.drop("unknown", topic, "there is no such light or scene")
        elif payload:  # an empty one only clears a retained command
            if len(waiting) == _WAITING_PER_TOPIC:
                self.drop("flood", topic, f"more than {1 / _PAUSE_S:.0f} a second are coming")
            waiting.append(payload)
            if not self._woken:
                self._woken = True
                self._loop.call_soon_threadsafe(self._news.set)

    def drop(self, kind: str, topic: str, why: str) -> None:
        """One line for a run of one kind, however long."""
        last_s, self._dropped_s[kind] = self._dropped_s.get(kind), time.monotonic()
        if last_s is None or self._dropped_s[kind] - last_s > _QUIET_S:
            log.warning("dropped a command on %s: %s", plain(topic[:200]), plain(why[:200]))

    async def commands(self) -> AsyncIterator[tuple[str, bytes]]:
        """Topics take turns, so that a flood on one starves no other."""
        while await self._news.wait():
            self._news.clear()
            self._woken = False
            while busy := [(topic, waiting) for topic, waiting in self._waiting.items() if waiting]:
                for topic, waiting in busy:
                    yield topic, waiting.popleft()
                await asyncio.sleep(_PAUSE_S)
