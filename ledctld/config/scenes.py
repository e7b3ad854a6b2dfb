"""Reads a [scene.NAME] table, which gives a value to each of several LEDs."""

from collections.abc import Mapping

from ledctld.config import parsers
from ledctld.config.leds import check_reach, warn_if_it_cannot_dim
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.vocabulary.spec import LedSpec, SceneEntry
from ledctld.vocabulary.text import choices, printable
from ledctld.vocabulary.values import doubt_about_target


def read_scene(
    name: str, raw: object, leds: Mapping[str, LedSpec], warn: Warn
) -> dict[str, SceneEntry]:
    with at(""):
        parsers.name(name)
    if not isinstance(raw, dict):
        raise KeyProblemError("", 'must be a table of LEDs and values, such as panel = "10%"')
    entries = {}
    for led_name, value in raw.items():
        if led_name not in leds:
            raise KeyProblemError(printable(led_name), f"unknown LED; {choices(led_name, leds)}")
        with at(led_name):
            amount, color = parsers.target(value)
        if color and not leds[led_name].rgb:
            raise KeyProblemError(led_name, "is not a colour LED; give only a brightness")
        if isinstance(value, list) and (why := parsers.doubt_about_color(value)):
            warn(led_name, why)
        if isinstance(value, str) and (why := doubt_about_target(parsers.normalized(value))):
            warn(led_name, f"{why}; if you meant that, put a # before the colour")
        check_reach(leds[led_name], amount, color, led_name, warn)
        warn_if_it_cannot_dim(leds[led_name], amount, led_name, warn)
        entries[led_name] = SceneEntry(amount, color)
    return entries
