"""Turns each request into an LED's next state. Nothing else decides what a request means.

The methods have no side effects. They raise InvalidValueError or UnsupportedError for a bad
request.

Changes such as +10%, and fades, start from the limited light. That is the setting and its effect,
lowered by night and HoldLimit. Holds and ceilings are ignored, because they only cover that light
for a while, and it carries on beneath them.
"""

from collections.abc import Iterable, Sequence
from math import ceil

from ledctld.lights.frames import Frame, State, frame_at, frame_with, origin_of
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import AutoCap, OverridesEdit
from ledctld.lights.patterns import Pattern, check_repeat, read_pattern
from ledctld.lights.scale import Scale, Unit, check_share
from ledctld.lights.setting import (
    NOTHING_SET,
    Resolved,
    Setting,
    check_channels,
    lit_again,
    resolve,
    with_last_lit,
    with_value,
)
from ledctld.lights.status import keeps_dark, limit_level
from ledctld.lights.timeline import NS_PER_MS, Layer, Step, Timeline
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import SceneEntry
from ledctld.vocabulary.text import choices, quoted
from ledctld.vocabulary.values import Target, Value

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
        self._state = state.at(now_ns)
        self._setting, self._resolved = state.setting, state.resolved
        effect = self._state.effect
        self._fade = effect if effect and effect.source == "fade" else None
        self._pattern = None if self._fade else effect
        self._limits = state.limits
        self._limit_level = limit_level(level_maps, state)

    # Property writes, and the methods that leave Enabled as it is.

    def set_value(self, value: Value, ms: int = 0) -> State:
        self._scale().brightness_of(value)  # raises if it is out of range
        return self._set_brightness(with_value(self._level_maps, self._setting, value), ms)

    def move(self, change: Value) -> State:
        """Applies the D-Bus method Step or Adjust.

        During a fade, the change starts from the brightness that the fade has reached, and not from
        its target.
        """
        is_fading = self._fade and self._setting.enabled
        base = self._light().brightness if is_fading else self._resolved.brightness
        return self._set_brightness(self._stepped(self._setting, base, change), 0)

    def set_enabled(self, enabled: bool) -> State:
        stays_on = enabled and self._setting.enabled
        return self._next(self._setting._replace(enabled=enabled), self._fade if stays_on else None)

    def set_channels(self, names: Iterable[str]) -> State:
        spec = self._level_maps.spec
        channels = check_channels(spec, names)
        chosen = None if channels == frozenset(spec.channels) else channels
        setting = self._setting._replace(channels=chosen)
        return self._next(setting, self._continued_fade(setting, self._light().color))

    def set_color(self, color: Color, ms: int = 0) -> State:
        """Changes the colour, at once or over `ms`. A running brightness fade carries on."""
        red, green, blue = (check_share("each share of Color:", share) for share in color)
        setting = self._setting._replace(color=(red, green, blue))
        light = self._light()
        has_something_to_fade = self._pattern or (
            light.brightness and light.color != (red, green, blue)
        )
        if not ms or not has_something_to_fade:
            return self._next(setting, self._continued_fade(setting, (red, green, blue)))
        steps = [self._step_to(setting, ms)]
        if (left_ms := self._fade_left_ms()) > ms:
            # A slower brightness fade is under way. Reach the new colour in `ms`, at the
            # brightness that the fade would have by then, and let the fade finish on time.
            then = self._light(after_ms=ms)
            steps = [
                self._step_to(
                    self._with_share(setting._replace(enabled=True), then.brightness), ms
                ),
                self._step_to(setting, left_ms - ms),
            ]
        return self._next(setting, self._new_fade(self._origin(setting), steps))

    # Requests that take a value as the user typed it.

    def change(self, target: Target, ms: int) -> State:
        """Applies `ledctl set`: an absolute or relative value, a colour, or both."""
        value, color = target
        setting = self._setting
        self._level_maps.check_color(color)
        lit = self._with_color(setting._replace(enabled=True), color)
        if value is None:
            assert color
            if setting.enabled and self._resolved.brightness:
                return self.set_color(color, ms)
            return self._fade_to(self._with_color(self._switched_on(), color), ms)
        if not value.relative:
            self._scale(color).brightness_of(value)  # raises if it is out of range
            return self._fade_to(with_value(self._level_maps, lit, value), ms)
        if not setting.enabled and (value.amount <= 0 or not self._limit_level):
            return self._state
        direction = 1 if value.amount > 0 else -1
        if self._fade and self._fade.direction != direction:
            base = self._light().brightness
        else:  # count from the last change's target, so that the repeats of a key add up
            base = self._resolved.brightness if setting.enabled else 0.0
        return self._fade_to(self._stepped(lit, base, value), ms, direction)

    def switch(self, word: str, ms: int) -> State:
        """Switches on or off, or toggles.

        Switching on also ends idle dimming. If daylight or night keeps the LED dark, it lifts that
        cap, as overrides.py describes. A toggle switches on in these cases, since the user sees a
        dark LED.
        """
        position = word.strip().lower()
        if position not in _SWITCH_WORDS:
            raise InvalidValueError(f"unknown state {quoted(word)}; {choices(word, _SWITCH_WORDS)}")
        setting, state = self._setting, self._state
        to_lift = [key for key in _LIFTED_BY_ON if keeps_dark(self._level_maps, state, key)]
        is_kept_dark = to_lift or keeps_dark(self._level_maps, state, "idle")
        is_lit = self._pattern or (
            setting.enabled and (self._resolved.is_lit_when_enabled or self._fade)
        )
        if position == "off" or (position == "toggle" and is_lit and not is_kept_dark):
            off = setting._replace(enabled=False)
            return self._fade_to(off, ms if self._light().brightness else 0)
        table = state.overrides.woken(self._now_ns)
        for key in to_lift:
            table = table.with_lifted(key, True)
        uncapped = self._after(self._with_new_limits(state._replace(overrides=table)))
        if ms and (to_lift or state.cap("idle")):
            return uncapped._fade_on_from(frame_at(self._level_maps, state, self._now_ns), ms)
        return uncapped._switch_on(ms)

    def enter_scene(self, entry: SceneEntry, ms: int) -> State:
        """Applies a scene's entry. It never raises, so that a scene is never half applied."""
        color = entry.color if self._level_maps.spec.rgb else None
        lit = self._with_color(self._setting._replace(enabled=True), color)
        return self._fade_to(with_value(self._level_maps, lit, entry.value), ms)

    def follow(self, brightness: float | None, ms: int) -> State:
        """Goes to the brightness that a light sensor asks for. None changes nothing.

        This never switches the LED on or off, or ends a pattern.
        """
        if brightness is None or not self._resolved.brightness or not self._setting.automatic:
            return self._state
        state = self._set_brightness(
            self._with_share(self._setting, self._kept_lit(brightness)), ms
        )
        return state._replace(effect=self._pattern or state.effect, is_manual=False)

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
        return self._state._replace(
            setting=NOTHING_SET, resolved=self._resolve(NOTHING_SET), effect=None, is_manual=False
        )

    # Effects and overrides.

    def play(self, pattern: Pattern, repeat: int, must_show: bool) -> State:
        """Starts a pattern. With `must_show`, it shows even if the setting would be dark."""
        steps = read_pattern(pattern, self._level_maps, self._setting)
        check_repeat(repeat)
        if not must_show and not self._setting.enabled:
            return self._state
        timeline = Timeline(steps, repeat, self._origin(self._setting), self._now_ns)
        return self._state._replace(effect=Layer("pattern", timeline, must_show))

    def stop(self) -> State:
        """Ends the effect.

        The point that a fade has reached becomes the setting. If the fade was switching the LED
        off, the LED goes dark at once instead.
        """
        setting = self._setting
        if self._fade and setting.enabled:
            light = self._light()
            scale = self._scale(light.color)
            # If the light has reached a limit, the fade's higher target gives the same light.
            is_at_limit = self._is_at_limit(light.brightness, scale)
            setting = self._with_color(
                setting, light.color if light.color != self._resolved.color else None
            )
            if not (is_at_limit and self._is_at_limit(self._resolved.brightness, scale)):
                setting = self._with_share(setting, light.brightness, self._unit)
        return self._next(setting)

    def override(self, edit: OverridesEdit) -> State:
        return self._with_new_limits(self._state._replace(overrides=edit(self._state.overrides)))

    # Helpers.

    def _next(self, setting: Setting, effect: Layer | None = None) -> State:
        """Returns the state with this setting and effect. A new brightness counts as manual."""
        resolved = self._resolve(setting)
        if resolved.is_lit_when_enabled:
            setting = setting._replace(last_lit=None)
        elif self._resolved.is_lit_when_enabled:
            setting = with_last_lit(self._level_maps, setting, self._setting)
        is_manual = self._state.is_manual or resolved.brightness != self._resolved.brightness
        return State(setting, resolved, effect, self._state.overrides, is_manual)

    def _resolve(self, setting: Setting) -> Resolved:
        return resolve(self._level_maps, setting)

    @property
    def _unit(self) -> Unit:
        """The unit in which the brightness was set or configured."""
        amount = self._setting.brightness
        return (amount.value if amount else self._level_maps.spec.brightness).unit

    def _with_color(self, setting: Setting, color: Color | None) -> Setting:
        return setting._replace(color=color) if color else setting

    def _with_share(
        self, setting: Setting, brightness: float, unit: Unit = "brightness"
    ) -> Setting:
        """Returns the setting with this brightness, from 0 to 1, recorded in the given unit."""
        value = self._scale(self._resolve(setting).color).value_in(unit, brightness)
        return with_value(self._level_maps, setting, value)

    def _set_brightness(self, setting: Setting, ms: int) -> State:
        return self._fade_to(setting, ms) if setting.enabled else self._next(setting, self._fade)

    def _after(self, state: State) -> "Transitions":
        return Transitions(self._level_maps, state, self._now_ns, self._ambient)

    def _light(self, after_ms: int = 0) -> Frame:
        """Returns the limited light, as described at the top of this file."""
        time_ns = self._now_ns + after_ms * NS_PER_MS
        return frame_with(self._level_maps, self._state, None, self._limits, time_ns)

    def _scale(self, color: Color | None = None) -> Scale:
        setting = self._resolved
        return self._level_maps.for_channels(setting.channels, color or setting.color).scale

    def _switched_on(self) -> Setting:
        """Returns the setting that switching on gives. From 0%, a light sensor's choice wins."""
        setting = lit_again(self._level_maps, self._setting)
        if self._resolved.brightness or self._ambient is None or not setting.automatic:
            return setting
        return self._with_share(setting, self._kept_lit(self._ambient))

    def _kept_lit(self, brightness: float) -> float:
        """Raises a sensor's brightness to `min_brightness`, and at least to the lowest level."""
        floor = self._scale().nearest_brightness(self._level_maps.spec.min_brightness)
        return max(brightness, floor, _JUST_LIT)

    def _is_at_limit(self, brightness: float, scale: Scale) -> bool:
        """Tells whether a limit is in force, and this brightness is at or above it."""
        return bool(self._limits) and scale.level(brightness) >= self._limit_level

    def _stepped(self, setting: Setting, base: float, change: Value) -> Setting:
        """Returns the setting after a relative change, such as +10%, from the brightness `base`.

        The new brightness has the unit of the change. A change in levels keeps the old unit.

        A step down stops at `min_brightness`. Under a limit, a step starts from the limited level
        and a step up stops at the limit. If the LED stays at the limit, the setting is unchanged,
        so that the user finds it as it was when the limit ends.
        """
        limit, scale = self._limit_level, self._scale(self._resolve(setting).color)
        was_at_limit = self._is_at_limit(base, scale)
        if scale.level(base) > limit:
            base = scale.marks[limit]
        floor = scale.nearest_brightness(self._level_maps.spec.min_brightness)
        moved = max(scale.move(base, change), floor if change.amount > 0 else min(floor, base))
        if self._is_at_limit(moved, scale):
            if was_at_limit and self._is_at_limit(self._resolved.brightness, scale):
                return setting
            moved = moved if scale.level(moved) == limit else max(scale.marks[limit], floor)
        if moved == self._resolved.brightness:
            return setting
        return self._with_share(
            setting, moved, self._unit if change.unit == "level" else change.unit
        )

    def _switch_on(self, ms: int) -> State:
        if self._setting.enabled and self._resolved.is_lit_when_enabled and not self._pattern:
            return self._next(self._setting, self._fade)
        return self._fade_to(self._switched_on(), ms)

    def _fade_on_from(self, shown: Frame, ms: int) -> State:
        """Switches on with a fade, when that also ends idle dimming, daylight or night.

        `shown` is the frame that was showing under that cap, and the fade starts there. The setting
        is often on already, so the LED would otherwise jump to it.
        """
        setting = self._switched_on()
        origin = origin_of(shown, self._level_maps, self._resolve(setting))
        return self._next(setting, self._new_fade(origin, [self._step_to(setting, ms)]))

    def _fade_to(self, setting: Setting, ms: int, direction: int = 0) -> State:
        """Goes to a new setting, at once or with a fade. This replaces any effect."""
        if not ms:
            return self._next(setting)
        fade = self._new_fade(self._origin(setting), [self._step_to(setting, ms)])
        return self._next(setting, fade._replace(direction=direction))

    def _continued_fade(self, setting: Setting, color: Color) -> Layer | None:
        """Returns the fade that continues after an immediate change of colour or channels."""
        if not self._fade or not self._fade.timeline.origin.color:
            return self._fade  # it has no colour of its own, so it follows the new setting
        origin = Step(Value("brightness", self._light().brightness), color)
        return self._new_fade(origin, [self._step_to(setting, self._fade_left_ms())])

    def _with_new_limits(self, state: State) -> State:
        """Adapts the running fade to `state`, in which the limits may have changed.

        A fade that was aiming at a limit which has now been raised or removed continues from the
        present light to its new target, in the time that it has left.
        """
        if not self._fade or limit_level(self._level_maps, state) <= self._limit_level:
            return state
        if self._fade.timeline.steps[-1].limit_ma is None:
            return state  # it began before the limit, and has been running beneath it
        step = self._after(state)._step_to(state.setting, self._fade_left_ms())
        fade = self._new_fade(self._origin(state.setting), [step])
        return state._replace(effect=fade._replace(direction=self._fade.direction))

    def _fade_left_ms(self) -> int:
        end_ns = self._fade.timeline.end_ns if self._fade else None
        return ceil((end_ns - self._now_ns) / NS_PER_MS) if end_ns else 0

    def _new_fade(self, origin: Step, steps: Sequence[Step]) -> Layer:
        return Layer("fade", Timeline(steps, 1, origin, self._now_ns))

    def _origin(self, setting: Setting) -> Step:
        return origin_of(self._light(), self._level_maps, self._resolve(setting))

    def _step_to(self, setting: Setting, ms: int) -> Step:
        """Returns the timeline step of a fade to this setting.

        It aims no higher than the limit, so that the light keeps moving for all of `ms`.
        """
        value = Value("brightness", self._resolve(setting).brightness if setting.enabled else 0.0)
        limit_ma = self._level_maps.spec.levels_ma[self._limit_level] if self._limits else None
        return Step(value, ms=ms, limit_ma=limit_ma)
