"""Turns each request into an LED's next state. Nothing else decides what a request means.

The methods have no side effects. They raise InvalidValueError or UnsupportedError for a bad
request. Changes such as +10% start from the limited light, as fades do; see fade_planner.py.
"""

from collections.abc import Iterable

from ledctld.lights.fade_planner import FadePlanner
from ledctld.lights.frames import Frame, State, frame_at, origin_of
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import AutoCap, OverridesEdit
from ledctld.lights.patterns import Pattern, check_repeat, fit_layer, read_pattern
from ledctld.lights.scale import Scale, check_share
from ledctld.lights.setting import (
    NOTHING_SET,
    Setting,
    check_channels,
    lit_again,
    resolve,
    unit_of,
    with_last_lit,
    with_value,
)
from ledctld.lights.status import keeps_dark, limit_level, limit_level_at
from ledctld.lights.timeline import NS_PER_MS, Layer, Timeline
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import SceneEntry
from ledctld.vocabulary.text import choices, quoted
from ledctld.vocabulary.values import Target, Unit, Value

_SWITCH_WORDS = ("on", "off", "toggle")
_LIFTED_BY_ON: tuple[AutoCap, ...] = ("daylight", "night")
_JUST_LIT = 0.001  # any brightness above 0 gives at least the lowest level


