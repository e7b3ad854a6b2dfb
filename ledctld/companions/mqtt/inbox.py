"""Queues incoming commands, and keeps a flood of them from filling the memory or the log."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator

from ledctld.companions.mqtt.topics import MAX_PAYLOAD_BYTES
from ledctld.vocabulary.text import shortened

log = logging.getLogger(__name__)

_WAITING_PER_TOPIC = 16
_PAUSE_S = 0.02  # between two commands on one topic
_QUIET_S = 60  # a drop is logged only if there has been none of its kind for this long


class Inbox:
    """Passes commands from paho's thread to the one that runs them."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._accepted: frozenset[str] = frozenset()
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._is_closed = False
        self._dropped_s: dict[str, float] = {}  # when each kind was last dropped

    def accept(self, topics: Iterable[str]) -> None:
        """Sets the command topics that exist. A command on any other topic is dropped."""
        self._accepted = frozenset(topics)

    def put(self, topic: str, payload: bytes, retained: bool) -> None:
        """Queues a command. If too many are waiting on its topic, the oldest is dropped."""
        if retained:
            self.log_drop("retained", topic, "it is retained, so it may be out of date")
        elif len(payload) > MAX_PAYLOAD_BYTES:
            self.log_drop("huge", topic, f"it is larger than {MAX_PAYLOAD_BYTES} bytes")
        elif topic not in self._accepted:
            self.log_drop("unknown", topic, "there is no such light or scene")
        elif payload:  # an empty payload only deletes a retained command
            with self._changed:
                earlier = [command for command in self._waiting if command[0] == topic]
                if len(earlier) == _WAITING_PER_TOPIC:
                    self._waiting.remove(earlier[0])
                    self.log_drop(
                        "flood", topic, f"more than {1 / _PAUSE_S:.0f} arrive each second"
                    )
                self._waiting.append((topic, payload))
                self._changed.notify()

    def log_drop(self, kind: str, topic: str, why: str) -> None:
        """Logs a dropped command, but only the first of a series of the same kind."""
        last_s, self._dropped_s[kind] = self._dropped_s.get(kind), time.monotonic()
        if last_s is None or self._dropped_s[kind] - last_s > _QUIET_S:
            log.warning("dropped a command on %s: %s", shortened(topic, 200), shortened(why, 200))

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def commands(self) -> Iterator[tuple[str, bytes]]:
        """Yields the commands in the order in which they were sent, until `close`."""
        next_turn_s: dict[str, float] = {}  # when each topic may run its next command
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_closed)
                if self._is_closed:
                    return
                topic, payload = self._waiting.popleft()
            time.sleep(max(next_turn_s.get(topic, 0) - time.monotonic(), 0))
            next_turn_s[topic] = time.monotonic() + _PAUSE_S
            yield topic, payload
