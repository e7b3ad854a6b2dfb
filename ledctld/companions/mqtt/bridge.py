"""Publishes the daemon's state to the broker, and passes the broker's commands to the daemon."""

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
from ledctld.companions.mqtt.topics import BIRTH_TOPIC, Topics, daemon_topics, is_discovery
from ledctld.companions.runtime import Companion
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.spec import MqttSpec

log = logging.getLogger(__name__)

# Changes within this time are published together, so that a fade does not flood the broker.
_PUBLISH_EVERY_S = 0.1


class NameClashError(LedError):
    """Another machine has been using our device name on this broker for longer than we have."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f'another machine already uses the name "{name}" on this broker; give this one its '
            'own with name = "..." under [mqtt], then run `ledctl reload`'
        )


class Bridge:
    """Runs the bridge for one [mqtt] table. A changed table gets a new Bridge.

    Three threads are involved. paho's network thread only records what arrives, and wakes the
    main thread, which does the publishing. A third thread runs the commands, because a call to
    the daemon can block. Nothing but a claim is published until the device name is ours.
    """

    def __init__(
        self, service: Companion, spec: MqttSpec, password: bytes | None, claim: Claim
    ) -> None:
        self._service, self._spec, self._claim = service, spec, claim
        self._topics = topics = Topics.for_spec(spec)
        self._inbox, self._old_name = Inbox(), OldName(topics)
        client_id = f"{topics.node}_{claim.token}"
        self._broker = Broker(
            spec, password, topics, client_id, self._on_message, self._on_connect, service.report
        )
        self._birth_topics = (BIRTH_TOPIC, f"{topics.prefix}/status")
        self._retained = RetainedTopics(topics, self._broker.publish, self._send_claim)
        self._claims_work: bool | None = None  # whether the broker's ACL passes them, if known
        self._connected_s = 0.0
        self._must_resend_all = self._has_lost_name = False
        self._command_thread = threading.Thread(target=self._execute_commands, daemon=True)

    def run(self) -> None:
        """Runs until the service stops, or until a reload calls for a new connection.

        That is a reload that changes [mqtt], or any reload while the connection is failing, since
        the password file may have been corrected. Raises NameClashError.
        """
        service = self._service
        self._read_daemon()  # so that commands are accepted from the first moment
        self._broker.start()
        try:
            while service.config.mqtt == self._spec and service.should_continue():
                if self._has_lost_name:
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
        """Starts to use the device name, and removes the device that had our previous name."""
        self._claim.hold()
        if not self._command_thread.ident:
            self._command_thread.start()
            if filters := self._old_name.filters:
                self._broker.unsubscribe(filters)
            for topic in self._old_name.topics_to_remove():
                self._broker.publish(topic, "")
            self._old_name.save_current_name()

    def _close(self) -> None:
        """Disconnects, and marks this machine as offline in Home Assistant or removes it there.

        It is removed, by deleting its retained topics, only if [mqtt] has gone or now gives another
        `name` or `discovery_prefix`. If we never won the name, nothing is published.
        """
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

    def _on_connect(self) -> None:
        """Subscribes and claims the name, on paho's thread."""
        topics = self._topics
        own = (
            *(topics.of("+", "+", leaf) for leaf in ("set", "state", "availability")),
            topics.discovery("+", "+"),
            topics.availability,
            topics.claim,
        )
        self._broker.subscribe([*own, *self._birth_topics, *self._old_name.filters])
        self._send_claim()
        self._connected_s = time.monotonic()
        self._resend_all()

    def _on_message(self, message: MQTTMessage) -> None:
        """Passes a message to the object that handles its topic, on paho's thread."""
        try:
            topic, payload, topics = message.topic, bytes(message.payload), self._topics
        except UnicodeDecodeError:
            return
        if topic in self._birth_topics:
            if payload == b"online":
                self._resend_all()
        elif topic == topics.claim:
            if self._claim.token.encode() in payload:
                self._claims_work = True
            if not message.retain:  # a retained claim may be from a machine that has long gone
                self._on_claim(payload)
        elif topic_matches_sub(topics.of("+", "+", "set"), topic):
            self._inbox.put(topic, payload, bool(message.retain))
        elif not self._old_name.note_message(topic, payload):
            if topic == topics.availability and not message.retain:
                self._on_availability(payload)
            if self._retained.note_message(topic, payload, bool(message.retain)):
                self._service.wakeup.set()

    def _on_availability(self, payload: bytes) -> None:
        """Looks at a message on our own availability topic, which is usually our own echo.

        After a stale last will, every topic is published again. An echo that arrives before any
        echo of a claim shows that the broker drops our claims, which is logged.
        """
        ours = self._retained.published.get(self._topics.availability)
        if payload == b"offline" and ours == "online":
            # The broker has only now noticed that an earlier connection of ours is dead, and has
            # published that connection's last will.
            self._resend_all()
        elif ours and self._claims_work is None:
            # We sent a claim before this message, so the claim's echo should have come first.
            self._claims_work = False
            log.warning(
                "the broker does not pass %s, so a second machine of this name would go "
                "unnoticed; let this user read and write ledctld/%s/# in the broker's ACL",
                self._topics.claim,
                self._topics.name,
            )

    def _send_claim(self) -> None:
        self._broker.publish(self._topics.claim, self._claim.payload(), retain=False)

    def _on_claim(self, payload: bytes) -> None:
        we_win = self._claim.wins_against(payload)
        if we_win:
            self._send_claim()  # so that the other machine gives way
        elif we_win is False:
            self._has_lost_name = True
            self._service.wakeup.set()

    def _resend_all(self) -> None:
        """Asks the main thread to publish every topic again, in case some have been lost."""
        self._must_resend_all = True
        self._service.wakeup.set()

    def _publish(self) -> float | None:
        """Brings the broker up to date, and returns the seconds until it should look again."""
        resend_all, self._must_resend_all = self._must_resend_all, False
        wanted = self._read_daemon()
        if not self._broker.connected:
            return None
        if wanted is None:
            self._retained.mark_unavailable(resend_all)
        else:
            self._retained.update(wanted, resend_all)
        return self._retained.repair(claims_work=bool(self._claims_work))

    def _read_daemon(self) -> dict[str, str | None] | None:
        """Returns the daemon's topics, if known, and accepts commands for their entities."""
        service, topics = self._service, self._topics
        wanted = daemon_topics(topics, service.session.mirror, service.config.auto)
        if wanted is not None:
            entities = (topics.entity(topic) for topic in wanted if is_discovery(topic))
            self._inbox.accept(topics.of(kind, name, "set") for kind, name in entities)
        return wanted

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
                self._inbox.log_drop(
                    "bad" if isinstance(error, InvalidValueError) else "refused", topic, str(error)
                )
