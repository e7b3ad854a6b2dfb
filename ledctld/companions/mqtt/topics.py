"""What the bridge publishes: Home Assistant's discovery, and each LED's state."""

import json
import re
import socket

from ledctld.client.connection import Properties
from ledctld.vocabulary.spec import MqttSpec

NO_EFFECT = "off"
EFFECTS = ("blink", "breathe")


class Topics:
    def __init__(self, spec: MqttSpec) -> None:
        self.name = spec.name or re.sub(r"[^A-Za-z0-9_-]", "_", socket.gethostname())
        self.node = f"ledctld_{self.name}"
        self._base, self._prefix = f"ledctld/{self.name}", spec.discovery_prefix
        self.availability = f"{self._base}/availability"  # of the bridge and the daemon
        self.commands = f"{self._base}/+/+/set"
        self.discoveries = self.discovery("+", "+")
        self.home_assistant = f"{self._prefix}/status"

    def of(self, kind: str, name: str, leaf: str) -> str:
        return f"{self._base}/{kind}/{name}/{leaf}"

    def discovery(self, kind: str, name: str) -> str:
        return f"{self._prefix}/{kind}/{self.node}/{name}/config"

    def light_config(self, led: Properties, version: str) -> str:
        name = led["Name"]
        return json.dumps(
            {
                **self._entity("light", name, version, self.of("light", name, "availability")),
                "schema": "json",
                "state_topic": self.of("light", name, "state"),
                "json_attributes_topic": self.of("light", name, "state"),
                "json_attributes_template": '{{ {"source": value_json.source} | tojson }}',
                "brightness": _color_mode(led) != "onoff",
                "supported_color_modes": [_color_mode(led)],
                "effect": True,
                "effect_list": [NO_EFFECT, *EFFECTS],
                "flash": True,
                "transition": True,
            }
        )

    def scene_config(self, name: str, version: str) -> str:
        return json.dumps({**self._entity("scene", name, version), "payload_on": "ON"})

    def _entity(self, kind: str, name: str, version: str, *availability: str) -> dict[str, object]:
        return {
            "name": name,
            "unique_id": f"{self.node}_{kind}_{name}",
            "command_topic": self.of(kind, name, "set"),
            "availability": [{"topic": topic} for topic in (self.availability, *availability)],
            "availability_mode": "all",
            "device": {
                "identifiers": [self.node],
                "name": self.name,
                "model": "ledctld",
                "sw_version": version,
            },
            "origin": {"name": "ledctld", "sw_version": version},
        }


def light_state(led: Properties, effect: str, held_lit: bool) -> str:
    """The setting, and not each level on the way to it. Whatever else lights it makes it ON."""
    lit = (led["Enabled"] and led["Brightness"]) or led["Source"] == "pattern" or held_lit
    state = {
        "state": "ON" if lit else "OFF",
        "brightness": max(round((led["Brightness"] or 1) * 255), 1),
        "color_mode": _color_mode(led),
        "effect": effect,
        "source": led["Source"],
    }
    if "Color" in led:
        state["color"] = dict(
            zip("rgb", (round(share * 255) for share in led["Color"]), strict=True)
        )
    return json.dumps(state)


def _color_mode(led: Properties) -> str:
    if "Color" in led:
        return "rgb"
    return "brightness" if led["MaxLevel"] > 1 else "onoff"
