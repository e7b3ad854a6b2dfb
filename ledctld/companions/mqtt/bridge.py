"""Keeps the broker's retained topics in step with the daemon, and passes commands the other way."""

import asyncio

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from ledctld.client.connection import Properties
from ledctld.client.mirror import SETTLE_S
from ledctld.companions.life import Life
from ledctld.companions.mqtt.broker import Broker
from ledctld.companions.mqtt.commands import carry_out, read_command
from ledctld.companions.mqtt.inbox import Inbox
from ledctld.companions.mqtt.topics import EFFECTS, NO_EFFECT, Topics, light_state
from ledctld.vocabulary import limits, names
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.spec import MqttSpec

_MOST_TOPICS = 16 * limits.CHIPS


class Bridge:
    def __init__(self, me: Life, spec: MqttSpec, password: bytes | None) -> None:
        self._me, self._spec, self._topics = me, spec, Topics(spec)
        self._loop = asyncio.get_running_loop()
        self._inbox = Inbox()
        self._broker = Broker(
            spec, password, self._topics, self._receive, self._ask_again, me.report
        )
        self._published: dict[str, str | None] = {}  # None: the broker has it, but who knows what
        self._asked_again = False
        self._effects: dict[str, str] = {}  # those that we have started
        self._held_lit: set[tuple[str, str]] = set()  # (LED, Source) of holds that were seen lit

    async def run(self) -> None:
        """Until a reload changes [mqtt], or may have mended what keeps us from the broker."""
        me = self._me
        me.take_reload()
        self._publish()  # so that commands are accepted from the first moment
        self._broker.start()
        obeying = asyncio.create_task(self._obey())
        try:
            while me.config.mqtt == self._spec:
                await me.mirror.changed.wait()
                await asyncio.sleep(SETTLE_S)
                me.mirror.changed.clear()
                if me.take_reload() and not self._broker.connected:
                    return
                self._publish()
        finally:
            obeying.cancel()
            stays = (
                me.config.mqtt and Topics(me.config.mqtt).discoveries == self._topics.discoveries
            )
            self._broker.close(remove=[] if stays else list(self._published))

    def _receive(self, message: MQTTMessage) -> None:
        """On paho's thread."""
        try:
            topic = message.topic
        except UnicodeDecodeError:
            return
        if topic == self._topics.home_assistant:
            if message.payload == b"online":
                self._ask_again()
        elif not topic_matches_sub(self._topics.discoveries, topic):
            self._inbox.put(topic, bytes(message.payload), bool(message.retain))
        elif message.retain:  # from an earlier run, and perhaps of an LED that has gone since
            self._loop.call_soon_threadsafe(self._found, topic)

    def _ask_again(self) -> None:
        """From any thread: the broker or Home Assistant may have forgotten everything."""
        if not self._asked_again:
            self._asked_again = True
            self._loop.call_soon_threadsafe(self._me.mirror.changed.set)

    def _found(self, topic: str) -> None:
        if len(self._published) < _MOST_TOPICS:
            self._published.setdefault(topic, None)
            self._me.mirror.changed.set()

    def _publish(self) -> None:
        everything, self._asked_again = self._asked_again, False
        if self._me.mirror.running:
            wanted = self._retained()
        else:  # the lights stay listed, as unavailable
            wanted = {
                topic: "offline" if topic.endswith("/availability") else payload
                for topic, payload in self._published.items()
            } | {self._topics.availability: "offline"}
        if not self._broker.connected:
            return
        for topic in self._published.keys() - wanted.keys():
            self._broker.publish(topic, "")
        for topic, payload in wanted.items():
            if payload is not None and (everything or payload != self._published.get(topic)):
                self._broker.publish(topic, payload)
        self._published = wanted

    def _retained(self) -> dict[str, str | None]:
        mirror, topics = self._me.mirror, self._topics
        version, scenes = mirror.manager["Version"], mirror.manager["Scenes"]
        leds = {led["Name"]: (led, chip) for led, chip in mirror.leds()}
        self._inbox.accept(
            [
                *(topics.of("light", n, "set") for n in leds),
                *(topics.of("scene", n, "set") for n in scenes),
            ]
        )
        held = {
            (name, led["Source"])
            for name, (led, _) in leds.items()
            if led["Source"].startswith("hold")
        }
        self._held_lit = {
            hold for hold in held if hold in self._held_lit or leds[hold[0]][0]["Level"]
        }
        retained: dict[str, str | None] = {}
        for name, (led, chip) in leds.items():
            state = light_state(led, self._effect_of(led), (name, led["Source"]) in self._held_lit)
            retained[topics.of("light", name, "state")] = state
            retained[topics.of("light", name, "availability")] = (
                "online" if chip["State"] == "ok" else "offline"
            )
            retained[topics.discovery("light", name)] = topics.light_config(led, version)
        for name in scenes:
            retained[topics.discovery("scene", name)] = topics.scene_config(name, version)
        return retained | {topics.availability: "online"}

    def _effect_of(self, led: Properties) -> str:
        if led["Source"] == "pattern":
            return self._effects.get(led["Name"], "pattern")
        if not led["Source"].startswith("hold"):
            self._effects.pop(led["Name"], None)
        return NO_EFFECT

    async def _obey(self) -> None:
        async for topic, payload in self._inbox.commands():
            *_, kind, name, _ = topic.split("/")
            try:
                await (self._light if kind == "light" else self._scene)(name, payload)
            except InvalidValueError as error:
                self._inbox.drop("bad", topic, str(error))
            except LedError as error:
                self._inbox.drop("refused", topic, str(error))

    async def _light(self, name: str, payload: bytes) -> None:
        command = read_command(payload)
        await carry_out(self._me.client, name, command)
        if command.effect in EFFECTS and not command.flash:
            self._effects[name] = command.effect
            self._me.mirror.changed.set()  # from one pattern to another, no property changes

    async def _scene(self, name: str, payload: bytes) -> None:
        if payload != b"ON":
            raise InvalidValueError("a scene takes only ON")
        await self._me.client.call(names.ROOT_PATH, names.MANAGER, "ApplyScene", "su", name, 0)
