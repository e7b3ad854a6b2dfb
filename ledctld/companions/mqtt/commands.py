"""Turns a command in Home Assistant's JSON light schema into calls on an LED."""

import json
from typing import NamedTuple

from ledctld.client import patterns
from ledctld.client.calls import Client
from ledctld.client.records import LedState
from ledctld.companions.mqtt.reports import (
    EFFECTS,
    NO_EFFECT,
    OTHER_EFFECT,
    HiddenSettings,
    Light,
    hides_setting,
    report_of,
    setting_of,
    to_byte,
)
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.names import HOLD_SOURCE
from ledctld.vocabulary.text import choices, quoted

_STATES = ("ON", "OFF", "TOGGLE")
_FLASH = "flash"  # the name of the hold
_FLASH_PERIOD_MS = 500
# A new setting fades for this long if a pattern follows, so that it does not flash before that.
_UNDER_PATTERN_MS = 200
# A scene that was written by hand looks just like a snapshot, and may have the same values by
# chance. So a light that is no longer shown is taken for a snapshot's only for this long.
_SNAPSHOT_S = 600


class Command(NamedTuple):
    """A validated command for a light. Brightness and colour run from 0 to 255."""

    state: str
    brightness: float | None = None
    color: tuple[int, ...] = ()  # red, green and blue, or empty
    fade_ms: int = 0
    flash_ms: int = 0
    effect: str | None = None
    has_transition: bool = False  # even one of 0 s

    @property
    def value(self) -> str:
        """Returns the brightness and colour as a value such as "50% 255,0,0", or "" if neither."""
        percent = "" if self.brightness is None else f"{self.brightness / 2.55:.4f}%"
        return f"{percent} {','.join(map(str, self.color))}".strip()

    def has_values_of(self, light: Light) -> bool:
        """Tells whether the brightness and the colour are each absent or equal to the light's."""
        return self.brightness in (None, light.brightness) and self.color in ((), light.color)

    def repeats(self, light: Light) -> bool:
        """Tells whether the command gives a value or an effect, and all of it equals `light`."""
        return (
            bool(self.value or self.effect)
            and self.state == ("ON" if light.on else "OFF")
            and self.has_values_of(light)
            and self.effect in (None, light.effect)
        )


def read_word(text: object, words: tuple[str, ...], what: str) -> str:
    """Returns the word that `text` matches in any letter case. `what` names it in the error."""
    for word in words:
        if isinstance(text, str) and text.strip().lower() == word.lower():
            return word
    raise InvalidValueError(f"{what}: {quoted(text)} is unknown; {choices(str(text), words)}")


def read_command(payload: bytes) -> Command:
    """Parses a JSON object, or just the word ON, OFF or TOGGLE."""
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError):
        fields = payload.decode(errors="replace")
    if not isinstance(fields, dict):
        return Command(read_word(fields, _STATES, "the payload"))
    given = {key: value for key, value in fields.items() if value is not None}
    if given.keys().isdisjoint(("state", "brightness", "color", "effect", "flash")):
        raise InvalidValueError('the payload asks for nothing; add "state": "ON"')
    color: tuple[int, ...] = ()
    if "color" in given:
        rgb = given["color"] if isinstance(given["color"], dict) else {}
        color = tuple(round(_number(rgb.get(key), f"color.{key}", 255)) for key in "rgb")
    return Command(
        read_word(given.get("state", "ON"), _STATES, "state"),
        _number(given["brightness"], "brightness", 255) if "brightness" in given else None,
        color,
        round(_number(given.get("transition", 0), "transition", 86_400) * 1000),
        max(round(_number(given["flash"], "flash", 600) * 1000), 1) if "flash" in given else 0,
        _read_effect(given["effect"]) if "effect" in given else None,
        "transition" in given,
    )


def _read_effect(text: object) -> str:
    """Returns the effect's name. "None" is ESPHome's word for no effect."""
    word = read_word(text, (NO_EFFECT, "None", *EFFECTS, OTHER_EFFECT), "effect")
    return NO_EFFECT if word == "None" else word


def _number(value: object, what: str, maximum: int) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= maximum:
        raise InvalidValueError(f"{what}: {quoted(value)} is not a number from 0 to {maximum}")
    return value


