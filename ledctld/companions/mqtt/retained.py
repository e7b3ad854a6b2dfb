"""Publishes this machine's retained topics, and repairs those that another client changes."""

import time
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ledctld.companions.mqtt.claim import LISTEN_S
from ledctld.companions.mqtt.topics import MAX_TOPICS, Topics, is_discovery

_FIRST_DELAY_S = 1.0
_LONGEST_DELAY_S = 300
_EMPTY = hash(b"")  # an empty payload deletes a retained topic


class _Backoff(NamedTuple):
    """Slows down the repairs of a topic that was repaired recently."""

    delay_s: float  # how long the topic's next repair waits
    expires_s: float  # if the topic is still right at this time, the backoff is dropped


class RetainedTopics:
    """Compares what the bridge has published with what the broker has sent back.

    `note_message` is called on paho's thread, and every other method on the main thread.
    """

    def __init__(
        self, topics: Topics, publish: Callable[[str, str], None], send_claim: Callable[[], None]
    ) -> None:
        # The payload of each of our topics. None keeps whatever the broker has, such as a payload
        # that an earlier bridge process published.
        self.published: dict[str, str | None] = {}
        self._topics, self._publish, self._send_claim = topics, publish, send_claim
        self._received: dict[str, int] = {}  # the hash of each topic's last payload
        self._found_discoveries: set[str] = set()  # they were on the broker when we connected
        self._may_remove = False  # only the daemon can say that a topic is no longer needed
        self._repair_due_s: dict[str, float] = {}
        self._backoffs: dict[str, _Backoff] = {}
        self._awaiting_claim: set[str] = set()  # repaired once nobody has contested our claim
        self._claim_ends_s = 0.0

    def note_message(self, topic: str, payload: bytes, was_retained: bool) -> bool:
        """Records a message from the broker. Returns True if the main thread should look at it."""
        if topic not in self.published and len(self._received) > 2 * MAX_TOPICS:
            return False
        self._received[topic] = hash(payload)
        if was_retained and is_discovery(topic):
            self._found_discoveries.add(topic)
            return True
        return self._is_wrong(topic)

    def update(self, wanted: Mapping[str, str | None], resend_all: bool) -> None:
        """Publishes the daemon's complete set of topics, and removes every other topic of ours.

        A topic that is wanted with a payload of None keeps its present payload.
        """
        self._may_remove = True
        self._adopt_found_topics()
        self._change_to(
            {topic: payload or self.published.get(topic) for topic, payload in wanted.items()},
            resend_all,
        )

    def mark_unavailable(self, resend_all: bool) -> None:
        """Marks every entity as unavailable, and removes nothing until the next `update`.

        This is for a daemon that is absent or has not answered yet. Removing a discovery topic
        would delete the entity from Home Assistant.
        """
        self._may_remove = False
        self._adopt_found_topics()
        availability = [topic for topic in self.published if topic.endswith("/availability")]
        offline = dict.fromkeys([*availability, self._topics.availability], "offline")
        self._change_to(self.published | offline, resend_all)

    def remove(self, topics: Iterable[str]) -> None:
        """Deletes topics. Discoveries go first, or Home Assistant would parse an empty state."""
        for topic in sorted(topics, key=lambda topic: not is_discovery(topic)):
            self._send(topic, "")

    def repair(self, claims_work: bool) -> float | None:
        """Repairs the topics that are due. Returns the seconds until the next step, if any.

        A retained topic is wrong if it differs from what we published. Its repair has three steps:

        1. It must stay wrong for a delay, because the broker may only be late in sending back an
           older message of ours. The delay doubles while another client keeps undoing the repair.
           Each topic has its own delay, so that a noisy topic does not hold up the others.
        2. We announce on the topic `claim` that we use this name, and wait. If a second machine
           with the same name made the change, one of the two gives way now.
        3. The topic is published again, or removed if it is not one of ours.

        `claims_work` says whether the broker passes the topic `claim` on. If it does not, a second
        machine cannot be ruled out, so only deleted topics are restored.
        """
        now_s = time.monotonic()
        self._schedule_repairs(now_s, claims_work)
        if self._awaiting_claim and now_s >= self._claim_ends_s:
            self._restore(set(self._awaiting_claim), now_s)
        if not self._awaiting_claim:
            self._awaiting_claim = {t for t, due_s in self._repair_due_s.items() if due_s <= now_s}
            if self._awaiting_claim:
                self._send_claim()
                self._claim_ends_s = now_s + LISTEN_S
        if self._awaiting_claim:
            return self._claim_ends_s - now_s
        return min(self._repair_due_s.values()) - now_s if self._repair_due_s else None

    def _adopt_found_topics(self) -> None:
        """Treats the entities that an earlier bridge process left on the broker as ours."""
        while self._found_discoveries:
            discovery = self._found_discoveries.pop()
            for topic in (discovery, *self._topics.state_topics(discovery)):
                self.published.setdefault(topic, None)

    def _change_to(self, wanted: dict[str, str | None], resend_all: bool) -> None:
        before, self.published = self.published, wanted
        self.remove(before.keys() - wanted.keys())
        # A changed discovery goes first, because the old entity may not understand the new state.
        for topic in sorted(wanted, key=lambda t: not (is_discovery(t) and t in before)):
            payload = wanted[topic]
            if payload is not None and (resend_all or payload != before.get(topic)):
                self._send(topic, payload)

    def _schedule_repairs(self, now_s: float, claims_work: bool) -> None:
        """Gives each wrong topic a time for its repair, and drops those that are right again."""
        self._backoffs = {t: b for t, b in self._backoffs.items() if now_s < b.expires_s}
        self._repair_due_s = {
            topic: self._repair_due_s.get(topic, now_s + self._delay_s(topic))
            for topic, payload_hash in dict(self._received).items()
            if self._is_wrong(topic)
            and (claims_work or payload_hash == _EMPTY)
            and (self._may_remove or topic in self.published)
        }
        self._awaiting_claim &= self._repair_due_s.keys()

    def _restore(self, topics: set[str], now_s: float) -> None:
        for topic in topics:
            delay_s = min(2 * self._delay_s(topic), _LONGEST_DELAY_S)
            self._backoffs[topic] = _Backoff(delay_s, now_s + 2 * (delay_s + LISTEN_S))
        self.remove(topics - self.published.keys())
        for topic, payload in self.published.items():
            if payload and topic in topics:
                self._send(topic, payload)

    def _delay_s(self, topic: str) -> float:
        return self._backoffs[topic].delay_s if topic in self._backoffs else _FIRST_DELAY_S

    def _send(self, topic: str, payload: str) -> None:
        self._received.pop(topic, None)
        self._repair_due_s.pop(topic, None)
        self._awaiting_claim.discard(topic)
        self._publish(topic, payload)

    def _is_wrong(self, topic: str) -> bool:
        """Tells whether the topic's last message differs from ours, or should not exist at all."""
        received, payload = self._received.get(topic), self.published.get(topic, "")
        if received == _EMPTY and payload == "":
            self._received.pop(topic, None)  # the topic is gone, so there is nothing to remember
        return received is not None and payload is not None and received != hash(payload.encode())
