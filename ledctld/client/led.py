"""The public names of `ledctld.client`. Import them from there."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress

from ledctld.client import arguments, link_cache, patterns
from ledctld.client.bus import address_of
from ledctld.client.callbacks import Callback
from ledctld.client.calls import Client
from ledctld.client.holds import KeptHold
from ledctld.client.link import Link
from ledctld.client.naming import is_glob
from ledctld.client.records import HoldId, LedState
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.text import quoted

# A daemon that hangs sends no signal, so a wait also asks it this often.
_ASK_EVERY_S = 1.0


class Led:
    """One LED of the daemon's config.

    Each call blocks until the daemon has answered, and raises LedError if it cannot be done.
    Times are in seconds. A value is a string in ledctl's words: "50%", "12mA", "7" (a level),
    "max", "off", "+10%", "red" or "50% #ff8000".
    """

    # So that a misspelt attribute is an error, and not a light that fails to change.
    __slots__ = ("__weakref__", "_address", "_callback", "_name", "_session", "_when_changed")

    def __init__(self, name: str, session: bool = False) -> None:
        if is_glob(arguments.text("name", name)):
            raise InvalidValueError(f"{quoted(name)} is no name; `leds()` gives every LED")
        self._address, self._session = address_of(session), session
        self._name = self._client.find_leds(name)[0].name
        self._client.bus.waits_for_restarts = True
        self._when_changed: Callable[[Led], object] | None = None
        self._callback: Callback | None = None

    def __repr__(self) -> str:
        return f"Led({self._name!r})"

    def set(self, value: str, fade: float = 0) -> None:
        """Sets the brightness, the colour or both, and switches on."""
        self._client.change(self._name, arguments.value(value), arguments.ms("fade", fade))

    def on(self, fade: float = 0) -> None:
        self._client.switch(self._name, "on", arguments.ms("fade", fade))

    def off(self, fade: float = 0) -> None:
        """The brightness is kept for `on`."""
        self._client.switch(self._name, "off", arguments.ms("fade", fade))

    def toggle(self, fade: float = 0) -> None:
        self._client.switch(self._name, "toggle", arguments.ms("fade", fade))

    def blink(self, value: str = "last", period: float = 1, count: int | None = None) -> None:
        """Returns once it has started. Without a count it goes on until `stop`."""
        self._play(patterns.blink(arguments.value(value), arguments.ms("period", period)), count)

    def breathe(self, value: str = "last", period: float = 1, count: int | None = None) -> None:
        """As `blink`, but it swells and ebbs."""
        self._play(patterns.breathe(arguments.value(value), arguments.ms("period", period)), count)

    def stop(self) -> None:
        """Ends a pattern. A fade stays where it is."""
        self._client.stop(self._name)

    def wait(self, timeout: float | None = None) -> bool:
        """Until the fade or the pattern has ended. Returns False if the timeout comes first."""
        left_s = float("inf") if timeout is None else arguments.number("timeout", timeout)
        end_s, news, link = time.monotonic() + left_s, threading.Event(), self._link

        def hear(_path: str) -> None:
            if not (led := link.mirror.led(self._name)) or not led.effect:
                news.set()

        link.listeners.add(hear)
        try:
            while self._read().effect:
                if (left_s := end_s - time.monotonic()) <= 0:
                    return False
                self._follow()
                news.wait(min(left_s, _ASK_EVERY_S))
                news.clear()
            return True
        finally:
            link.listeners.discard(hear)

    def hold(
        self, value: str, blink: float | None = None, priority: int = 0, reason: str = ""
    ) -> AbstractContextManager[None]:
        """Shows a value above the setting, for the length of a `with` block.

        `blink` is a period. The hold is taken again after a restart of the daemon or the bus,
        and ends with this program, however that ends.
        """
        shape = patterns.steady(arguments.value(value))
        if blink is not None and (period_ms := arguments.ms("blink", blink)):
            shape = patterns.blink(value, period_ms)
        rank, why = arguments.whole("priority", priority, -(1 << 31)), _reason(reason)
        return _Block(
            self, lambda client: client.hold(self._name, shape, priority=rank, reason=why)
        )

    def wake(self) -> None:
        """As a touch does: ends idle dimming, and starts the idle time anew."""
        self._client.wake(self._name)

    def keep_awake(self, reason: str = "") -> AbstractContextManager[None]:
        """No idle dimming for the length of a `with` block. It is taken again like a hold."""
        why = _reason(reason)
        return _Block(self, lambda client: client.keep_awake(self._name, why))

    @property
    def name(self) -> str:
        return self._name

    @property
    def levels(self) -> list[float]:
        """The current of each level, in mA."""
        return list(self._read().levels)

    @property
    def source(self) -> str:
        """Why it shows what it does: "setting", "fade", "pattern" or "hold: REASON"."""
        return self._read().source

    @property
    def is_lit(self) -> bool:
        """Whether current flows at this moment, whatever the setting is."""
        return self._read().level > 0

    @property
    def brightness(self) -> float:
        """The setting, from 0 to 1."""
        return self._read().brightness

    @brightness.setter
    def brightness(self, share: float) -> None:
        self._client.set_number(self._name, "Brightness", arguments.number("brightness", share))

    @property
    def level(self) -> int:
        """What is on the wires; 0 is dark."""
        return self._read().level

    @level.setter
    def level(self, level: int) -> None:
        self._client.set_number(self._name, "Level", arguments.number("level", level))

    @property
    def current(self) -> float:
        """What is on the wires, in mA."""
        return self._read().current

    @current.setter
    def current(self, current_ma: float) -> None:
        self._client.set_number(self._name, "Current", arguments.number("current", current_ma))

    @property
    def enabled(self) -> bool:
        return self._read().enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._client.set_flag(self._name, "Enabled", arguments.flag("enabled", enabled))

    @property
    def automatic(self) -> bool:
        """Whether the room's light may change it."""
        return self._read().automatic

    @automatic.setter
    def automatic(self, automatic: bool) -> None:
        self._client.set_flag(self._name, "Automatic", arguments.flag("automatic", automatic))

    @property
    def idle(self) -> bool:
        """Whether an idle stage is in force."""
        return self._read().idle

    @property
    def channels(self) -> list[str]:
        """Those that are switched on."""
        return list(self._read().enabled_channels)

    @channels.setter
    def channels(self, channels: Iterable[str]) -> None:
        given = channels.replace(",", " ").split() if isinstance(channels, str) else channels
        names = [
            arguments.text("a channel", n) for n in arguments.several("channels", given, '["LED1"]')
        ]
        self._client.set_channels(self._name, [] if names == ["none"] else names)

    @property
    def color(self) -> tuple[float, float, float]:
        """Red, green and blue, each from 0 to 1. It also takes a string, such as "red"."""
        if not (color := self._read().color):
            raise InvalidValueError(
                f"{self._name} is no colour LED; that takes a chip with `rgb` in its table"
            )
        return color

    @color.setter
    def color(self, color: str | Sequence[float]) -> None:
        _ = self.color  # which says why, if it has none
        if isinstance(color, str):
            self._client.fade_color(self._name, color)
            return
        shares = arguments.several("color", color, '(1, 0.5, 0) or "red"')
        if len(shares) != 3:
            raise InvalidValueError("color must be three numbers, such as (1, 0.5, 0)")
        red, green, blue = (arguments.number("each share of color", share) for share in shares)
        self._client.set_color(self._name, (red, green, blue))

    @property
    def when_changed(self) -> Callable[["Led"], object] | None:
        """A function that is given this Led after each change, on a thread of the library's."""
        return self._when_changed

    @when_changed.setter
    def when_changed(self, function: Callable[["Led"], object] | None) -> None:
        if function is not None and not callable(function):
            raise InvalidValueError("when_changed takes a function or None; leave out its ()")
        if self._callback:
            self._callback.stop()
        self._when_changed, self._callback = function, None
        if function is not None:
            self._follow()
            self._callback = Callback(self._link, self._name, lambda: function(self))

    @property
    def _link(self) -> Link:
        return link_cache.link_to(self._address, self._session)

    @property
    def _client(self) -> Client:
        return self._link.client

    def _read(self) -> LedState:
        return self._client.find_leds(self._name)[0]

    def _follow(self) -> None:
        self._link.follow(self._name)
        with suppress(LedError):  # the link catches up once the daemon is there
            self._link.start()

    def _play(self, pattern: patterns.Pattern, count: int | None) -> None:
        repeat = patterns.FOREVER if count is None else arguments.whole("count", count, 1)
        self._client.play(self._name, pattern, repeat)