def execute(client: Client, name: str, command: Command, hidden: HiddenSettings) -> None:
    """Carries out a command on the LED `name`. Raises LedError."""
    if command.flash_ms:  # a flash is a timed hold, so it does not change the setting
        pattern = patterns.blink(command.value or "max", _FLASH_PERIOD_MS)
        client.hold_named(name, _FLASH, pattern, ms=command.flash_ms)
        if command.state == "OFF":
            client.switch(name, "off", command.fade_ms)
    elif command.state == "OFF" or command.brightness == 0:
        if not command.repeats(report_of(client.led(name))):
            client.switch(name, "off", command.fade_ms)
        client.release_named(name, _FLASH)  # only now, or the old setting would show in between
    else:
        client.release_named(name, _FLASH)
        led = client.led(name)
        if command.state == "TOGGLE" and led.on:
            client.switch(name, "off", command.fade_ms)
        elif command.repeats(report_of(led)) and not _sets_time_of_fade(led, command):
            client.wake(name)
        elif (meant := _in_terms_of_setting(client, led, command, hidden)).state == "OFF":
            client.switch(name, "off", command.fade_ms)
        else:
            _turn_on(client, led, meant)


def _sets_time_of_fade(led: LedState, command: Command) -> bool:
    """Tells whether the command asks for the running fade's target, with its own transition.

    Such a command changes the time at which the fade ends. Restoring a Home Assistant snapshot
    sends the same values, but must not do that. Only a snapshot's command also has an effect.
    """
    is_fading_to_it = led.effect == "fade" and led.on and command.has_values_of(setting_of(led))
    return is_fading_to_it and command.has_transition and command.effect is None


def _in_terms_of_setting(
    client: Client, led: LedState, command: Command, hidden: HiddenSettings
) -> Command:
    """Returns the command as it should apply to the LED's setting.

    If the command sends back a light that the bridge reported under a limit or a hold, its values
    are replaced by the setting that the LED had at that time.
    """
    if not command.value:
        return command
    if hides_setting(led) and command.has_values_of(report_of(led)):
        return command._replace(brightness=None, color=())
    limit = None
    if led.limited_by and command.brightness:
        limit = to_byte(client.explain(led.name, str(led.limit_level)).brightness)
    if command.effect and command.brightness and bool(command.color) == bool(led.color):
        for earlier, age_s in hidden.recall(led.name):
            is_likely = age_s < _SNAPSHOT_S or command.brightness == limit
            if is_likely and command.repeats(report_of(earlier)):
                setting = setting_of(earlier)
                state = "ON" if setting.on else "OFF"
                return command._replace(
                    state=state, brightness=setting.brightness, color=setting.color
                )
    if limit and command.brightness == limit < setting_of(led).brightness:
        return command._replace(brightness=None)  # the setting already gives this light
    return command


def _turn_on(client: Client, led: LedState, command: Command) -> None:
    """Lights and wakes the LED, and undoes any part of its setting that would keep it dark.

    That includes a black colour and disabled channels, because Home Assistant has no other way to
    undo them. The bridge's own effect continues, unless the command names another.
    """
    name, setting = led.name, setting_of(led)
    if command.color == (0, 0, 0):
        client.change(name, command.value, command.fade_ms)
        return
    if command.has_values_of(setting) and not _sets_time_of_fade(led, command):
        command = command._replace(brightness=None, color=())  # so that a current stays exact
    if command.brightness and not command.color and setting.color == (0, 0, 0):
        command = command._replace(color=(255, 255, 255))
    effect = command.effect or setting.effect
    pattern = EFFECTS.get(effect)
    if pattern and effect == setting.effect and led.on and not command.value:
        client.wake(name)  # switching on would end the pattern, and it would lose its phase
        return
    fade_ms = _UNDER_PATTERN_MS if pattern else command.fade_ms
    if command.value:
        client.change(name, command.value, fade_ms)
    client.switch(name, "on", fade_ms)  # this also ends idle dimming, daylight and a dark night
    if not led.on and led.enabled_channels != sorted(led.channels):
        now = client.led(name)
        if not now.on and not now.source.startswith(HOLD_SOURCE):
            client.set_channels(name, client.channel_sets(name)[-1])
    if pattern:
        client.play(name, pattern, patterns.FOREVER)
