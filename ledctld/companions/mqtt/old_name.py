"""Removes the device that this machine was under an earlier name or prefix."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import suppress

from paho.mqtt.client import topic_matches_sub

from ledctld.companions.mqtt.topics import MOST_TOPICS, Topics

log = logging.getLogger(__name__)


def _path() -> str:
    if folder := os.environ.get("STATE_DIRECTORY"):
        return f"{folder}/name.json"
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return f"{home}/ledctld-mqtt/name.json"


class OldName:
    """Remembers the name last used, and collects what is retained under it."""

    def __init__(self, topics: Topics) -> None:
        self._topics, self._old = topics, None
        self._discoveries: set[str] = set()
        self._is_online = False
        with suppress(OSError, ValueError, TypeError), open(_path()) as file:
            self._old = Topics(*map(str, json.load(file)))

    @property
    def filters(self) -> list[str]:
        if not (old := self._old) or old == self._topics:
            return []
        return [old.discovery("+", "+"), *[old.availability] * (old.name != self._topics.name)]

    def hear(self, topic: str, payload: bytes) -> bool:
        """Notes a message, on paho's thread, and tells whether it is under the old name."""
        if not any(topic_matches_sub(each, topic) for each in self.filters):
            return False
        if topic.endswith("/availability"):
            self._is_online = payload == b"online"
        elif len(self._discoveries) < MOST_TOPICS:
            self._discoveries.add(topic)
        return True

    def to_remove(self) -> Iterator[str]:
        """Yields the old topics, unless that device is online: this may be its clone."""
        if self._old and self.filters and not self._is_online:
            discoveries = list(self._discoveries)
            yield from discoveries
            if self._old.name != self._topics.name:
                yield from (topic for each in discoveries for topic in self._old.behind(each))
                yield self._old.availability

    def forget(self) -> None:
        """Notes the present name in its place."""
        if self._old == self._topics:
            return
        self._old = self._topics
        try:
            os.makedirs(os.path.dirname(_path()), exist_ok=True)
            with open(_path(), "w") as file:
                json.dump(self._topics, file)
        except OSError as error:
            log.warning(
                "cannot write %s: %s; after a change of name, delete the old device yourself",
                _path(),
                error.strerror,
            )
