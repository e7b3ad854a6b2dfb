"""Turns a command in Home Assistant's JSON light schema into calls on an LED."""

import json
from typing import NamedTuple

from ledctld.client import patterns
from ledctld.client.calls import Client, hold_call
from ledctld.client.records import LedState
from ledctld.companions.mqtt.topics import EFFECTS, NO_EFFECT, OTHER_EFFECT, to_byte
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.names import HOLD_SOURCE
from ledctld.vocabulary.text import choices, quoted

_STATES = ("ON", "OFF", "TOGGLE")
_FLASH_PERIOD_MS = 500
_PATTERNS = {"blink": patterns.blink("last", 1000), "breathe": patterns.breathe("last", 3000)}


class Command(NamedTuple):
    """A validated command for a light. `brightness` runs from 0 to 255, and `color` is "r,g,b"."""

    state: str
    brightness: float | None = None
    color: str = ""
    fade_ms: int = 0
    flash_ms: int = 0
    effect: str | None = None

    @property
    def value(self) -> str:
        """Returns the brightness and colour as a value such as "50% 255,0,0", or "" if neither."""
        percent = "" if self.brightness is None else f"{self.brightness / 2.55:.4f}%"
        return f"{percent} {self.color}".strip()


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
    color = ""
    if "color" in given:
        rgb = given["color"] if isinstance(given["color"], dict) else {}
        color = ",".join(f"{_number(rgb.get(key), f'color.{key}', 255):.0f}" for key in "rgb")
    return Command(
        read_word(given.get("state", "ON"), _STATES, "state"),
        _number(given["brightness"], "brightness", 255) if "brightness" in given else None,
        color,
        round(_number(given.get("transition", 0), "transition", 86_400) * 1000),
        max(round(_number(given["flash"], "flash", 600) * 1000), 1) if "flash" in given else 0,
        read_word(given["effect"], (NO_EFFECT, *EFFECTS, OTHER_EFFECT), "effect")
        if "effect" in given
        else None,
    )


def _number(value: object, what: str, maximum: int) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= maximum:
        raise InvalidValueError(f"{what}: {quoted(value)} is not a number from 0 to {maximum}")
    return value


def execute(client: Client, name: str, command: Command) -> None:
    """Carries out a command on the LED `name`. Raises LedError."""
    if command.flash_ms:  # a flash is a timed hold, so it does not change the setting
        pattern = patterns.blink(command.value or "max", _FLASH_PERIOD_MS)
        client.hold(hold_call(name, pattern, "flash", ms=command.flash_ms))
        if command.state != "OFF":
            return
    led = client.led(name)
    if command.state == "OFF" or command.brightness == 0 or (command.state == "TOGGLE" and led.on):
        client.switch(name, "off", command.fade_ms)
    elif not _repeats_current_state(led, command):
        _turn_on(client, led, command)


def _repeats_current_state(led: LedState, command: Command) -> bool:
    """Tells whether another program's pattern is running, and the command would change nothing.

    Home Assistant sends such a command, with the state that we last published, when it restores a
    snapshot. The bridge cannot start that pattern again, so it must not interrupt it.
    """
    same = command.brightness in (None, to_byte(led.brightness or 1)) and (
        not command.color or command.color == ",".join(str(to_byte(c)) for c in led.color or ())
    )
    return led.on and command.effect == led.effect == OTHER_EFFECT and same


def _turn_on(client: Client, led: LedState, command: Command) -> None:
    """Lights the LED, and undoes any part of its setting that would keep it dark.

    A black colour becomes white, and disabled channels are enabled, because Home Assistant has no
    other way to do that. A blink or breathe effect continues at a new brightness or colour.
    """
    effect = command.effect or (led.effect if command.value else None)
    if led.color and not any(led.color) and not command.color:
        command = command._replace(color="white")
    pattern = _PATTERNS.get(effect or "")
    # The pattern replaces this fade at once. Without the fade, the new brightness would flash.
    fade_ms = 1000 if pattern else command.fade_ms
    if command.value:
        client.change(led.name, command.value, fade_ms)
    if not command.value or not led.on:
        client.switch(led.name, "on", fade_ms)  # this also ends idle dimming and daylight
    if not led.on and led.enabled_channels != sorted(led.channels):
        now = client.led(led.name)
        if not now.on and not now.source.startswith(HOLD_SOURCE) and command.color != "0,0,0":
            client.set_channels(led.name, client.channel_sets(led.name)[-1])
    if pattern:
        client.play(led.name, pattern, patterns.FOREVER)
