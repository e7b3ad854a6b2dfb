"""Turns each request into an LED's next state. Nothing else decides what a request means.

Every method is pure, and raises InvalidValueError or UnsupportedError for a bad request.
"""

from collections.abc import Iterable, Sequence
from math import ceil

from ledctld.lights.frames import Frame, State, frame_at, origin_of
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import Key, OverridesEdit, in_force, with_lifted, woken
from ledctld.lights.patterns import Pattern, check_repeat, read_pattern
from ledctld.lights.scale import Scale, check_share
from ledctld.lights.setting import Setting, check_channels
from ledctld.lights.status import holds_dark
from ledctld.lights.timeline import NS_PER_MS, Layer, Step, Timeline
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import SceneEntry
from ledctld.vocabulary.text import choices, quoted
from ledctld.vocabulary.values import Target, Value

_SWITCH_WORDS = ("on", "off", "toggle")
_CEILINGS: tuple[Key, ...] = ("idle", "daylight", "night")
_JUST_LIT = 0.001  # any brightness above 0 is at least the lowest level


class Transitions:
    """Offers one method for each request, from one state at one moment."""

    def __init__(
        self, level_maps: LevelMaps, state: State, now_ns: int, room: float | None
    ) -> None:
        """Starts from `state`. `room` is the brightness that a light sensor last asked for."""
        self._level_maps, self._now_ns = level_maps, now_ns
        self._ambient = room if state.setting.automatic else None
        self._state = state.at(now_ns)
        self._setting = state.setting
        effect = self._state.effect
        self._fade = effect if effect and effect.source == "fade" else None
        self._pattern = None if self._fade else effect

    # The properties, and the methods that leave Enabled as it is.

    def set_brightness(self, brightness: float, ms: int = 0) -> State:
        setting = self._setting._replace(brightness=brightness)
        return (
            self._fade_to(setting, ms) if setting.enabled else self._next(setting, True, self._fade)
        )

    def set_value(self, value: Value) -> State:
        return self.set_brightness(self._scale().brightness_of(value))

    def move(self, change: Value) -> State:
        fading = self._fade and self._setting.enabled
        base = self._current_frame().brightness if fading else self._setting.brightness
        return self.set_brightness(self._moved(base, change, self._scale()))

    def set_enabled(self, enabled: bool) -> State:
        stays_on = enabled and self._setting.enabled
        return self._next(
            self._setting._replace(enabled=enabled), True, self._fade if stays_on else None
        )

    def set_channels(self, names: Iterable[str]) -> State:
        spec = self._level_maps.spec
        channels = check_channels(spec, names)
        chosen = None if channels == frozenset(spec.channels) else channels
        setting = self._setting._replace(channels=chosen)
        return self._next(setting, True, self._continue_fade(setting, self._current_frame().color))

    def set_color(self, color: Color, ms: int = 0) -> State:
        red, green, blue = (check_share("each share of Color:", share) for share in color)
        setting = self._setting._replace(color=(red, green, blue))
        light = self._current_frame()
        if not ms or not (self._pattern or (light.brightness and light.color != setting.color)):
            return self._next(setting, True, self._continue_fade(setting, setting.color))
        steps = [Step(_target(setting), ms=ms)]
        if (left_ms := self._fade_left_ms()) > ms:  # the brightness keeps its own time
            then = frame_at(self._level_maps, self._state, (), self._now_ns + ms * NS_PER_MS)
            steps = [
                Step(Value("brightness", then.brightness), ms=ms),
                Step(_target(setting), ms=left_ms - ms),
            ]
        return self._next(setting, True, self._fade_layer(self._origin(setting), steps))

    # Requests in the user's own words.

    def change(self, target: Target, ms: int) -> State:
        value, color = target
        self._level_maps.check_color(color)
        if value is None:
            assert color
            if self._setting.enabled and self._setting.brightness:
                return self.set_color(color, ms)
            return self._switch_on_to(self._brightness_when_on(), color, ms)
        scale = self._scale(color)
        if not value.relative:
            return self._switch_on_to(scale.brightness_of(value), color, ms)
        if value.amount <= 0 and not self._setting.enabled:
            return self._state
        direction = 1 if value.amount > 0 else -1
        if self._fade and self._fade.direction != direction:
            base = self._current_frame().brightness
        else:  # the presses of a held key add up
            base = self._setting.brightness if self._setting.enabled else 0.0
        return self._switch_on_to(self._moved(base, value, scale), color, ms, direction)

    def switch(self, word: str, ms: int) -> State:
        """Switches on or off, or toggles. On also ends idle, and lifts what holds the LED dark."""
        position = word.strip().lower()
        if position not in _SWITCH_WORDS:
            raise InvalidValueError(f"unknown state {quoted(word)}; {choices(word, _SWITCH_WORDS)}")
        setting, state = self._setting, self._state
        dark = [key for key in _CEILINGS if holds_dark(self._level_maps, state, key)]
        is_lit = self._pattern or (setting.enabled and (setting.brightness or self._fade))
        if position == "off" or (position == "toggle" and is_lit and not dark):
            off = setting._replace(enabled=False)
            return self._fade_to(off, ms if self._current_frame().brightness else 0)
        table = woken(state.overrides, self._now_ns)
        for key in dark:
            table = with_lifted(table, key, key != "idle")
        capped = None
        if dark or in_force(state.overrides, "idle", automatic=True):
            capped = frame_at(self._level_maps, state, state.layers, self._now_ns)
        return self._switch_on(ms, capped)._replace(overrides=table)

    def _switch_on(self, ms: int, capped: Frame | None) -> State:
        """Switches on. A fade starts at `capped`, the light under a ceiling being lifted."""
        setting = self._setting
        if capped and ms:
            setting = setting._replace(brightness=self._brightness_when_on(), enabled=True)
            origin = origin_of(capped, self._level_maps, setting)
            return self._next(
                setting, True, self._fade_layer(origin, [Step(_target(setting), ms=ms)])
            )
        if setting.enabled and setting.brightness and not self._pattern:
            return self._next(setting, True, self._fade)
        return self._switch_on_to(self._brightness_when_on(), None, ms)

    def enter_scene(self, entry: SceneEntry, ms: int) -> State:
        """Applies a scene's entry. Never raises, so a scene is never half applied."""
        color = entry.color if self._level_maps.spec.rgb else None
        return self._switch_on_to(self._scale(color).nearest_brightness(entry.value), color, ms)

    def follow(self, brightness: float | None, ms: int) -> State:
        """Follows a light sensor. It lights nothing, darkens nothing, and ends no pattern."""
        if brightness is None or not self._setting.brightness or not self._setting.automatic:
            return self._state
        state = self.set_brightness(self._kept_lit(brightness), ms)
        return state._replace(effect=self._pattern or state.effect, is_manual=False)

    def set_automatic(self, automatic: bool) -> State:
        """Pauses or resumes the room and the night. Resuming ends a person's exception to them."""
        table = self._state.overrides
        if automatic:
            table = with_lifted(with_lifted(table, "daylight", False), "night", False)
        setting = self._setting._replace(automatic=automatic)
        return self._state._replace(setting=setting, chosen=True, overrides=table)

    # Effects.

    def play(self, pattern: Pattern, repeat: int, must_show: bool) -> State:
        steps = read_pattern(pattern, self._level_maps, self._setting)
        check_repeat(repeat)
        if not must_show and not self._setting.enabled:
            return self._state
        timeline = Timeline(steps, repeat, self._origin(self._setting), self._now_ns)
        return self._state._replace(effect=Layer("pattern", timeline, must_show))

    def stop(self) -> State:
        """Ends the effect. A fade stays where it is, unless it is switching the LED off."""
        setting = self._setting
        if self._fade and setting.enabled:
            light = self._current_frame()
            setting = setting._replace(brightness=light.brightness, color=light.color)
        return self._next(setting, self._state.chosen)

    def override(self, edit: OverridesEdit) -> State:
        return self._state._replace(overrides=edit(self._state.overrides))

    def _next(self, setting: Setting, chosen: bool, effect: Layer | None = None) -> State:
        is_manual = self._state.is_manual or setting.brightness != self._setting.brightness
        return State(setting, chosen, effect, self._state.overrides, is_manual)

    def _current_frame(self) -> Frame:
        """Returns what shows now, beneath any hold."""
        return frame_at(self._level_maps, self._state, (), self._now_ns)

    def _scale(self, color: Color | None = None) -> Scale:
        return self._level_maps.for_channels(
            self._setting.channels, color or self._setting.color
        ).scale

    def _brightness_when_on(self) -> float:
        return self._setting.brightness or (
            1.0 if self._ambient is None else self._kept_lit(self._ambient)
        )

    def _kept_lit(self, brightness: float) -> float:
        floor = self._scale().nearest_brightness(self._level_maps.spec.min_brightness)
        return max(brightness, floor, _JUST_LIT)

    def _moved(self, base: float, change: Value, scale: Scale) -> float:
        floor = scale.nearest_brightness(self._level_maps.spec.min_brightness)
        return max(scale.move(base, change), floor if change.amount > 0 else min(floor, base))

    def _switch_on_to(
        self, brightness: float, color: Color | None, ms: int, direction: int = 0
    ) -> State:
        setting = self._setting._replace(
            brightness=brightness, enabled=True, color=color or self._setting.color
        )
        return self._fade_to(setting, ms, direction)

    def _fade_to(self, setting: Setting, ms: int, direction: int = 0) -> State:
        """Fades from the light that shows, which may be a pattern's. Any write ends a pattern."""
        if not ms:
            return self._next(setting, True)
        fade = self._fade_layer(self._origin(setting), [Step(_target(setting), ms=ms)])
        return self._next(setting, True, fade._replace(direction=direction))

    def _continue_fade(self, setting: Setting, color: Color) -> Layer | None:
        """Continues a fade after a jump of colour or channels. A plain fade follows by itself."""
        if not self._fade or not self._fade.timeline.origin.color:
            return self._fade
        origin = Step(Value("brightness", self._current_frame().brightness), color)
        return self._fade_layer(origin, [Step(_target(setting), ms=self._fade_left_ms())])

    def _fade_left_ms(self) -> int:
        end_ns = self._fade.timeline.end_ns if self._fade else None
        return ceil((end_ns - self._now_ns) / NS_PER_MS) if end_ns else 0

    def _fade_layer(self, origin: Step, steps: Sequence[Step]) -> Layer:
        return Layer("fade", Timeline(steps, 1, origin, self._now_ns))

    def _origin(self, setting: Setting) -> Step:
        return origin_of(self._current_frame(), self._level_maps, setting)


def _target(setting: Setting) -> Value:
    return Value("brightness", setting.brightness if setting.enabled else 0.0)
