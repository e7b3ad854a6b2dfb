"""Defines an LED's state, and computes what that state shows at a given time.

The top hold is shown if there is one, otherwise the pattern, and otherwise the setting, which may
be fading. The caps that apply to it then lower the result.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ledctld.drivers.base import DARK, Output
from ledctld.lights.fades import fade_layer
from ledctld.lights.level_maps import LevelMap, LevelMaps
from ledctld.lights.overrides import NO_OVERRIDES, AutoCap, Cap, Overrides
from ledctld.lights.patterns import fit_layer
from ledctld.lights.ramps import changes_hue, ramp_level, ramp_output
from ledctld.lights.setting import Resolved, Setting, resolve
from ledctld.lights.timeline import ExactLight, Layer, Step
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.limits import NIGHT_PRIORITY
from ledctld.vocabulary.values import OFF, Value


class State(NamedTuple):
    """An LED's setting, pattern and table of overrides, as requests have left them. Immutable."""

    setting: Setting
    # The next two follow from the setting and the config. They are kept for the frames' sake.
    resolved: Resolved
    fade: Layer | None = None
    pattern: Layer | None = None
    overrides: Overrides = NO_OVERRIDES
    is_manual: bool = False  # a user has set the brightness since the light sensor last did

    @property
    def top_hold(self) -> Layer | None:
        return self.overrides.top_layer

    @property
    def caps(self) -> list[Cap]:
        """The limits and ceilings that are in force."""
        return self.overrides.caps(self.setting.automatic)

    @property
    def limits(self) -> list[Cap]:
        return [cap for cap in self.caps if cap.is_limit]

    def cap(self, kind: AutoCap) -> Cap | None:
        """Returns the cap of idle, daylight or night, or None if that is not in force."""
        return next((cap for cap in self.caps if cap.kind == kind), None)

    def caps_over(self, hold: Layer | None) -> list[Cap]:
        """Returns the caps that apply to a hold or, for None, to the setting and its effect."""
        if not hold:
            return self.caps
        return self.limits if hold.rank[0] < NIGHT_PRIORITY else []

    def effect_at(self, time_ns: int) -> Layer | None:
        """Returns the pattern if it is running at this time, and otherwise the fade if that is."""
        for layer in (self.pattern, self.fade):
            if layer and not layer.timeline.has_ended(time_ns):
                return layer
        return None

    def at(self, time_ns: int) -> "State":
        """Returns the state without a pattern or a fade that has ended by that time."""
        state = self
        if self.pattern and self.pattern.timeline.has_ended(time_ns):
            state = state._replace(pattern=None)
        if self.fade and self.fade.timeline.has_ended(time_ns):
            state = state._replace(setting=self.setting._replace(fade=None), fade=None)
        return state

    def fitted(self, level_maps: LevelMaps) -> "State":
        """Returns the state as it is under a new config, whose levels are in `level_maps`."""
        resolved = resolve(level_maps, self.setting)
        fade = self.setting.fade and self.setting.fade.fitted(level_maps)
        return self._replace(
            setting=self.setting._replace(fade=fade),
            resolved=resolved,
            fade=fade and fade_layer(level_maps, resolved, fade),
            pattern=self.pattern and fit_layer(level_maps, self.pattern),
            overrides=self.overrides.fitted(level_maps),
        )


class Frame(NamedTuple):
    """What an LED shows at one moment."""

    output: Output
    source: str  # the value of the Source property
    # A setting with this brightness and colour would give the same output.
    brightness: float
    color: Color
    wait_ns: int | None = None  # until the next frame, or None if the light is steady


def frame_at(level_maps: LevelMaps, state: State, time_ns: int) -> Frame:
    """Returns what the LED shows, with all of its overrides."""
    if state.overrides == NO_OVERRIDES:
        return frame_with(level_maps, state, None, (), time_ns)
    hold = state.top_hold
    return frame_with(level_maps, state, hold, state.caps_over(hold), time_ns)


def frame_with(
    level_maps: LevelMaps, state: State, hold: Layer | None, caps: Iterable[Cap], time_ns: int
) -> Frame:
    """Returns what the LED would show if only this hold and these caps were in force.

    The hold, the effect or the setting gives a first frame. Each cap then lowers that frame if it
    is above the cap, and may put its own reason in the Source property. A cap that is still fading
    down also shortens the frame's `wait_ns`, so that each of its levels is shown in time.
    """
    setting = state.resolved
    if layer := hold or state.effect_at(time_ns):
        frame = _layer_frame(level_maps, setting, layer, time_ns)
    else:
        brightness = setting.brightness if setting.enabled else 0.0
        frame = Frame(_setting_output(level_maps, setting), "setting", brightness, setting.color)
    is_pattern = bool(hold) or frame.source == "pattern"
    for cap in caps:
        level, wait_ns = cap.level_at(level_maps, time_ns)
        if is_pattern:  # named only if it hides everything, or Source would change with each blink
            is_source = level == 0
        elif level == frame.output.level and cap.is_limit:  # a fade may be waiting at the limit
            is_source = level < _setting_output(level_maps, setting).level
        else:
            is_source = level < frame.output.level
        if is_source:
            frame = frame._replace(source=cap.source)
        if level < frame.output.level:
            frame = _lowered(level_maps, frame, level)
        if wait_ns is not None:
            frame = frame._replace(wait_ns=min(wait_ns, frame.wait_ns or wait_ns))
    return frame


