"""Notices topics that the broker's access control list (ACL) keeps from the bridge.

Some brokers refuse a subscription. Others, such as mosquitto with an `acl_file`, grant it and then
drop messages in silence. The bridge subscribes to everything that it publishes, so it notices those
when its own messages do not come back.
"""

import time

from ledctld.companions.mqtt.topics import Topics, is_discovery

_RETURN_S = 3.0  # how long a message may take to come back


class Access:
    """Records what the broker has refused or dropped during one connection.

    Topics are judged in three groups: the topic `claim`, Home Assistant's discovery topics, and the
    other topics of this device.
    """

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._due_s: dict[str, float] = {}  # when each group's first message should be back
        self._returned: set[str] = set()
        self.refused: list[str] = []  # the topic filters that we may not subscribe to

    @property
    def passes_claims(self) -> bool:
        return self._topics.claim in self._returned

    def note_sent(self, topic: str) -> None:
        self._due_s.setdefault(self._group(topic), time.monotonic() + _RETURN_S)

    def note_returned(self, topic: str) -> bool:
        """Records a message that is not a retained one. Returns True for the first of its group."""
        is_first = (group := self._group(topic)) not in self._returned
        self._returned.add(group)
        return is_first

    def next_check_s(self) -> float | None:
        """Returns the seconds until a message that is still on its way counts as dropped."""
        return min((left_s for left_s in self._awaited().values() if left_s > 0), default=None)

    def problem(self) -> str:
        """Returns what the broker refuses or drops, with the fix, or "" if there is nothing."""
        topics = self._topics
        if self.refused:
            what = f"refuses our subscriptions to {', '.join(self.refused)}"
        elif dropped := [group for group, left_s in self._awaited().items() if left_s <= 0]:
            what = f"drops our messages on {', '.join(sorted(dropped))}"
        else:
            return ""
        return (
            f"{what}; in the broker's ACL, let this user read and write ledctld/{topics.name}/# "
            f"and {topics.discovery('+', '+')}, and read {' and '.join(topics.births)}; "
            "then run `ledctl reload`"
        )

    def _awaited(self) -> dict[str, float]:
        """Returns the groups from which nothing has come back, each with the seconds left."""
        now_s, due_s = time.monotonic(), dict(self._due_s)
        return {group: due_s[group] - now_s for group in due_s if group not in self._returned}

    def _group(self, topic: str) -> str:
        if is_discovery(topic):
            return self._topics.discovery("+", "+")
        return topic if topic == self._topics.claim else f"ledctld/{self._topics.name}/#"
