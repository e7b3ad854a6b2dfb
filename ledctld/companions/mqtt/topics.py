"""Builds what the bridge publishes: Home Assistant's discovery, and each LED's state."""

import json
import re
import socket
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ledctld.client.mirror import Mirror
from ledctld.client.records import ChipState, LedState
from ledctld.companions.mqtt.reports import EFFECTS, NO_EFFECT, report_of
from ledctld.vocabulary import limits
from ledctld.vocabulary.spec import AutoSpec, MqttSpec

MAX_TOPICS = 16 * limits.CHIPS
MAX_TOPIC_CHARS = 512  # more than any topic of ours, with the longest names and prefix
MAX_PAYLOAD_BYTES = 1024  # for a payload that is parsed: a command or a claim
_ATTRIBUTES = '{{ {"source": value_json.source, "night": value_json.night} | tojson }}'

# A topic and its payload. A payload of None keeps the one that was published last.
Retained = tuple[str, str | None]


class Topics(NamedTuple):
    """Builds the topic names for one device name and discovery prefix."""

    name: str
    prefix: str

    @classmethod
    def for_spec(cls, spec: MqttSpec) -> "Topics":
        name = spec.name or re.sub(r"[^A-Za-z0-9_-]", "_", socket.gethostname())
        return cls(name, spec.discovery_prefix)

    @property
    def node(self) -> str:
        return f"ledctld_{self.name}"

    @property
    def availability(self) -> str:
        """Returns the topic that says whether both the bridge and the daemon are running."""
        return f"ledctld/{self.name}/availability"

    @property
    def claim(self) -> str:
        return f"ledctld/{self.name}/claim"

    @property
    def births(self) -> list[str]:
        """Returns the topics on which Home Assistant may announce that it has started.

        That is homeassistant/status by default, whatever the discovery prefix is. Many users who
        change the prefix also move this topic under it.
        """
        return sorted({"homeassistant/status", f"{self.prefix}/status"})

    def of(self, kind: str, name: str, leaf: str) -> str:
        """Returns one of an entity's topics, such as ledctld/pi/light/panel/state."""
        return f"ledctld/{self.name}/{kind}/{name}/{leaf}"

    def discovery(self, kind: str, name: str) -> str:
        return f"{self.prefix}/{kind}/{self.node}/{name}/config"

    @staticmethod
    def entity(discovery: str) -> tuple[str, str]:
        """Returns the kind and the name of the entity that a discovery topic announces."""
        *_, kind, _, name, _ = discovery.split("/")
        return kind, name

    def state_topics(self, discovery: str) -> list[str]:
        """Lists the retained topics of the entity that a discovery topic announces."""
        kind, name = self.entity(discovery)
        leaves = {"light": ("state", "availability"), "switch": ("state",)}.get(kind, ())
        return [self.of(kind, name, leaf) for leaf in leaves]


def is_discovery(topic: str) -> bool:
    return topic.endswith("/config")


def daemon_topics(
    topics: Topics, mirror: Mirror, auto: Mapping[str, AutoSpec]
) -> dict[str, str | None] | None:
    """Returns every retained topic that describes the daemon, or None if its LEDs are not known.

    They are not known while the daemon is absent or has yet to answer. The same holds if it was
    first read in the middle of a slow reload, when an LED can be between two chips.
    """
    manager, leds = mirror.manager(), mirror.leds()
    if not manager or len(leds) < sum("/led/" in path for path in mirror.objects):
        return None
    retained = dict(_discovery(topics, "scene", name, manager.version) for name in manager.scenes)
    for led, chip in leds:
        retained.update(led_topics(topics, led, chip, auto.get(led.name), manager.version))
    return retained | {topics.availability: "online"}


def led_topics(
    topics: Topics, led: LedState, chip: ChipState, auto: AutoSpec | None, version: str
) -> Iterator[Retained]:
    """Yields an LED's retained topics, each state before its discovery."""
    name = led.name
    health = "online" if chip.state == "ok" else "offline"
    yield topics.of("light", name, "state"), light_state(led)
    yield topics.of("light", name, "availability"), None if chip.starting else health
    yield _discovery(topics, "light", name, version, _color_mode(led))
    if auto and auto.idle:
        yield _discovery(topics, "button", name, version)
    if auto and (auto.sensor or auto.night):
        yield topics.of("switch", name, "state"), "ON" if led.automatic else "OFF"
        yield _discovery(topics, "switch", name, version)


def _discovery(
    topics: Topics, kind: str, name: str, version: str, color_mode: str = ""
) -> Retained:
    """Returns the message that announces one entity to Home Assistant."""
    availability = [topics.availability]
    specific: dict[str, object] = {"payload_on": "ON"}
    if kind == "light":
        availability.append(topics.of(kind, name, "availability"))
        specific = {
            "schema": "json",
            "state_topic": topics.of(kind, name, "state"),
            "json_attributes_topic": topics.of(kind, name, "state"),
            "json_attributes_template": _ATTRIBUTES,
            "brightness": color_mode != "onoff",
            "brightness_scale": 255,
            "supported_color_modes": [color_mode],
            "effect": True,
            "effect_list": [NO_EFFECT, *EFFECTS],
            "flash": True,
            "transition": True,
        }
    elif kind == "button":
        specific = {"name": f"{name} wake", "payload_press": "PRESS"}
    elif kind == "switch":
        state_topic = topics.of(kind, name, "state")
        specific = {
            "name": f"{name} automatic",
            "state_topic": state_topic,
            "payload_on": "ON",
            "payload_off": "OFF",
        }
    config = {
        "name": name,
        "unique_id": f"{topics.node}_{kind}_{name}",
        "command_topic": topics.of(kind, name, "set"),
        "availability": [{"topic": topic} for topic in availability],
        "availability_mode": "all",
        "device": {
            "identifiers": [topics.node],
            "name": topics.name,
            "model": "ledctld",
            "sw_version": version,
        },
        "origin": {"name": "ledctld", "sw_version": version},
    }
    return topics.discovery(kind, name), json.dumps(config | specific)


def light_state(led: LedState) -> str:
    """Returns a light's state as JSON. During a fade this is the target, not the present level."""
    light = report_of(led)
    state: dict[str, object] = {
        "state": "ON" if light.on else "OFF",
        "brightness": light.brightness,
        "color_mode": _color_mode(led),
        "effect": light.effect,
        "source": led.source,
        "night": led.night,
    }
    if light.color:
        state["color"] = dict(zip("rgb", light.color, strict=True))
    return json.dumps(state)


def _color_mode(led: LedState) -> str:
    if led.color:
        return "rgb"
    return "brightness" if led.max_level > 1 else "onoff"
