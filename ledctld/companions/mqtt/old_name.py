"""Finds the topics to remove after the device name or the discovery prefix has changed.

The config may have changed while the bridge was not running, so the last name is kept in a file.
"""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import suppress

from paho.mqtt.client import topic_matches_sub

from ledctld.companions.mqtt.topics import MAX_TOPICS, Topics

log = logging.getLogger(__name__)


def _path() -> str:
    if folder := os.environ.get("STATE_DIRECTORY"):
        return f"{folder}/name.json"
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return f"{home}/ledctld-mqtt/name.json"


class OldName:
    """Reads the previous name and prefix, and collects the topics that are retained under them."""

    def __init__(self, topics: Topics) -> None:
        self._topics, self._old = topics, None
        self._discoveries: set[str] = set()
        self._is_online = False
        with suppress(OSError, ValueError, TypeError), open(_path()) as file:
            self._old = Topics(*map(str, json.load(file)))

    @property
    def filters(self) -> list[str]:
        """Returns the topic filters to subscribe to, which are none if nothing has changed."""
        if not (old := self._old) or old == self._topics:
            return []
        if old.name == self._topics.name:  # only the prefix has changed
            return [old.discovery("+", "+")]
        return [old.discovery("+", "+"), old.availability]

    def note_message(self, topic: str, payload: bytes) -> bool:
        """Records a message if it belongs to the old name, and tells whether it did."""
        if not any(topic_matches_sub(each, topic) for each in self.filters):
            return False
        if topic.endswith("/availability"):
            self._is_online = payload == b"online"
        elif len(self._discoveries) < MAX_TOPICS:
            self._discoveries.add(topic)
        return True

    def topics_to_remove(self) -> Iterator[str]:
        """Yields the topics of the old device name, unless a device of that name is online.

        An online device is another machine: ours was cloned from it, and was then renamed.
        """
        if self._old and self.filters and not self._is_online:
            discoveries = list(self._discoveries)
            yield from discoveries
            if self._old.name != self._topics.name:
                for discovery in discoveries:
                    yield from self._old.state_topics(discovery)
                yield self._old.availability

    def save_current_name(self) -> None:
        """Replaces the old name with the current one, here and in the file."""
        if self._old == self._topics:
            return
        self._old = self._topics
        try:
            os.makedirs(os.path.dirname(_path()), exist_ok=True)
            with open(_path(), "w") as file:
                json.dump(self._topics, file)
        except OSError as error:
            log.warning(
                "cannot write %s: %s; if you rename the device, delete the old one yourself",
                _path(),
                error.strerror,
            )
