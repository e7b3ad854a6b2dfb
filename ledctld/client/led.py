"""Defines the public names of `ledctld.client`. Import them from there."""

import inspect
import os
import sys
import time
from _queue import SimpleQueue
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager

from ledctld.client import arguments, patterns, registry
from ledctld.client.callbacks import Callback
from ledctld.client.calls import Client, hold_call, keep_awake_call
from ledctld.client.errors import NoAnswerError, NoSuchAttributeError
from ledctld.client.holds import Block
from ledctld.client.naming import is_glob
from ledctld.client.records import LedState
from ledctld.client.session import Session
from ledctld.client.threads import take_from
from ledctld.vocabulary.bus_address import default_address, is_same_bus
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import quoted

# A daemon that hangs sends no signal, so a wait also asks it this often.
_ASK_EVERY_S = 1.0
# A healthy daemon may need this long to say whether an effect runs, whatever the timeout is.
_LEAST_ANSWER_S = 0.25


class Led:
    """Controls one LED of the daemon's config.

    Times are in seconds. A value is a string, as ledctl takes it: "50%", "12mA", "7" (a level),
    "max", "off", "+10%", "red" or "50% #ff8000".

    Each call blocks until the daemon has answered. It raises LedError if the request is bad (then a
    ValueError too), if the chip is missing or in fault, after 3 s without a daemon, or after 15 s
    without an answer. It may be made from any thread, signal handler or finalizer.
    """

    # So that a misspelt attribute is an error, and not a light that fails to change.
    __slots__ = ("__weakref__", "_address", "_callback", "_is_session_bus", "_name")

    def __init__(self, name: str, session: bool = False) -> None:
        """Finds the LED `name`, or raises LedError. With `session`, it uses the session bus."""
        if is_glob(arguments.text("name", name)):
            raise InvalidValueError(f"{quoted(name)} is no name; `leds()` gives every LED")
        self._address, self._is_session_bus = default_address(session), session
        self._name = self._client.find_leds(name)[0].name
        self._callback: tuple[Callable[[Led], object], Callback] | None = None

    def __repr__(self) -> str:
        return f"Led({self._name!r})"

    def __eq__(self, other: object) -> bool:
        """Tells whether both are the LED of one name on one daemon."""
        if not isinstance(other, Led):
            return NotImplemented
        return self._name == other._name and is_same_bus(
            *(x._session().bus.address for x in (self, other))
        )

    def __hash__(self) -> int:
        return hash(self._name)

    def set(self, value: str, fade: float = 0) -> None:
        """Sets the brightness, the colour or both, within `fade` seconds, and switches on."""
        self._client.change(self._name, arguments.value(value), arguments.ms("fade", fade))

    def on(self, fade: float = 0) -> None:
        """Switches on within `fade` seconds, and ends idle dimming. From 0% it goes to full."""
        self._client.switch(self._name, "on", arguments.ms("fade", fade))

    def off(self, fade: float = 0) -> None:
        """Switches off within `fade` seconds. The brightness is kept for `on`."""
        self._client.switch(self._name, "off", arguments.ms("fade", fade))

    def toggle(self, fade: float = 0) -> None:
        """Switches off if the LED is lit, and else on, within `fade` seconds."""
        self._client.switch(self._name, "toggle", arguments.ms("fade", fade))

    def fade(self, brightness: float, seconds: float) -> None:
        """Fades to a brightness from 0 to 1, and switches on. Returns once it has started."""
        value = arguments.percent("brightness", brightness)
        self._client.change(self._name, value, arguments.ms("seconds", seconds))

    def blink(
        self,
        value: str = "last",
        period: float | None = None,
        count: int | None = None,
        *,
        on_time: float | None = None,
        off_time: float | None = None,
    ) -> None:
        """Blinks between `value` and dark, `count` times or until `stop`. Returns at once.

        "last" is the brightness that is set. Give a `period`, by default 1 s, or else `on_time`
        and `off_time`, each by default 1 s. It changes no setting.
        """
        self._play(arguments.blink(arguments.value(value), period, on_time, off_time), count)

    def play(self, steps: Iterable[tuple[str, float]], count: int | None = None) -> None:
        """Shows each value for so many seconds, `count` times or until `stop`. Returns at once.

        `steps` is up to 128 pairs, as in [("red", 0.2), ("off", 0.2), ("blue", 1)].
        """
        self._play(arguments.steps(steps), count)

    def breathe(self, value: str = "last", period: float = 1, count: int | None = None) -> None:
        """Fades up to `value` and down in each `period`, `count` times or until `stop`."""
        self._play(patterns.breathe(arguments.value(value), arguments.ms("period", period)), count)

    def stop(self) -> None:
        """Ends a pattern. A fade stays where it is."""
        self._client.stop(self._name)

    def wait(self, timeout: float | None = None) -> bool:
        """Waits until the fade or the pattern has ended. Returns False if `timeout` comes first."""
        left_s = float("inf") if timeout is None else arguments.number("timeout", timeout)
        end_s, session = time.monotonic() + left_s, self._session()
        news: SimpleQueue[bool] = SimpleQueue()

        def hear(_path: str) -> None:
            if news.empty() and not ((led := session.mirror.led(self._name)) and led.effect):
                news.put(True)

        try:
            session.listeners.add(hear)
            session.follow(self._name)
            limit_s = max(left_s, _LEAST_ANSWER_S)
            while True:
                client = Client(session.bus, timeout_s=min(limit_s, session.bus.timeout_s))
                if not client.find_leds(self._name)[0].effect:
                    return True
                is_heard = session.sync(min(end_s - time.monotonic(), _ASK_EVERY_S))
                take_from(news, min(end_s - time.monotonic(), _ASK_EVERY_S if is_heard else 0.05))
                if (limit_s := end_s - time.monotonic()) <= 0:
                    return False
        except NoAnswerError:
            if time.monotonic() < end_s:
                raise
            return False
        finally:
            session.listeners.discard(hear)

    def hold(
        self,
        value: str,
        blink: float | None = None,
        priority: int = 0,
        reason: str = "",
        *,
        on_time: float | None = None,
        off_time: float | None = None,
    ) -> AbstractContextManager[None]:
        """Shows `value` above the setting, for the length of a `with` block.

        `blink` is a period; `on_time` and `off_time` give an uneven blink instead. The hold of the
        highest `priority` shows, and `source` names its `reason`. Entering the block raises
        LedError if it cannot be held. The hold is taken again after a restart of the daemon or the
        bus, and ends with this program, however that ends.
        """
        shape = patterns.steady(arguments.value(value))
        if (blink is not None and arguments.ms("blink", blink)) or (on_time, off_time) != (
            None,
            None,
        ):
            shape = arguments.blink(value, blink, on_time, off_time)
        rank, why = arguments.whole("priority", priority, -(1 << 31)), _reason(reason)
        return Block(self._session, self._name, hold_call(self._name, shape, why, rank))

    def wake(self) -> None:
        """Ends idle dimming and starts the idle time anew, as a touch does."""
        self._client.wake(self._name)

    def keep_awake(self, reason: str = "") -> AbstractContextManager[None]:
        """Prevents idle dimming during a `with` block. It is taken again, as a hold is."""
        return Block(self._session, self._name, keep_awake_call(self._name, _reason(reason)))

    @property
    def name(self) -> str:
        """Gives the LED's name, as the config spells it."""
        return self._name

    @property
    def levels(self) -> list[float]:
        """Gives the current of each level, in mA."""
        return list(self._read().levels)

    @property
    def source(self) -> str:
        """Says why it shows what it does: "setting", "fade", "pattern" or "hold: REASON"."""
        return self._read().source

    @property
    def is_lit(self) -> bool:
        """Tells whether current flows at this moment, whatever the setting is."""
        return self._read().level > 0

    @property
    def brightness(self) -> float:
        """Reads or sets the brightness, from 0 to 1. Setting it does not switch on."""
        return self._read().brightness

    @brightness.setter
    def brightness(self, share: float) -> None:
        self._client.set_number(self._name, "Brightness", arguments.number("brightness", share))

    @property
    def level(self) -> int:
        """Reads the level on the wires, where 0 is dark, or sets it. That does not switch on."""
        return self._read().level

    @level.setter
    def level(self, level: int) -> None:
        self._client.set_number(self._name, "Level", arguments.number("level", level))

    @property
    def current(self) -> float:
        """Reads the mA on the wires, or sets the nearest level. That does not switch on."""
        return self._read().current

    @current.setter
    def current(self, current_ma: float) -> None:
        self._client.set_number(self._name, "Current", arguments.number("current", current_ma))

    @property
    def enabled(self) -> bool:
        """Reads or sets whether the LED is switched on."""
        return self._read().enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._client.set_flag(self._name, "Enabled", arguments.flag("enabled", enabled))

    @property
    def automatic(self) -> bool:
        """Reads or sets whether the room's light and the night may change it."""
        return self._read().automatic

    @automatic.setter
    def automatic(self, automatic: bool) -> None:
        self._client.set_flag(self._name, "Automatic", arguments.flag("automatic", automatic))

    @property
    def idle(self) -> bool:
        """Tells whether an idle stage is in force."""
        return self._read().idle

    @property
    def night(self) -> bool:
        """Tells whether the `night` of its [auto.LED] table limits it now."""
        if (night := self._read().night) is None:
            raise NoSuchAttributeError("the running ledctld is older than 0.4.0, and has no night")
        return night

    @property
    def channels(self) -> list[str]:
        """Reads or sets the channels that are switched on, such as ["LED1"] or "all"."""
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
        """Reads or sets red, green and blue, each from 0 to 1. It also takes "red".

        Setting it does not switch on. An LED with no colour has no such attribute.
        """
        if not (color := self._read().color):
            raise NoSuchAttributeError(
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
        """Holds a function that is given this Led after each change, or None.

        It runs on a thread of the library's. It is None again in a forked child, and once its
        simulator has ended.
        """
        function, callback = self._callback or (None, None)
        return function if callback and callback.session is self._session() else None

    @when_changed.setter
    def when_changed(self, function: Callable[["Led"], object] | None) -> None:
        if function is not None and not callable(function):
            raise InvalidValueError("when_changed takes a function or None; leave out its ()")
        if inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(
            type(function).__call__
        ):
            raise InvalidValueError(
                "when_changed takes no `async def`; from a plain function, start it with "
                "asyncio.run_coroutine_threadsafe"
            )
        if self._callback:
            self._callback[1].stop()
        self._callback = None
        if function is not None:
            session = self._session()
            session.follow(self._name)
            session.sync(session.bus.timeout_s)
            self._callback = function, Callback(session, self._name, lambda: function(self))
            self._callback[1].start()

    def _session(self) -> Session:
        return registry.session_for(self._address, self._is_session_bus)

    @property
    def _client(self) -> Client:
        return self._session().client

    def _read(self) -> LedState:
        return self._client.find_leds(self._name)[0]

    def _play(self, pattern: patterns.Pattern, count: int | None) -> None:
        repeat = patterns.FOREVER if count is None else arguments.whole("count", count, 1)
        self._client.play(self._name, pattern, repeat)


def _reason(given: str) -> str:
    return (
        arguments.text("reason", given) or os.path.basename(sys.argv[0] if sys.argv else "")[:100]
    )


def leds(session: bool = False) -> list[Led]:
    """Returns every LED of the daemon's config. Raises LedError, as an Led's calls do."""
    client = registry.session_for(default_address(session), session).client
    return [Led(led.name, session) for led, _ in client.leds()]


def apply_scene(name: str, fade: float = 0, session: bool = False) -> None:
    """Applies [scene.NAME] of the config within `fade` seconds: all of it, or else none.

    Raises LedError for an unknown name, or if one of its chips is missing or in fault.
    """
    client = registry.session_for(default_address(session), session).client
    client.apply_scene(arguments.text("name", name), arguments.ms("fade", fade))