class _Block(AbstractContextManager[None]):
    """A hold, for the length of a `with` block."""

    def __init__(self, led: Led, take: Callable[[Client], HoldId]) -> None:
        self._led, self._take = led, take
        self._taken: list[tuple[int, Link, KeptHold]] = []

    def __enter__(self) -> None:
        link, hold = self._led._link, KeptHold(self._led.name, self._take)
        link.listen()
        link.holds.take(hold)
        self._taken.append((os.getpid(), link, hold))
        link.start_in_background()

    def __exit__(self, *_: object) -> None:
        pid, link, hold = self._taken.pop()
        if pid == os.getpid():  # a forked child leaves its parent's hold alone
            link.holds.release(hold)


def _reason(given: str) -> str:
    return (
        arguments.text("reason", given) or os.path.basename(sys.argv[0] if sys.argv else "")[:100]
    )


def leds(session: bool = False) -> list[Led]:
    """Every LED of the daemon's config."""
    client = link_cache.link_to(address_of(session), session).client
    return [Led(led.name, session) for led, _ in client.leds()]


def apply_scene(name: str, fade: float = 0, session: bool = False) -> None:
    """Applies a [scene.NAME] of the config."""
    client = link_cache.link_to(address_of(session), session).client
    client.apply_scene(arguments.text("name", name), arguments.ms("fade", fade))
