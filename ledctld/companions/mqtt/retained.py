"""Knows what should be retained under our name, watches what is, and mends the difference."""

import time
from collections.abc import Callable, Iterable, Mapping

from ledctld.companions.mqtt.claim import LISTEN_S
from ledctld.companions.mqtt.topics import MOST_TOPICS, Topics

_LONGEST_PAUSE_S = 300
_REMOVED = hash(b"")


class RetainedTopics:
    """Publishes what has changed, and puts back what another client has changed.

    `hear` is for paho's thread, and all else for the main one.
    """

    def __init__(
        self, topics: Topics, publish: Callable[[str, str], None], send_claim: Callable[[], None]
    ) -> None:
        self.published: dict[str, str | None] = {}  # None: the broker has some payload
        self._topics, self._publish, self._send_claim = topics, publish, send_claim
        self._heard: dict[str, int] = {}  # the hash of each topic's last payload
        self._left_over: set[str] = set()  # discoveries that were there when we connected
        self._suspects: set[str] = set()
        self._look_s: float | None = None
        self._has_claimed = False
        self._pause_s, self._mended_s = LISTEN_S, 0.0

    def hear(self, topic: str, payload: bytes, was_retained: bool) -> bool:
        """Notes a message, and tells whether it differs from what we have published."""
        if topic not in self.published and len(self._heard) > 2 * MOST_TOPICS:
            return False
        self._heard[topic] = hash(payload)
        if was_retained and topic.endswith("/config"):
            self._left_over.add(topic)
            return True
        return self._is_wrong(topic)

    def update(self, wanted: Mapping[str, str | None], everything: bool) -> None:
        """Publishes what differs from the last call, or else everything."""
        while self._left_over:
            discovery = self._left_over.pop()
            for topic in (discovery, *self._topics.behind(discovery)):
                self.published.setdefault(topic, None)
        before, self.published = self.published, dict(wanted)
        self.remove(before.keys() - wanted.keys())
        # A changed discovery goes first: the old entity could not parse the new state.
        for topic in sorted(wanted, key=lambda t: not (t.endswith("/config") and t in before)):
            payload = wanted[topic]
            if payload is not None and (everything or payload != before.get(topic)):
                self._send(topic, payload)

    def remove(self, topics: Iterable[str]) -> None:
        """Removes topics, discoveries first: Home Assistant would try to parse an empty state."""
        for topic in sorted(topics, key=lambda topic: not topic.endswith("/config")):
            self._send(topic, "")

    def mend(self, can_see_a_clash: bool) -> float | None:
        """Takes the next step towards mending, and returns the seconds until the one after.

        A difference must first last a while, since it may be a late echo of our own. Then we claim
        the name and wait, so that of two machines only one mends. Without claims, only what is
        missing is put back. The pause doubles while another client keeps undoing our work.
        """
        now_s = time.monotonic()
        if self._look_s is not None and now_s < self._look_s:
            return self._look_s - now_s
        heard = dict(self._heard)
        wrong = {
            topic
            for topic in heard
            if self._is_wrong(topic) and (can_see_a_clash or heard[topic] == _REMOVED)
        }
        lasting, self._suspects, self._look_s = wrong & self._suspects, wrong, None
        if lasting and self._has_claimed:
            self.remove(lasting - self.published.keys())
            for topic, payload in self.published.items():
                if payload and topic in lasting:
                    self._send(topic, payload)
            self._pause_s, self._mended_s = min(2 * self._pause_s, _LONGEST_PAUSE_S), now_s
        self._has_claimed = bool(lasting) and not self._has_claimed
        if self._has_claimed:
            self._send_claim()
            self._look_s = now_s + LISTEN_S
        elif self._suspects:
            if now_s - self._mended_s > 2 * self._pause_s:
                self._pause_s = LISTEN_S
            self._look_s = now_s + self._pause_s
        return None if self._look_s is None else self._look_s - now_s

    def _send(self, topic: str, payload: str) -> None:
        self._heard.pop(topic, None)
        self._suspects.discard(topic)
        self._publish(topic, payload)

    def _is_wrong(self, topic: str) -> bool:
        heard, payload = self._heard.get(topic), self.published.get(topic, "")
        if heard == _REMOVED and payload == "":
            self._heard.pop(topic, None)
        return heard is not None and payload is not None and heard != hash(payload.encode())
