"""Builds what the bridge publishes: Home Assistant's discovery, and each LED's state."""

import json
import re
import socket
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ledctld.client.records import ChipState, LedState, ManagerState
from ledctld.vocabulary import limits
from ledctld.vocabulary.spec import AutoSpec, MqttSpec

NO_EFFECT, OTHER_EFFECT = "off", "pattern"
EFFECTS = ("blink", "breathe")
MOST_TOPICS = 16 * limits.CHIPS
_ATTRIBUTES = '{{ {"source": value_json.source, "night": value_json.night} | tojson }}'
# Home Assistant says here that it has started, whatever its discovery prefix is.
BIRTH = "homeassistant/status"

# A topic and its payload. With None, what was published stays.
Retained = tuple[str, str | None]


class Topics(NamedTuple):
    """Names the topics of one machine."""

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
        """Returns the topic that says whether the bridge and the daemon are there."""
        return f"ledctld/{self.name}/availability"

    @property
    def claim(self) -> str:
        return f"ledctld/{self.name}/claim"

    def of(self, kind: str, name: str, leaf: str) -> str:
        return f"ledctld/{self.name}/{kind}/{name}/{leaf}"

    def discovery(self, kind: str, name: str) -> str:
        return f"{self.prefix}/{kind}/{self.node}/{name}/config"

    def behind(self, discovery: str) -> list[str]:
        """Lists the retained topics of the entity that a discovery topic stands for."""
        *_, kind, _, name, _ = discovery.split("/")
        leaves = {"light": ("state", "availability"), "switch": ("state",)}.get(kind, ())
        return [self.of(kind, name, leaf) for leaf in leaves]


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


def scene_topics(topics: Topics, manager: ManagerState) -> Iterator[Retained]:
    return (_discovery(topics, "scene", name, manager.version) for name in manager.scenes)


@lru_cache(maxsize=4 * limits.CHIPS)
def _discovery(
    topics: Topics, kind: str, name: str, version: str, color_mode: str = ""
) -> Retained:
    availability = [topics.availability]
    own: dict[str, object] = {"payload_on": "ON"}
    if kind == "light":
        availability.append(topics.of(kind, name, "availability"))
        own = {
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
        own = {"name": f"{name} wake", "payload_press": "PRESS"}
    elif kind == "switch":
        state_topic = topics.of(kind, name, "state")
        own = {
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
    return topics.discovery(kind, name), json.dumps(config | own)


def light_state(led: LedState) -> str:
    """Returns the JSON of where the light is going, and not of each level on the way."""
    state: dict[str, object] = {
        "state": "ON" if led.on else "OFF",
        "brightness": byte_of(led.brightness or 1),
        "color_mode": _color_mode(led),
        "effect": led.effect if led.effect in (*EFFECTS, OTHER_EFFECT) else NO_EFFECT,
        "source": led.source,
        "night": bool(led.night),
    }
    if led.color:
        state["color"] = dict(zip("rgb", map(byte_of, led.color), strict=True))
    return json.dumps(state)


def byte_of(share: float) -> int:
    """Scales a share to 0-255. Above 0 is never 0, so a state that is sent back lights."""
    return max(round(share * 255), 1) if share else 0


def _color_mode(led: LedState) -> str:
    if led.color:
        return "rgb"
    return "brightness" if led.max_level > 1 else "onoff"
