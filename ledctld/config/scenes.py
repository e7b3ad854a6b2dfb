"""From one [scene.NAME] table to a brightness for each LED."""

from collections.abc import Mapping

from ledctld.config import parsers
from ledctld.config.leds import check_reach
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.lights.level_maps import LevelMaps
from ledctld.vocabulary.spec import LedSpec, SceneEntry
from ledctld.vocabulary.text import choices, printable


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
            entries[led_name] = _read_entry(leds[led_name], value)
        if why := LevelMaps(leds[led_name]).shortfall(*entries[led_name]):
            warn(led_name, f"{why}, so it shows that; write less, or a percentage")
    return entries


def _read_entry(led: LedSpec, value: object) -> SceneEntry:
    amount, color = parsers.target(value)
    if color and not led.rgb:
        raise KeyProblemError(led.name, "is not a colour LED; give only a brightness")
    check_reach(led, amount, color)
    return SceneEntry(amount, color)