def origin_of(frame: Frame, level_maps: LevelMaps, setting: Resolved) -> Step:
    """Converts a frame to the timeline Step that a new effect or hold starts from.

    The first ramp then begins at exactly the light that is showing, so the LED does not jump. If
    the setting's colour cannot give that light, the Step carries the exact currents.
    """
    step = Step(Value("brightness", frame.brightness))
    if not level_maps.spec.rgb:
        return step
    if not frame.output.level:
        return Step(OFF)
    level_map = level_maps.for_channels(setting.channels, setting.color)
    if level_map.output(level_map.level_of(step.value)) == frame.output:
        return step  # without a colour of its own, it follows later changes of the setting's
    exact = ExactLight(level_maps.components_ma(frame.output), frame.output.channels)
    return step._replace(color=frame.color, exact=exact)


def level_map_of(
    level_maps: LevelMaps, setting: Resolved, layer: Layer, color: Color | None
) -> LevelMap:
    """Returns the level map for one timeline step of a layer. `color` is the step's own, if any."""
    if layer.channels is not None:
        if layer.trial:
            return level_maps.unbalanced(layer.channels)
        return level_maps.for_channels(layer.channels, WHITE)
    if layer.must_show:
        return level_maps.visible(setting.channels, setting.color, color)
    return level_maps.for_channels(setting.channels, color or setting.color)


def _setting_output(level_maps: LevelMaps, setting: Resolved) -> Output:
    level_map = level_maps.for_channels(setting.channels, setting.color)
    return level_map.output(level_map.scale.level(setting.brightness)) if setting.enabled else DARK


def _lowered(level_maps: LevelMaps, frame: Frame, level: int) -> Frame:
    """Scales all components alike, so that the brightest is at this level."""
    output = frame.output._replace(level=level) if level else DARK
    scale = level_maps.for_channels(frame.output.channels, frame.color).scale
    return frame._replace(output=output, brightness=scale.marks[min(level, scale.top)])


class _End(NamedTuple):
    """One end of a ramp, resolved for the LED's present levels, channels and colour."""

    level_map: LevelMap
    level: int
    output: Output


def _layer_frame(level_maps: LevelMaps, setting: Resolved, layer: Layer, time_ns: int) -> Frame:
    """Returns what a fade, a pattern or a hold shows at this time, before any cap lowers it.

    ramps.py gives the output. Most of this function finds the brightness and the colour that
    describe that output, because Stop and relative changes continue from them.
    """
    start_step, end_step, elapsed_ns, length_ns = layer.timeline.segment(time_ns)
    start, end, starts = _ramp_ends(level_maps, setting, layer, start_step, end_step)
    end_map = end.level_map
    if not length_ns:
        output = end.output._replace(trial=layer.trial)
        return Frame(output, layer.source, end_map.scale.marks[end.level], end_map.color)
    if not end_map.channels and not start.output.level:
        # No channel is enabled, but the brightness still moves, since the methods Step and
        # Stop continue from it.
        level, wait_ns = ramp_level(
            level_maps, start.level, end.level, elapsed_ns, length_ns, starts and max(starts)
        )
        brightness = end_map.scale.marks[min(level, end_map.scale.top)]
        return Frame(DARK, layer.source, brightness, end_map.color, wait_ns)

    output, wait_ns = ramp_output(
        level_maps, start.output, end.output, elapsed_ns, length_ns, starts
    )
    if changes_hue(start.output, end.output):
        before = start.level_map.scale.nearest_brightness(start_step.value)
        after = end_map.scale.marks[end.level]
        between = before + (after - before) * elapsed_ns / length_ns
        return Frame(output, layer.source, *level_maps.setting_of(output, between), wait_ns)
    # Report the end's colour, unless the end is dark or its colour cannot reach this level.
    level_map = end_map if end.level and output.level <= end_map.scale.top else start.level_map
    brightness = level_map.scale.marks[min(output.level, level_map.scale.top)]
    return Frame(output, layer.source, brightness, level_map.color, wait_ns)


# The ends are the same for every frame of a ramp. Resolving them each time would add 6 to 10% to
# the CPU time of a fast effect.
@lru_cache(maxsize=256)
def _ramp_ends(
    level_maps: LevelMaps, setting: Resolved, layer: Layer, start: Step, end: Step
) -> tuple[_End, _End, Color | None]:
    """Converts the timeline steps at both ends of a ramp to this LED's levels and outputs.

    `setting` supplies the colour and the channels where a step has none. The third result is None,
    except for a fade: it then has the unrounded starting brightness of red, of green and of blue.
    """

    def end_at(step: Step) -> _End:
        level_map = level_map_of(level_maps, setting, layer, step.color)
        level = level_map.level_of(step.value)
        if step.exact and level_maps.spec.rgb:  # a reload may have made it a plain LED
            return _End(level_map, level, level_maps.output_of(*step.exact))
        return _End(level_map, level, level_map.output(level))

    first, last = end_at(start), end_at(end)
    if layer.source != "fade":
        return first, last, None
    reached_ma = start.reached_ma or level_maps.components_ma(first.output)
    red, green, blue = map(level_maps.full_scale.position_of, reached_ma)
    return first, last, (red, green, blue)
