"""What touches, keys and the room do to one LED. The daemon owns its idle state."""

import asyncio
from contextlib import suppress

from ledctld.client.calls import Client
from ledctld.client.records import AutoReport, LedState
from ledctld.companions.auto.room import FADE_MS, brightness_for
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.spec import AutoSpec

_STEPS = {1: "+5%", -1: "5%-"}
# A moving finger sends a hundred events a second. The first is passed on at once.
_WAKE_EVERY_S = 0.1


class Panel:
    """Calls that fail are dropped: the daemon and its chips report their own trouble."""

    def __init__(self, client: Client, name: str, spec: AutoSpec) -> None:
        self.name, self.spec = name, spec
        self._client, self._loop = client, asyncio.get_running_loop()
        self._led: LedState | None = None  # as last seen, which a new daemon is told
        self._lux: float | None = None
        self._room_is_news = self._is_woken_again = False
        self._pause: asyncio.TimerHandle | None = None

    @property
    def swallows(self) -> bool:
        """Whether it is dark, and a touch would light it."""
        if not (self.spec.swallow_touch and (led := self._led)) or led.level or led.on:
            return False
        if _is_off(led):
            return self.spec.touch_switches_on
        return led.idle and not led.daylight

    def watch(self) -> AutoReport:
        spec, led = self.spec, self._led
        room = None if self._lux is None else brightness_for(self._lux, spec.curve)
        if not led:
            return AutoReport(spec.idle, 0, room, daylight=False)
        # While Automatic is off, the daemon knows of daylight but does not show it.
        daylight = led.daylight if led.automatic else self._is_too_bright()
        return AutoReport(
            spec.idle,
            min(led.idle_stage, len(spec.idle)),
            room,
            daylight and spec.dark_above_lux is not None,
        )

    def see(self, led: LedState | None) -> None:
        """From the mirror, which may lag behind a wake: what matters is confirmed by a call."""
        if led and (not self._led or _relevant_state(led) != _relevant_state(self._led)):
            self.read()

    def read(self) -> None:
        with suppress(LedError):
            self._led = self._client.led(self.name)

    def use(self, pressed: bool) -> None:
        if self.spec.idle and self._pause:
            self._is_woken_again = True
        elif self.spec.idle:
            self._wake()
        # Only a new press: the finger that has tapped an "off" button has yet to lift.
        if pressed and self.spec.touch_switches_on:
            with suppress(LedError):
                if _is_off(self._client.led(self.name)):
                    self._client.switch(self.name, "on")
            self._expect_light()

    def step(self, direction: int) -> None:
        if self.spec.keys:
            with suppress(LedError):
                # No fade: its first level would come late.
                self._client.change(self.name, _STEPS[direction])

    def see_room(self, lux: float) -> None:
        self._lux, self._room_is_news = lux, True
        self.tell_of_room()

    def tell_of_room(self) -> None:
        """Sends only when the room has changed, so a manual setting lasts until then."""
        if self._room_is_news and self._lux is not None:
            with suppress(LedError):
                brightness = brightness_for(self._lux, self.spec.curve)
                self._client.follow_room(
                    self.name, brightness, too_bright=self._is_too_bright(), fade_ms=FADE_MS
                )
                self._room_is_news = False

    def _is_too_bright(self) -> bool:
        limit_lux = self.spec.dark_above_lux
        return self._lux is not None and limit_lux is not None and self._lux > limit_lux

    def _wake(self) -> None:
        self._is_woken_again = False
        with suppress(LedError):
            self._client.wake(self.name)
        self._pause = self._loop.call_later(_WAKE_EVERY_S, self._end_pause)
        self._expect_light()

    def _end_pause(self) -> None:
        self._pause = None
        if self._is_woken_again:
            self._wake()

    def _expect_light(self) -> None:
        """Also if the daemon is away, so that one touch at most is swallowed then."""
        if self._led and (self._led.idle or self.swallows):
            self._led = self._led._replace(idle=False, idle_stage=0, on=True)
            self.read()


def _is_off(led: LedState) -> bool:
    return not (led.enabled and led.brightness)


def _relevant_state(led: LedState) -> tuple[object, ...]:
    is_dark = not (led.on or led.level)
    return is_dark, _is_off(led), led.idle_stage, led.daylight, led.automatic
