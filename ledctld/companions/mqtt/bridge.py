"""Keeps the broker's retained topics in step with the daemon, and passes commands the other way."""

import logging
import threading
import time

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from ledctld.companions.mqtt.broker import Broker
from ledctld.companions.mqtt.claim import LISTEN_S, Claim
from ledctld.companions.mqtt.commands import execute, read_command, read_word
from ledctld.companions.mqtt.inbox import Inbox
from ledctld.companions.mqtt.old_name import OldName
from ledctld.companions.mqtt.retained import RetainedTopics
from ledctld.companions.mqtt.topics import BIRTH, Topics, led_topics, scene_topics
from ledctld.companions.runtime import Companion
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.spec import MqttSpec

log = logging.getLogger(__name__)

_PUBLISH_EVERY_S = 0.1


class NameClashError(LedError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f'another machine already uses the name "{name}" on this broker; give this one its '
            'own with name = "..." under [mqtt], then run `ledctl reload`'
        )


class Bridge:
    """Serves one connection. paho's thread only notes messages; another runs commands."""

    def __init__(
        self, service: Companion, spec: MqttSpec, password: bytes | None, claim: Claim
    ) -> None:
        self._service, self._spec, self._claim = service, spec, claim
        self._topics = topics = Topics.for_spec(spec)
        self._inbox, self._old_name = Inbox(), OldName(topics)
        client_id = f"{topics.node}_{claim.token}"
        self._broker = Broker(
            spec, password, topics, client_id, self._receive, self._connected, service.report
        )
        self._births = (BIRTH, f"{topics.prefix}/status")
        self._retained = RetainedTopics(topics, self._broker.publish, self._send_claim)
        self._hears_claims: bool | None = None  # None until the broker has shown which
        self._connected_s = 0.0
        self._asked_again = self._is_outranked = False
        self._command_thread = threading.Thread(target=self._execute_commands, daemon=True)

    def run(self) -> None:
        """Runs until a stop, or a reload that changes [mqtt] or may mend the connection.

        Raises NameClashError.
        """
        service = self._service
        self._wanted()  # so that commands are accepted from the first moment
        self._broker.start()
        try:
            while service.config.mqtt == self._spec and service.should_continue():
                if self._is_outranked:
                    self._claim.give_up()
                    raise NameClashError(self._topics.name)
                listening_s = self._connected_s + LISTEN_S - time.monotonic()
                if self._broker.connected and self._connected_s and listening_s <= 0:
                    self._take_name()
                wait_s = self._publish() if self._claim.is_held else None
                time.sleep(_PUBLISH_EVERY_S)
                service.wakeup.wait(listening_s if listening_s > 0 else wait_s)
                if service.has_reloaded():
                    service.read_config()
                    if not self._broker.connected and self._broker.has_failed:
                        return
        finally:
            self._close()

    def _take_name(self) -> None:
        self._claim.hold()
        if not self._command_thread.ident:
            self._command_thread.start()
            if filters := self._old_name.filters:
                self._broker.unsubscribe(filters)
            for topic in self._old_name.to_remove():
                self._broker.publish(topic, "")
            self._old_name.forget()

    def _close(self) -> None:
        self._inbox.close()
        spec = self._service.config.mqtt
        if not self._claim.is_held:
            self._broker.close(availability=None)
        elif spec and Topics.for_spec(spec) == self._topics:
            if (spec.host, spec.port) != (self._spec.host, self._spec.port):
                self._claim.give_up()  # on the next broker we are the newcomer
            self._broker.close(availability="offline")
        else:
            self._claim.give_up()
            self._retained.remove(list(self._retained.published))
            self._broker.close(availability="")

    def _connected(self) -> None:
        """Subscribes and claims the name, on paho's thread."""
        topics = self._topics
        own = (
            *(topics.of("+", "+", leaf) for leaf in ("set", "state", "availability")),
            topics.discovery("+", "+"),
            topics.availability,
            topics.claim,
        )
        self._broker.subscribe([*own, *self._births, *self._old_name.filters])
        self._send_claim()
        self._connected_s = time.monotonic()
        self._ask_again()

    def _receive(self, message: MQTTMessage) -> None:
        """Sorts one message, on paho's thread."""
        try:
            topic, payload, topics = message.topic, bytes(message.payload), self._topics
        except UnicodeDecodeError:
            return
        if topic in self._births:
            if payload == b"online":
                self._ask_again()
        elif topic == topics.claim:
            if self._claim.token.encode() in payload:
                self._hears_claims = True
            self._hear_claim(None if message.retain else self._claim.outranks(payload))
        elif topic_matches_sub(topics.of("+", "+", "set"), topic):
            self._inbox.put(topic, payload, bool(message.retain))
        elif not self._old_name.hear(topic, payload):
            if topic == topics.availability and not message.retain:
                self._hear_availability(payload)
            if self._retained.hear(topic, payload, bool(message.retain)):
                self._service.wakeup.set()

    def _hear_availability(self, payload: bytes) -> None:
        ours = self._retained.published.get(self._topics.availability)
        if payload == b"offline" and ours == "online":
            # It is the will of a connection of ours that the broker has only now found dead.
            self._ask_again()
        elif ours and self._hears_claims is None:  # the claim was sent first, and has not come back
            self._hears_claims = False
            log.warning(
                "the broker does not pass %s, so a second machine of this name would go "
                "unnoticed; let this user read and write ledctld/%s/# in the broker's ACL",
                self._topics.claim,
                self._topics.name,
            )

    def _send_claim(self) -> None:
        self._broker.publish(self._topics.claim, self._claim.payload(), retain=False)

    def _hear_claim(self, we_outrank: bool | None) -> None:
        if we_outrank:
            self._send_claim()
        elif we_outrank is False:
            self._is_outranked = True
            self._service.wakeup.set()

    def _ask_again(self) -> None:
        """Has everything published again, for a peer that may have forgotten it."""
        self._asked_again = True
        self._service.wakeup.set()

    def _publish(self) -> float | None:
        """Brings the broker up to date, and returns the seconds until it should look again."""
        everything, self._asked_again = self._asked_again, False
        wanted = self._wanted()
        if not self._broker.connected:
            return None
        self._retained.update(wanted, everything)
        return self._retained.mend(can_see_a_clash=bool(self._hears_claims))

    def _wanted(self) -> dict[str, str | None]:
        topics, auto = self._topics, self._service.config.auto
        mirror, published = self._service.session.mirror, self._retained.published
        if not (manager := mirror.manager()):  # the lights stay listed, as unavailable
            health = (topic for topic in published if topic.endswith("/availability"))
            return published | dict.fromkeys([*health, topics.availability], "offline")
        retained = dict(scene_topics(topics, manager))
        for led, chip in mirror.leds():
            for topic, payload in led_topics(
                topics, led, chip, auto.get(led.name), manager.version
            ):
                retained[topic] = payload or published.get(topic)
        entities = (topic.split("/")[-4::2] for topic in retained if topic.endswith("/config"))
        self._inbox.accept(topics.of(kind, name, "set") for kind, name in entities)
        return retained | {topics.availability: "online"}

    def _execute_commands(self) -> None:
        client = self._service.client
        for topic, payload in self._inbox.commands():
            *_, kind, name, _ = topic.split("/")
            word = payload.decode(errors="replace")
            try:
                if kind == "light":
                    execute(client, name, read_command(payload))
                elif kind == "switch":
                    client.set_flag(name, "Automatic", read_word(word, ("ON", "OFF"), kind) == "ON")
                elif kind == "button":
                    read_word(word, ("PRESS",), kind)
                    client.wake(name)
                else:
                    read_word(word, ("ON",), kind)
                    client.apply_scene(name)
            except LedError as error:
                self._inbox.drop(
                    "bad" if isinstance(error, InvalidValueError) else "refused", topic, str(error)
                )
