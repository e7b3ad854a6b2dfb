"""Queues commands. Whatever is sent, the memory and the log stay bounded."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator

from ledctld.vocabulary.text import printable

log = logging.getLogger(__name__)

MOST_BYTES = 1024
_WAITING_PER_TOPIC = 16
_PAUSE_S = 0.02  # between two commands on one topic
_QUIET_S = 60


class Inbox:
    """Passes commands from paho's thread to the one that runs them."""

    def __init__(self) -> None:
        self._news = threading.Condition()
        self._accepted: frozenset[str] = frozenset()
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._is_closed = False
        self._dropped_s: dict[str, float] = {}  # when each kind was last dropped

    def accept(self, topics: Iterable[str]) -> None:
        self._accepted = frozenset(topics)

    def put(self, topic: str, payload: bytes, retained: bool) -> None:
        """Queues a command. In a flood the topic's oldest is dropped, so the newest stands."""
        if retained:
            self.drop("retained", topic, "it is retained, and so may be stale")
        elif len(payload) > MOST_BYTES:
            self.drop("huge", topic, f"it is larger than {MOST_BYTES} bytes")
        elif topic not in self._accepted:
            self.drop("unknown", topic, "there is no such light or scene")
        elif payload:  # an empty one only clears a retained command
            with self._news:
                earlier = [command for command in self._waiting if command[0] == topic]
                if len(earlier) == _WAITING_PER_TOPIC:
                    self._waiting.remove(earlier[0])
                    self.drop("flood", topic, f"more than {1 / _PAUSE_S:.0f} a second are coming")
                self._waiting.append((topic, payload))
                self._news.notify()

    def drop(self, kind: str, topic: str, why: str) -> None:
        """Logs a dropped command, once for a run of one kind."""
        last_s, self._dropped_s[kind] = self._dropped_s.get(kind), time.monotonic()
        if last_s is None or self._dropped_s[kind] - last_s > _QUIET_S:
            log.warning("dropped a command on %s: %s", printable(topic[:200]), printable(why[:200]))

    def close(self) -> None:
        with self._news:
            self._is_closed = True
            self._news.notify()

    def commands(self) -> Iterator[tuple[str, bytes]]:
        """Yields the commands in the order in which they were sent, until `close`."""
        free_s: dict[str, float] = {}
        while True:
            with self._news:
                self._news.wait_for(lambda: self._waiting or self._is_closed)
                if self._is_closed:
                    return
                topic, payload = self._waiting.popleft()
            time.sleep(max(free_s.get(topic, 0) - time.monotonic(), 0))
            free_s[topic] = time.monotonic() + _PAUSE_S
            yield topic, payload
