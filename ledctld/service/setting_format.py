"""Converts a setting to and from its entry in state.json. docs/failures.md describes the format.

The format is released, so keys may only be added, and each new key must be optional.
"""

from typing import Any

from ledctld.lights.scale import check_share
from ledctld.lights.setting import Setting

# What the functions of this module raise for an entry that is not in the format.
DAMAGE = (ValueError, TypeError, KeyError, AttributeError)


def encode_setting(setting: Setting) -> dict[str, Any]:
    return {
        "brightness": setting.brightness,
        "enabled": setting.enabled,
        "channels": None if setting.channels is None else sorted(setting.channels),
        "color": setting.color,
        **({} if setting.automatic else {"automatic": False}),
    }


def decode_setting(entry: Any) -> Setting:
    brightness, red, green, blue = (
        check_share("", share) for share in (entry["brightness"], *entry["color"])
    )
    enabled, channels = entry["enabled"], entry["channels"]
    if not isinstance(enabled, bool) or not isinstance(channels, list | None):
        raise ValueError
    names = None if channels is None else frozenset(name.upper() for name in channels)
    return Setting(
        brightness, enabled, names, (red, green, blue), entry.get("automatic") is not False
    )
