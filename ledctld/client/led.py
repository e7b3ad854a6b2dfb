"""The public class and functions of `ledctld.client`. Import them from that package."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager

from ledctld.client import arguments, patterns, registry
from ledctld.client.callbacks import Callback
from ledctld.client.calls import Client, hold_call, is_glob, keep_awake_call, limit_call
from ledctld.client.errors import NoSuchAttributeError
from ledctld.client.hold_block import HoldBlock
from ledctld.client.records import LedState
from ledctld.client.session import Session
from ledctld.client.waiting import wait_while
from ledctld.vocabulary.bus_address import default_address, is_same_bus
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import quoted
from ledctld.vocabulary.values import parse_step


class Led:
    """One LED of the daemon's config.

    Times are in seconds. A value is a string, as ledctl takes it: "50%", "12mA", "7" (a level),
    "max", "off", "+10%", "red" or "50% #ff8000".

    Each call blocks until the daemon has answered, and raises LedError if it fails. For a bad
    argument, the error is also a ValueError. It is an UnavailableError if the chip is missing or in
    fault, if the daemon is absent for 3 s, or if it does not answer within 15 s. You can make calls
    from any thread, signal handler or finalizer.
    """

    # Slots make assigning to a misspelt attribute an error, instead of silently doing nothing.
    __slots__ = ("__weakref__", "_address", "_callback", "_is_session_bus", "_name")

    def __init__(self, name: str, session: bool = False) -> None:
        """Looks up the LED `name`, or raises LedError. `session` selects the session bus."""
        if is_glob(arguments.text("name", name)):
            raise InvalidValueError(
                f"{quoted(name)} is a pattern, not a name; use `leds()` for every LED"
            )
        self._address, self._is_session_bus = default_address(session), session
        self._name = self._client.find_leds(name)[0].name
        self._callback: tuple[Callable[[Led], object], Callback] | None = None

    def __repr__(self) -> str:
        return f"Led({self._name!r})"

    def __eq__(self, other: object) -> bool:
        """Two Led objects are equal if they have the same name and use the same daemon."""
        if not isinstance(other, Led):
            return NotImplemented
        return self._name == other._name and is_same_bus(
            *(x._session().bus.address for x in (self, other))
        )

    def __hash__(self) -> int:
        return hash(self._name)

    def set(self, value: str, fade: float = 0) -> None:
        """Sets the brightness, the colour or both, and switches the LED on.

        With `fade`, the change takes that many seconds, but the call returns at once. A value in mA
        is saved as that current, whatever the config later says.
        """
        self._client.change(self._name, arguments.value(value), arguments.ms("fade", fade))

    def on(self, fade: float = 0) -> None:
        """Returns to the last light that was lit, within `fade` seconds, and ends idle dimming."""
        self._client.switch(self._name, "on", arguments.ms("fade", fade))

    def off(self, fade: float = 0) -> None:
        """Switches off within `fade` seconds. The brightness is kept for `on`."""
        self._client.switch(self._name, "off", arguments.ms("fade", fade))

    def toggle(self, fade: float = 0) -> None:
        """Switches the LED off if it is lit, and on if it is not, within `fade` seconds."""
        self._client.switch(self._name, "toggle", arguments.ms("fade", fade))

    def forget(self) -> None:
        """Drops the saved setting, so that the config's brightness and colour apply again."""
        self._client.forget(self._name)

    def fade(self, brightness: float, seconds: float) -> None:
        """Starts a fade to a brightness from 0 to 1, and switches on. Does not wait for it."""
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

        The value "last" means the brightness that `on` gives. One blink takes `period`, which is
        1 s by default. You can give `on_time` and `off_time` instead; if you give only one of them,
        the other is 1 s. Blinking does not change the setting.
        """
        self._play(arguments.blink(arguments.value(value), period, on_time, off_time), count)

    def play(self, steps: Iterable[tuple[str, float]], count: int | None = None) -> None:
        """Plays a list of (value, seconds) steps, `count` times or until `stop`. Returns at once.

        There can be up to 128 steps, as in [("red", 0.2), ("off", 0.2), ("blue", 1)].
        """
        self._play(arguments.steps(steps), count)

    def breathe(self, value: str = "last", period: float = 1, count: int | None = None) -> None:
        """Fades up to `value` and down in each `period`, `count` times or until `stop`."""
        self._play(patterns.breathe(arguments.value(value), arguments.ms("period", period)), count)

    def stop(self) -> None:
        """Ends the pattern if there is one, and otherwise stops the fades where they are."""
        self._client.stop(self._name)

    def wait(self, timeout: float | None = None) -> bool:
        """Waits until the LED's fades and its pattern have ended, including the fade of a limit.

        Returns False if `timeout` comes first.
        """
        left_s = float("inf") if timeout is None else arguments.number("timeout", timeout)
        return wait_while(
            self._session(), self._name, lambda led: led.changing or bool(led.effect), left_s
        )

    def hold(
        self,
        value: str,
        blink: float | None = None,
        priority: int = 0,
        reason: str = "",
        *,
        on_time: float | None = None,
        off_time: float | None = None,
        anyway: bool = False,
    ) -> AbstractContextManager[None]:
        """Shows `value` instead of the setting, for the length of a `with` block.

        To blink, give a period as `blink`, or give `on_time` and `off_time`. If there are several
        holds, the one with the highest `priority` shows, and `source` gives its `reason`. Entering
        the block raises LedError if the daemon refuses the hold. The hold outlasts a restart of the
        daemon or the bus. It ends when this program ends, even if it is killed.

        With `anyway`, the block runs even if the hold cannot be taken. A warning is then logged,
        and the hold is taken as soon as it can be. An LED without colours ignores the colour.
        """
        shape = arguments.hold(value, blink, on_time, off_time)
        rank, why = arguments.whole("priority", priority, -(1 << 31)), _reason(reason)
        if arguments.flag("anyway", anyway):
            parse_step(value)  # a mistyped value is a mistake in the program, so it still raises
        call = hold_call(self._name, shape, why, rank)
        return HoldBlock(self._session, self._name, call, anyway)

    def limit(self, value: str, fade: float = 0, reason: str = "") -> AbstractContextManager[None]:
        """Caps the LED at `value` for the length of a `with` block, without changing its setting.

        If the LED is brighter than `value`, it dims within `fade` seconds. The limit also caps
        fades, patterns, and holds with a priority below 100. Like a hold, it outlasts a
        restart of the daemon or the bus, and it ends when this program does.
        """
        fade_ms = arguments.ms("fade", fade)
        call = limit_call(self._name, arguments.value(value), _reason(reason), fade_ms)
        return HoldBlock(self._session, self._name, call)

    def start_hold(
        self,
        name: str,
        value: str,
        seconds: float | None = None,
        blink: float | None = None,
        priority: int = 0,
    ) -> None:
        """Shows `value` instead of the setting for `seconds` or, with None, until `release(name)`.

        The call returns at once, and the hold goes on after this program has ended. It replaces any
        hold or limit of this LED that has the same name. `blink` and `priority` are as for `hold`.
        """
        ms = 0 if seconds is None else arguments.ms("seconds", seconds)
        if seconds is not None and not ms:
            raise InvalidValueError("seconds must be 0.001 or more, or None for no time limit")
        shape, rank = (
            arguments.hold(value, blink),
            arguments.whole("priority", priority, -(1 << 31)),
        )
        self._client.hold_named(self._name, arguments.text("name", name), shape, rank, ms)

    def start_limit(self, name: str, value: str, fade: float = 0) -> None:
        """Caps the LED at `value` until `release(name)`, even after this program has ended.

        A brighter LED dims within `fade` seconds, but the call returns at once. The limit replaces
        any hold or limit of this LED that has the same name.
        """
        name, fade_ms = arguments.text("name", name), arguments.ms("fade", fade)
        self._client.limit_named(self._name, name, arguments.value(value), fade_ms)

    def release(self, name: str) -> None:
        """Ends the hold or limit that has this name, whoever started it. There need not be one."""
        self._client.release_named(self._name, arguments.text("name", name))

    def wake(self) -> None:
        """Ends idle dimming and restarts the idle timer, as a touch does."""
        self._client.wake(self._name)

    def keep_awake(self, reason: str = "") -> AbstractContextManager[None]:
        """Prevents idle dimming during a `with` block. Like a hold, it outlasts restarts."""
        return HoldBlock(self._session, self._name, keep_awake_call(self._name, _reason(reason)))

    @property
    def name(self) -> str:
        """The LED's name, as it is written in the config."""
        return self._name

    @property
    def levels(self) -> list[float]:
        """The current of each level in `current_unit`, starting with level 0."""
        return list(self._read().levels)

    @property
    def current_unit(self) -> str:
        """The unit of `current` and `levels`: "mA", or "%" if the config gives no `full_scale`."""
        return self._read().current_unit

    @property
    def trigger(self) -> str:
        """The kernel trigger that drives the LED at this moment, such as "mmc0", or ""."""
        return self._read().trigger

    @property
    def source(self) -> str:
        """What controls the light now: "setting", "fade", "pattern" or "hold: REASON"."""
        return self._read().source

    @property
    def state(self) -> str:
        """The health of the LED's chip: "ok", "missing" or "fault"."""
        return self._client.chip_at(self._read().chip).state

    @property
    def error(self) -> str:
        """What is wrong with the LED's chip and how to fix it, or "" while `state` is "ok"."""
        return self._client.chip_at(self._read().chip).error

    @property
    def is_lit(self) -> bool:
        """Whether current is flowing at this moment, whatever the setting is."""
        return self._read().level > 0

    @property
    def brightness(self) -> float:
        """The brightness setting, from 0 to 1. Assigning to it does not switch the LED on."""
        return self._read().brightness

    @brightness.setter
    def brightness(self, share: float) -> None:
        self._client.set_number(self._name, "Brightness", arguments.number("brightness", share))

    @property
    def level(self) -> int:
        """The level that the chip shows; 0 is dark.

        Assigning changes the setting, and does not switch the LED on.
        """
        return self._read().level

    @level.setter
    def level(self, level: int) -> None:
        self._client.set_number(self._name, "Level", arguments.number("level", level))

    @property
    def current(self) -> float:
        """The current that the chip shows, in `current_unit`.

        Assigning sets that current, which shows as the nearest level, and does not switch the LED
        on.
        """
        return self._read().current

    @current.setter
    def current(self, current_ma: float) -> None:
        self._client.set_number(self._name, "Current", arguments.number("current", current_ma))

    @property
    def enabled(self) -> bool:
        """Whether the LED is switched on. You can assign to it."""
        return self._read().enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._client.set_flag(self._name, "Enabled", arguments.flag("enabled", enabled))

    @property
    def automatic(self) -> bool:
        """Whether ambient light and night may change the LED. You can assign to it."""
        return self._read().automatic

    @automatic.setter
    def automatic(self, automatic: bool) -> None:
        self._client.set_flag(self._name, "Automatic", arguments.flag("automatic", automatic))

    @property
    def idle(self) -> bool:
        """Whether the LED is in one of its idle stages."""
        return self._read().idle

    @property
    def night(self) -> bool:
        """Whether the `night` in the LED's [auto.NAME] table is limiting it now."""
        return self._read().night

    @property
    def channels(self) -> list[str]:
        """The channels that are switched on. Assign a list such as ["LED1"], "all" or "none"."""
        return list(self._read().enabled_channels)

    @channels.setter
    def channels(self, channels: Iterable[str]) -> None:
        given = channels.replace(",", " ").split() if isinstance(channels, str) else channels
        names = [
            arguments.text("a channel", n) for n in arguments.several("channels", given, '["LED1"]')
        ]
        is_none = [name.lower() for name in names] == ["none"]
        self._client.set_channels(self._name, [] if is_none else names)

    @property
    def color(self) -> tuple[float, float, float]:
        """The colour as red, green and blue, each from 0 to 1.

        You can assign three numbers or a string such as "red", which does not switch the LED on. An
        LED that is not a colour LED has no such attribute.
        """
        if not (color := self._read().color):
            raise NoSuchAttributeError(
                f"{self._name} is not a colour LED; only a chip with `rgb` in its table has one"
            )
        return color

    @color.setter
    def color(self, color: str | Sequence[float]) -> None:
        _ = self.color  # raises a clear error if this is not a colour LED
        if isinstance(color, str):
            self._client.fade_color(self._name, color)
            return
        shares = arguments.several("color", color, '(1, 0.5, 0) or "red"')
        if len(shares) != 3:
            raise InvalidValueError("color must be three numbers, such as (1, 0.5, 0)")
        red, green, blue = (arguments.number("each component of color", share) for share in shares)
        self._client.set_color(self._name, (red, green, blue))

    @property
    def when_changed(self) -> Callable[["Led"], object] | None:
        """A function that is called with this Led after each change, or None.

        The function runs on a separate thread. The attribute is reset to None in a forked child,
        and when the simulator in which it was set has ended.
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
                "when_changed cannot be an `async def`; use a plain function that calls "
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
    """Returns the reason for a hold, which defaults to the program's name."""
    return (
        arguments.text("reason", given) or os.path.basename(sys.argv[0] if sys.argv else "")[:100]
    )


def leds(session: bool = False) -> list[Led]:
    """Returns every LED of the daemon's config. Raises LedError, as the methods of Led do."""
    client = registry.session_for(default_address(session), session).client
    return [Led(led.name, session) for led, _ in client.leds()]


def apply_scene(name: str, fade: float = 0, session: bool = False) -> None:
    """Applies [scene.NAME] of the config, with a fade of `fade` seconds.

    Raises LedError if the name is unknown, or if one of the scene's chips is missing or in fault.
    In that case no LED changes.
    """
    client = registry.session_for(default_address(session), session).client
    client.apply_scene(arguments.text("name", name), arguments.ms("fade", fade))