class Transitions:
    """Offers one method for each kind of request. Each returns the state that follows."""

    def __init__(
        self, level_maps: LevelMaps, state: State, now_ns: int, ambient: float | None
    ) -> None:
        """Starts from `state`. `ambient` is the brightness that a light sensor last asked for."""
        self._level_maps, self._now_ns, self._ambient = level_maps, now_ns, ambient
        self._state = state = state.at(now_ns)
        self._setting, self._resolved = state.setting, state.resolved
        self._fades = FadePlanner(level_maps, state, now_ns)

    # Property writes, and the methods that leave Enabled as it is.

    def set_value(self, value: Value, ms: int = 0) -> State:
        self._scale(self._setting).brightness_of(value)  # raises if it is out of range
        return self._set_brightness(with_value(self._level_maps, self._setting, value), ms)

    def move(self, change: Value) -> State:
        """Applies the D-Bus method Step or Adjust.

        During a fade, the change starts from the brightness that the fade has reached, and not from
        its target.
        """
        is_fading = self._fades.brightness_leg and self._setting.enabled
        base = self._fades.light().brightness if is_fading else self._resolved.brightness
        return self._set_brightness(self._stepped(self._setting, base, change), 0)

    def set_enabled(self, enabled: bool) -> State:
        stays_on = enabled and self._setting.enabled
        return self._go(self._setting._replace(enabled=enabled), None if stays_on else 0, None)

    def set_channels(self, names: Iterable[str]) -> State:
        spec = self._level_maps.spec
        channels = check_channels(spec, names)
        chosen = None if channels == frozenset(spec.channels) else channels
        return self._go(self._setting._replace(channels=chosen), None, None)

    def set_color(self, color: Color, ms: int = 0) -> State:
        red, green, blue = (check_share("each share of Color:", share) for share in color)
        return self._go(self._setting._replace(color=(red, green, blue)), None, ms)

    # Requests that take a value as the user typed it.

    def change(self, target: Target, ms: int, stays_lit: bool = False) -> State:
        """Applies `ledctl set`: an absolute or relative value, a colour, or both.

        With `stays_lit`, a step down stops at level 1.
        """
        value, color = target
        self._level_maps.check_kind(value, color)
        is_enabled, color_ms = self._setting.enabled, ms if color else None
        if value is None:
            assert color
            if is_enabled and self._resolved.brightness:
                return self.set_color(color, ms)
            return self._go(self._switched_on()._replace(color=color), ms, ms)
        setting = self._setting._replace(enabled=True, color=color or self._setting.color)
        if not value.relative:
            self._scale(setting).brightness_of(value)  # raises if it is out of range
            return self._go(with_value(self._level_maps, setting, value), ms, color_ms)
        if not is_enabled and (value.amount <= 0 or not self._limit_level):
            return self._state
        direction, leg = 1 if value.amount > 0 else -1, self._fades.brightness_leg
        if leg and leg.direction != direction:
            base = self._fades.light().brightness
        else:  # count from the last change's target, so that the repeats of a key add up
            base = self._resolved.brightness if is_enabled else 0.0
        return self._go(self._stepped(setting, base, value, stays_lit), ms, color_ms, direction)

    def switch(self, word: str, ms: int) -> State:
        """Switches on or off, or toggles.

        Switching on also ends idle dimming. If daylight or night keeps the LED dark, it lifts that
        cap, as overrides.py describes. A toggle switches on in these cases, since the user sees a
        dark LED.
        """
        position = word.strip().lower()
        if position not in _SWITCH_WORDS:
            raise InvalidValueError(f"unknown state {quoted(word)}; {choices(word, _SWITCH_WORDS)}")
        state = self._state
        to_lift = [kind for kind in _LIFTED_BY_ON if keeps_dark(self._level_maps, state, kind)]
        is_kept_dark = to_lift or keeps_dark(self._level_maps, state, "idle")
        is_fading_out = self._setting.enabled and self._fades.light(with_limits=False).output.level
        is_lit = state.pattern or self._is_on or is_fading_out
        if position == "off" or (position == "toggle" and is_lit and not is_kept_dark):
            has_light = self._fades.light(with_pattern=True).brightness
            return self._go(self._setting._replace(enabled=False), ms if has_light else 0, None)
        table = state.overrides.woken(self._now_ns)
        for kind in to_lift:
            table = table.with_lifted(kind, True)
        uncapped = self._after(self._with_new_limits(state._replace(overrides=table)))
        if ms and (to_lift or state.cap("idle")):
            # The setting is often on already, so the LED would jump unless it fades from the cap.
            return uncapped._switch_on(ms, frame_at(self._level_maps, state, self._now_ns))
        return uncapped._switch_on(ms, None)

    def enter_scene(self, entry: SceneEntry, ms: int) -> State:
        """Applies a scene's entry. It never raises, so that a scene is never half applied."""
        color = entry.color if self._level_maps.spec.rgb else None
        setting = self._setting._replace(enabled=True, color=color or self._setting.color)
        return self._go(with_value(self._level_maps, setting, entry.value), ms, color and ms)

    def follow(self, brightness: float | None, ms: int) -> State:
        """Goes to the brightness that a light sensor asks for. None changes nothing.

        This never switches the LED on or off, or ends a pattern.
        """
        if brightness is None or not self._resolved.brightness or not self._setting.automatic:
            return self._state
        setting = self._with_share(self._setting, self._kept_lit(brightness))
        state = self._after(self._state._replace(pattern=None))._set_brightness(setting, ms)
        return state._replace(pattern=self._state.pattern, is_manual=False)

    def set_automatic(self, automatic: bool) -> State:
        """Sets the Automatic property.

        While it is false, the light sensor, daylight and night are ignored. Setting it to true also
        restores a night or daylight cap that a user had lifted by switching the LED on.
        """
        table = self._state.overrides
        if automatic:
            table = table.with_lifted("daylight", False).with_lifted("night", False)
        setting = self._setting._replace(automatic=automatic)
        return self._with_new_limits(self._state._replace(setting=setting, overrides=table))

    def forget(self) -> State:
        resolved = resolve(self._level_maps, NOTHING_SET)
        return State(NOTHING_SET, resolved, overrides=self._state.overrides)

    # Patterns and overrides.

    def play(self, pattern: Pattern, repeat: int, must_show: bool) -> State:
        """Starts a pattern. With `must_show`, it shows even if the setting would be dark."""
        steps = read_pattern(pattern, self._level_maps, self._setting)
        check_repeat(repeat)
        if not must_show and not self._setting.enabled:
            return self._state
        origin = origin_of(self._fades.light(with_pattern=True), self._level_maps, self._resolved)
        texts = [value for value, _ in pattern if isinstance(value, str)]
        timeline = Timeline(steps, repeat, origin, self._now_ns, texts)
        if old := self._state.pattern:
            timeline = timeline.in_phase_with(old.timeline)
        layer = fit_layer(self._level_maps, Layer("pattern", timeline, must_show))
        return self._state._replace(pattern=layer)

    def stop(self) -> State:
        """Ends the pattern. Without one, the point that a fade has reached becomes the setting."""
        if self._state.pattern or not self._state.fade:
            return self._state._replace(pattern=None)
        light, setting = self._fades.light(), self._setting
        if self._fades.color_leg and light.output.level:
            setting = setting._replace(color=light.color)
        if light.brightness:
            setting = setting._replace(enabled=True)
        # If the light has reached a limit, the fade's higher target gives the same light.
        scale, limit = self._scale(setting), self._limit_level
        target_level = min(scale.level(self._resolved.brightness), limit)
        if setting.enabled and target_level != scale.level(light.brightness):
            setting = self._with_share(
                setting, light.brightness, unit_of(self._level_maps, setting)
            )
        return self._go(setting, 0, 0)

    def override(self, edit: OverridesEdit) -> State:
        return self._with_new_limits(self._state._replace(overrides=edit(self._state.overrides)))

    # Helpers.

    @property
    def _is_on(self) -> bool:
        return self._resolved.enabled and self._resolved.is_lit_when_enabled

    @property
    def _limit_level(self) -> int:
        return limit_level_at(self._level_maps, self._state, self._now_ns)

    def _go(
        self,
        setting: Setting,
        brightness_ms: int | None,
        color_ms: int | None,
        direction: int = 0,
        start: Frame | None = None,
    ) -> State:
        """Returns the state with a new setting.

        That ends any pattern, unless the request only repeats the running fade. The times and
        `start` are as for `FadePlanner.plan`. `direction` is 1 for a step up, -1 for a step down,
        or else 0.
        """
        old, resolved = self._state, resolve(self._level_maps, setting)
        if resolved.is_lit_when_enabled:
            setting = setting._replace(last_lit=None)
        elif old.resolved.is_lit_when_enabled:
            setting = with_last_lit(self._level_maps, setting, old.setting)
        planned = self._fades.plan(resolved, brightness_ms, color_ms, start)
        fade, layer = planned or (None, None)
        is_repeat = layer and layer is old.fade and (brightness_ms or color_ms)
        if fade and fade.brightness and brightness_ms:
            fade = fade._replace(brightness=fade.brightness._replace(direction=direction))
        return State(
            setting._replace(fade=fade),
            resolved,
            layer,
            old.pattern if is_repeat else None,
            old.overrides,
            is_manual=old.is_manual or resolved.brightness != old.resolved.brightness,
        )

    def _set_brightness(self, setting: Setting, ms: int) -> State:
        """Goes to a setting with a new brightness. If the LED is fading off, that fade runs on."""
        return self._go(setting, ms if setting.enabled else None, None)

    def _switch_on(self, ms: int, start: Frame | None) -> State:
        """Switches on, with a fade of `ms`.

        If switching on has just ended idle dimming, daylight or night, `start` is the dimmed frame
        that was shown until now, and the fade begins there. Otherwise it is None.
        """
        leg = self._fades.brightness_leg
        is_slower = leg and leg.end_ns > self._now_ns + ms * NS_PER_MS
        if self._is_on and (is_slower if start else leg or not self._state.pattern):
            return self._go(self._setting, None, None)
        setting = self._switched_on()
        color_ms = None if setting.color == self._setting.color else ms
        return self._go(setting, ms, color_ms, start=start)

    def _switched_on(self) -> Setting:
        """Returns the setting that switching on gives.

        If the brightness is 0%, the one that a light sensor asks for is used instead of the last
        lit one.
        """
        setting = lit_again(self._level_maps, self._setting)
        if self._resolved.brightness or self._ambient is None or not setting.automatic:
            return setting
        return self._with_share(setting, self._kept_lit(self._ambient))

    def _after(self, state: State) -> "Transitions":
        return Transitions(self._level_maps, state, self._now_ns, self._ambient)

    def _scale(self, setting: Setting) -> Scale:
        """Returns the scale for the colour of `setting`, on the channels that are enabled now."""
        color = setting.color or self._level_maps.spec.color
        return self._level_maps.for_channels(self._resolved.channels, color).scale

    def _with_share(self, setting: Setting, share: float, unit: Unit = "brightness") -> Setting:
        """Returns the setting with a brightness from 0 to 1, which is recorded in this unit."""
        return with_value(self._level_maps, setting, self._scale(setting).value_in(unit, share))

    def _kept_lit(self, brightness: float) -> float:
        """Raises a sensor's brightness to `min_brightness`, and at least to the lowest level."""
        floor = self._scale(self._setting).nearest_brightness(self._level_maps.spec.min_brightness)
        return max(brightness, floor, _JUST_LIT)

    def _stepped(
        self, setting: Setting, base: float, change: Value, stays_lit: bool = False
    ) -> Setting:
        """Returns the setting after a relative change, such as +10%, from the brightness `base`.

        A step down stops at `min_brightness`. Under a limit, a step starts from the limited level
        and a step up stops at the limit. If the LED stays at the limit, the setting is unchanged,
        so that the user finds it as it was when the limit ends.

        The new brightness has the unit of the change, but a change in levels keeps the old unit.
        """
        scale, limit = self._scale(setting), self._limit_level

        def is_at_limit(brightness: float) -> bool:
            return bool(self._state.limits) and scale.level(brightness) >= limit

        was_at_limit = is_at_limit(base)
        if scale.level(base) > limit:
            base = scale.marks[limit]
        floor = scale.nearest_brightness(self._level_maps.spec.min_brightness)
        if stays_lit:
            floor = max(floor, scale.nearest_brightness(Value("level", 1)))
        moved = max(scale.move(base, change), floor if change.amount > 0 else min(floor, base))
        if is_at_limit(moved):
            if was_at_limit and is_at_limit(self._resolved.brightness):
                return setting
            moved = moved if scale.level(moved) == limit else max(scale.marks[limit], floor)
        if moved == self._resolved.brightness:
            return setting
        unit = unit_of(self._level_maps, setting) if change.unit == "level" else change.unit
        return self._with_share(setting, moved, unit)

    def _with_new_limits(self, state: State) -> State:
        """Adapts the running fade to `state`, in which the limits may have changed.

        A fade that was aiming at a limit which has now been raised or removed continues from the
        present light to its new target, in the time that it has left.
        """
        fade, level_maps = self._setting.fade, self._level_maps
        if not fade or fade.limit_ma is None:  # one that began before the limit runs beneath it
            return state
        if limit_level(level_maps, state) <= limit_level(level_maps, self._state):
            return state
        fade, layer = self._fades.under_raised_limits(self._after(state)._fades)
        return state._replace(setting=state.setting._replace(fade=fade), fade=layer)
