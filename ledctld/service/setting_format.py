"""Converts a setting to and from its entry in state.json. docs/failures.md describes the format.

The format is released, so keys may only be added, and each new key must be optional.
"""

from typing import Any

from ledctld.lights.level_maps import Top
from ledctld.lights.scale import check_share
from ledctld.lights.setting import FALLBACK, Amount, Fade, LastLit, Leg, Setting
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.values import Value

# What the functions of this module raise for an entry that is not in the format.
DAMAGE = (ValueError, TypeError, KeyError, AttributeError)
_MOST_AMOUNT = 1e12  # no value that can be typed is as large


def encode_setting(setting: Setting) -> dict[str, Any]:
    """Returns the entry. Its first four keys are always there, as in the first release."""
    entry = {
        **(_encode_amount(setting.brightness) if setting.brightness else {"brightness": 0.0}),
        "enabled": setting.enabled,
        "channels": encode_channels(setting.channels),
        "color": setting.color or WHITE,
    }
    if not setting.automatic:
        entry["automatic"] = False
    given = {"brightness": setting.brightness not in (None, FALLBACK), "color": setting.color}
    if unset := [key for key, value in given.items() if not value]:
        entry["unset"] = unset
    if last := setting.last_lit:
        entry["last_lit"] = {**_encode_amount(last.brightness), "color": last.color}
    return entry


def decode_setting(entry: Any) -> Setting:
    amount, color = _decode_amount(entry), decode_color(entry["color"])
    enabled, unset, last = entry["enabled"], entry.get("unset", []), entry.get("last_lit")
    if not isinstance(enabled, bool):
        raise ValueError
    unset_amount = FALLBACK if amount.share else None
    return Setting(
        unset_amount if "brightness" in unset else amount,
        enabled,
        decode_channels(entry["channels"]),
        None if "color" in unset else color,
        entry.get("automatic") is not False,
        LastLit(_decode_amount(last), decode_color(last["color"])) if last else None,
    )


def encode_with_fade(setting: Setting) -> dict[str, Any]:
    """Returns the record for the fd store. A fade's times mean nothing after a reboot."""
    return encode_setting(setting) | {"fade": setting.fade}


def decode_with_fade(record: Any) -> Setting:
    if not (fields := record.get("fade")):
        return decode_setting(record)
    start_ns, from_ma, from_color, *legs, limit_ma, top = fields[:7]
    brightness, color = (Leg(*leg[:3]) if leg else None for leg in legs)
    fade = Fade(start_ns, from_ma, decode_color(from_color), brightness, color, limit_ma, Top(*top))
    return decode_setting(record)._replace(fade=fade)


def encode_channels(channels: frozenset[str] | None) -> list[str] | None:
    return None if channels is None else sorted(channels)


def decode_channels(names: Any) -> frozenset[str] | None:
    if not isinstance(names, list | None):
        raise ValueError
    return None if names is None else frozenset(name.upper() for name in names)


def decode_color(shares: Any) -> Color | None:
    if shares is None:
        return None
    red, green, blue = (check_share("", share) for share in shares)
    return red, green, blue


def _encode_amount(amount: Amount) -> dict[str, Any]:
    if amount.value.unit == "brightness":
        return {"brightness": amount.share}
    given: dict[str, Any] = {amount.value.unit: amount.value.amount}
    if amount.color:
        given["color"] = amount.color
    if amount.channels is not None:
        given["channels"] = encode_channels(amount.channels)
    return {"brightness": amount.share, "given": given}


def _decode_amount(entry: Any) -> Amount:
    share = check_share("", entry["brightness"])
    if (given := entry.get("given")) is None:
        return Amount(Value("brightness", share), share)
    value = Value("mA", given["mA"]) if "mA" in given else Value("level", given["level"])
    if not 0 <= value.amount < _MOST_AMOUNT:  # also refuses NaN
        raise ValueError
    color, channels = decode_color(given.get("color")), decode_channels(given.get("channels"))
    return Amount(value, share, color, channels)
