"""One LED's requests: each is checked, and then becomes a setting or an effect.

A write counts as the LED's `setting` only once the wires carry it. If they
cannot, the LED goes back to the last setting that did.
"""

import asyncio
from collections.abc import Callable, Iterable
from typing import TypeVar

from ledctld.drivers.chip import Chip
from ledctld.lights.player import Layer, Player, make_look
from ledctld.lights.setting import Setting, check_channels
from ledctld.lights.timeline import FOREVER, Pattern, Timeline, check_pattern
from ledctld.vocabulary.errors import InvalidValueError, UnavailableError
from ledctld.vocabulary.scale import Scale, check_share
from ledctld.vocabulary.spec import LedSpec, SceneEntry
from ledctld.vocabulary.values import Color

T = TypeVar("T")


class Led:
    def __init__(
        self, spec: LedSpec, chip: Chip, setting: Setting, save: Callable[[str, Setting], None]
    ) -> None:
        self.spec, self.chip, self.setting = spec, chip, setting
        self.player = Player(spec, chip, setting)
        self._save = save
        self._requests = self._confirmed = 0

    @property
    def enabled_channels(self) -> list[str]:
        channels = self.setting.channels
        return sorted(self.spec.channel_sets[-1] if channels is None else channels)

    def set_brightness(self, brightness: float) -> asyncio.Future[None]:
        return self._write_brightness(check_share("Brightness", brightness), None)

    def set_level(self, level: int) -> asyncio.Future[None]:
        return self._write_brightness(self._scale.brightness_of_level(level), None)

    def set_current(self, current_ma: float) -> asyncio.Future[None]:
        return self._write_brightness(self._scale.brightness_of_current(current_ma), None)

    def set_enabled(self, enabled: bool) -> asyncio.Future[None]:
        return self._write(self.player.setting._replace(enabled=enabled), None)

    def set_channels(self, names: Iterable[str]) -> asyncio.Future[None]:
        channels = check_channels(self.spec, names)
        chosen = None if channels == frozenset(self.spec.channels) else channels
        return self._write(self.player.setting._replace(channels=chosen), None)

    def set_color(self, color: Color) -> asyncio.Future[None]:
        red, green, blue = (check_share("each share of Color:", share) for share in color)
        return self._write(self.player.setting._replace(color=(red, green, blue)), None)

    def step(self, levels: int) -> asyncio.Future[int]:
        brightness = self._scale.step(self._relative_base(), levels)
        return self._write_brightness(brightness, self._scale.level(brightness))

    def adjust(self, delta: float) -> asyncio.Future[float]:
        brightness = self._scale.adjust(self._relative_base(), delta)
        return self._write_brightness(brightness, brightness)

    def fade(self, brightness: float, ms: int) -> None:
        setting = self.player.setting._replace(brightness=check_share("brightness", brightness))
        self.chip.require_ok()
        self._fade_to(setting, ms, self.player.now_ns())

    def enter_scene(self, entry: SceneEntry, ms: int, start_ns: int) -> None:
        old = self.player.setting
        setting = Setting(entry.brightness, True, old.channels, entry.color or old.color)
        self._fade_to(setting, ms, start_ns)

    def play(self, pattern: Pattern, repeat: int) -> None:
        check_pattern(pattern)
        if repeat < 1 and repeat != FOREVER:
            raise InvalidValueError(f"repeat {repeat} is out of range; valid: 1 or more, or -1")
        self.chip.require_ok()
        player = self.player
        if player.setting.enabled:
            timeline = Timeline(pattern, repeat, player.position(), player.now_ns())
            player.effect = Layer("pattern", timeline)
            player.render()

    def stop(self) -> asyncio.Future[None]:
        if self.chip.state == "ok":
            return self._write_brightness(self._relative_base(), None)
        self.player.effect = None  # or it would come back with the chip
        return self.refresh()

    def refresh(self) -> asyncio.Future[None]:
        """Shows the topmost layer. Cannot fail: a chip that is away gets it on its return."""
        done = asyncio.get_running_loop().create_future()
        self.player.render(lambda _: done.set_result(None))
        return done

    def take_over(self, old: "Led") -> None:
        """Carries on the effect and the holds of the LED that had this name before a reload."""
        self.player.effect = old.player.effect
        self.player.holds = {
            hold_id: hold
            if hold.channels in self.spec.channel_sets
            else hold._replace(channels=None)
            for hold_id, hold in old.player.holds.items()
        }
        if self.spec.restore and not old.spec.restore:
            self._save(self.spec.name, self.setting)

    @property
    def _scale(self) -> Scale:
        return self.player.look.scale

    def _relative_base(self) -> float:
        """In mid-fade, "one down" means down from the light, not from where it is heading."""
        return self.player.position() if self.player.fading() else self.player.setting.brightness

    def _write_brightness(self, brightness: float, result: T) -> asyncio.Future[T]:
        return self._write(self.player.setting._replace(brightness=brightness), result)

    def _write(self, setting: Setting, result: T) -> asyncio.Future[T]:
        self.chip.require_ok()
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        serial = self._next_request()

        def settled(error: UnavailableError | None) -> None:
            if error:
                self.player.use(self.setting)
                self.player.render()
                done.set_exception(error)
            else:
                self._confirm(serial, setting)
                done.set_result(result)

        self.player.effect = None
        self.player.use(setting)
        self.player.render(settled)
        return done

    def _fade_to(self, setting: Setting, ms: int, start_ns: int) -> None:
        player = self.player
        origin = player.position()
        if setting.color != player.setting.color:
            # Start from the same level, which the new colour may put at another brightness.
            marks = make_look(self.spec, setting.channels, setting.color).scale.marks
            origin = marks[min(self._scale.level(origin), len(marks) - 1)]
        timeline = Timeline([(setting.brightness, ms)], 1, origin, start_ns)
        player.effect = Layer("fade", timeline) if ms and setting.enabled else None
        player.use(setting)
        self._confirm(self._next_request(), setting)
        player.render(time_ns=start_ns)

    def _next_request(self) -> int:
        self._requests += 1
        return self._requests

    def _confirm(self, serial: int, setting: Setting) -> None:
        # A fade counts at once, so it may overtake a write that is still on its way.
        if serial > self._confirmed:
            self._confirmed, self.setting = serial, setting
            if self.spec.restore:
                self._save(self.spec.name, setting)
            self.player.on_change()
