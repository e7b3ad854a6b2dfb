"""Publishes the daemon's state to the broker, and passes the broker's commands to the daemon."""

import threading
import time

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from ledctld.companions.mqtt.access import Access
from ledctld.companions.mqtt.broker import Broker
from ledctld.companions.mqtt.claim import LISTEN_S, Claim
from ledctld.companions.mqtt.commands import execute, read_command, read_word
from ledctld.companions.mqtt.inbox import Inbox
from ledctld.companions.mqtt.old_name import OldName
from ledctld.companions.mqtt.reports import HiddenSettings
from ledctld.companions.mqtt.retained import RetainedTopics
from ledctld.companions.mqtt.topics import MAX_TOPIC_CHARS, Topics, daemon_topics, is_discovery
from ledctld.companions.runtime import Companion
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.spec import MqttSpec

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
        self._inbox, self._old_name, self._hidden = Inbox(), OldName(topics), HiddenSettings()
        client_id = f"{topics.node}_{claim.token}"
        self._broker = Broker(
            spec, password, topics, client_id, self._on_message, self._on_connect, service.report
        )
        self._retained = RetainedTopics(topics, self._send, self._send_claim)
        self._access = Access(topics)
        self._connected_s = 0.0
        self._must_resend_all = self._has_lost_name = False
        self._command_thread = threading.Thread(target=self._execute_commands, daemon=True)

    def run(self) -> None:
        """Runs until the service stops, or until a reload calls for a new connection.

        That is a reload that changes [mqtt], or any reload while the connection has a problem,
        since the password file or the broker's ACL may have been corrected. Raises NameClashError.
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
                repair_s = self._publish() if self._claim.is_held else None
                waits_s = [s for s in (repair_s, self._access.next_check_s()) if s is not None]
                self._broker.report_access(self._access.problem())
                time.sleep(_PUBLISH_EVERY_S)
                service.wakeup.wait(listening_s if listening_s > 0 else min(waits_s, default=None))
                if service.follow_daemon() and self._broker.has_problem:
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
        self._access = access = Access(topics)
        needed = (
            *(topics.of("+", "+", leaf) for leaf in ("set", "state", "availability")),
            topics.discovery("+", "+"),
            topics.availability,
            topics.claim,
            *topics.births,
        )

        def on_refused(filters: list[str]) -> None:
            access.refused = [each for each in filters if each in needed]
            self._service.wakeup.set()

        self._broker.subscribe([*needed, *self._old_name.filters], on_refused)
        self._send_claim()
        self._connected_s = time.monotonic()
        self._resend_all()

    def _on_message(self, message: MQTTMessage) -> None:
        """Passes a message to the object that handles its topic, on paho's thread."""
        try:
            topic, payload, topics = message.topic, bytes(message.payload), self._topics
        except UnicodeDecodeError:
            return
        if len(topic) > MAX_TOPIC_CHARS:
            return  # it cannot be one of ours, and remembering many like it would fill the memory
        if topic in topics.births:
            if payload == b"online":
                self._resend_all()
        elif topic == topics.claim:
            if not message.retain:  # a retained claim may be from a machine that has long gone
                if self._claim.token.encode() in payload:
                    self._note_returned(topic)
                self._on_claim(payload)
        elif topic_matches_sub(topics.of("+", "+", "set"), topic):
            self._inbox.put(topic, payload, bool(message.retain))
        elif not self._old_name.note_message(topic, payload):
            if not message.retain:
                self._note_returned(topic)
                if topic == topics.availability:
                    self._on_availability(payload)
            if self._retained.note_message(topic, payload, bool(message.retain)):
                self._service.wakeup.set()

    def _on_availability(self, payload: bytes) -> None:
        """Publishes every topic again if the device was marked as offline while it is online.

        A broker does that with the last will of an earlier connection of ours, when it finally
        notices that the connection is dead.
        """
        ours = self._retained.published.get(self._topics.availability)
        if payload == b"offline" and ours == "online":
            self._resend_all()

    def _send(self, topic: str, payload: str, retain: bool = True) -> None:
        self._access.note_sent(topic)
        self._broker.publish(topic, payload, retain)

    def _note_returned(self, topic: str) -> None:
        if self._access.note_returned(topic):
            self._service.wakeup.set()

    def _send_claim(self) -> None:
        self._send(self._topics.claim, self._claim.payload(), retain=False)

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
        return self._retained.repair(claims_work=self._access.passes_claims)

    def _read_daemon(self) -> dict[str, str | None] | None:
        """Returns the daemon's topics, if known, and accepts commands for their entities."""
        service, topics = self._service, self._topics
        mirror = service.session.mirror
        if mirror.daemon != service.config_daemon:
            return None  # its [auto] tables, which give the buttons and switches, are not known yet
        wanted = daemon_topics(topics, mirror, service.config.auto)
        if wanted is not None:
            self._hidden.note(led for led, _ in mirror.leds())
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
                    execute(client, name, read_command(payload), self._hidden)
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
