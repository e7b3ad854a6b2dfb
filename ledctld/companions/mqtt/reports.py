"""Works out what Home Assistant is told about a light, and remembers what it was told before.

Home Assistant is told the light that is shown. That light *hides* the LED's setting if a limit,
idle dimming or a hold makes the two differ. A *snapshot* is a scene in which Home Assistant has
recorded that shown light. When the scene is restored, the bridge translates it back to the setting.
"""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledctld.client import patterns
from ledctld.client.records import LedState
from ledctld.vocabulary.colors import Color

NO_EFFECT = "off"
OTHER_EFFECT = "pattern"  # a pattern that another program has started
EFFECTS = {"blink": patterns.blink("last", 1000), "breathe": patterns.breathe("last", 3000)}
_REMEMBERED_PER_LED = 16


class Light(NamedTuple):
    """A light in Home Assistant's units: brightness and colour run from 0 to 255."""

    on: bool
    brightness: int  # while it is off, the brightness that switching on would give
    color: tuple[int, ...]  # red, green and blue, or empty
    effect: str


def to_byte(share: float) -> int:
    """Scales 0-1 to 0-255. It never rounds down to 0, since Home Assistant takes 0 as off."""
    return max(round(share * 255), 1) if share else 0


def setting_of(led: LedState) -> Light:
    """Returns the light that the LED would show without any limit, ceiling or hold."""
    is_lit = led.enabled and led.brightness > 0
    brightness = to_byte(led.brightness or led.last_brightness)
    return Light(is_lit, brightness, _to_bytes(led.color), _effect(led))


def report_of(led: LedState) -> Light:
    """Returns the light that the LED shows, or will show once its fades have ended."""
    if not (led.on and led.shown_brightness):  # dark, or only a pattern lights it
        return setting_of(led)._replace(on=led.on)
    return Light(True, to_byte(led.shown_brightness), _to_bytes(led.shown_color), _effect(led))


def hides_setting(led: LedState) -> bool:
    """Tells whether the LED is lit, in a brightness or colour other than its setting's."""
    return bool(led.on and led.shown_brightness) and report_of(led) != setting_of(led)


def _to_bytes(color: Color | None) -> tuple[int, ...]:
    return tuple(map(to_byte, color or ()))


def _effect(led: LedState) -> str:
    for name, steps in EFFECTS.items():
        if list(led.pattern) == steps:
            return name
    return NO_EFFECT if led.effect in ("", "fade") else OTHER_EFFECT


class HiddenSettings:
    """Remembers each LED's last few published states in which the shown light hid the setting.

    `note` is called on the main thread, and `recall` on the thread that runs commands.
    """

    def __init__(self) -> None:
        self._present: dict[str, LedState] = {}
        # Each earlier state with the time at which it ended, the newest first.
        self._earlier: dict[str, deque[tuple[LedState, float]]] = {}

    def note(self, leds: Iterable[LedState]) -> None:
        """Takes the states of all LEDs, as they are about to be published."""
        present = {led.name: led for led in leds}
        for name, old in self._present.items():
            if not (new := present.get(name)):
                self._earlier.pop(name, None)
            elif hides_setting(old) and report_of(new) != report_of(old):
                earlier = self._earlier.setdefault(name, deque(maxlen=_REMEMBERED_PER_LED))
                earlier.appendleft((old, time.monotonic()))
        self._present = present

    def recall(self, name: str) -> Iterator[tuple[LedState, float]]:
        """Yields the LED's remembered states, the newest first, each with its age in seconds."""
        if (led := self._present.get(name)) and hides_setting(led):
            yield led, 0.0
        for led, ended_s in list(self._earlier.get(name, ())):
            yield led, time.monotonic() - ended_s
