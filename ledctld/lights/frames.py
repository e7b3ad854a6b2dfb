"""Computes what an LED shows at one moment: holds lie over ceilings, an effect and the setting."""

from collections.abc import Collection
from types import MappingProxyType
from typing import NamedTuple

from ledctld.drivers.base import DARK, Output
from ledctld.lights.level_maps import LevelMap, LevelMaps
from ledctld.lights.overrides import Overrides, layers_in_force
from ledctld.lights.setting import Setting
from ledctld.lights.timeline import FOREVER, NS_PER_MS, Layer, Segment, Step, Timeline, ramp
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.limits import NIGHT_PRIORITY
from ledctld.vocabulary.values import OFF, Value

# A blend of colours has this many frames, enough for every level of each pair, or fewer if short.
_BLEND_FRAMES = 128
_SHORTEST_BLEND_FRAME_NS = 10 * NS_PER_MS
# Fifty a second look smooth.
_PWM_FRAME_NS = 20 * NS_PER_MS


class State(NamedTuple):
    """Holds all that requests decide about an LED: its setting, its effect and its overrides."""

    setting: Setting
    chosen: bool = False  # someone has set it, so it no longer follows the config
    effect: Layer | None = None
    overrides: Overrides = MappingProxyType({})
    is_manual: bool = False  # a person has set the brightness since the room last did

    @property
    def layers(self) -> list[Layer]:
        """Returns the holds and the ceilings that are in force."""
        return layers_in_force(self.overrides, self.setting.automatic) if self.overrides else []

    def at(self, time_ns: int) -> "State":
        """Returns the state without an effect that has ended by then."""
        over = self.effect and self.effect.timeline.over(time_ns)
        return self._replace(effect=None) if over else self


class Frame(NamedTuple):
    """Holds what an LED shows at one moment, why, and for how long."""

    output: Output
    source: str
    brightness: float
    color: Color
    wait_ns: int | None = None  # until the next frame


def frame_at(level_maps: LevelMaps, state: State, holds: Collection[Layer], time_ns: int) -> Frame:
    setting, top = state.setting, top_hold(holds) if holds else None
    layer = top or state.at(time_ns).effect
    frame = _frame(level_maps, setting, layer, time_ns)
    is_pattern = bool(top) or frame.source == "pattern"
    for ceiling in ceilings_over(top, holds) if holds else ():
        frame = _apply_ceiling(frame, _frame(level_maps, setting, ceiling, time_ns), is_pattern)
    return frame


def ceilings_over(top: Layer | None, holds: Collection[Layer]) -> list[Layer]:
    """Returns the ceilings that cap this top hold or, for None, the setting and its effect."""
    if not top:
        return list(holds)
    return [hold for hold in holds if hold.caps_holds and top.rank[0] < NIGHT_PRIORITY]


def top_hold(holds: Collection[Layer]) -> Layer | None:
    overrides = (hold for hold in holds if not hold.is_ceiling)
    return max(overrides, key=lambda hold: hold.rank, default=None)


def origin_of(frame: Frame, level_maps: LevelMaps, setting: Setting) -> Step:
    """Returns the step from which an effect takes over from exactly this light."""
    step = Step(Value("brightness", frame.brightness))
    if not level_maps.spec.rgb:
        return step
    if not frame.output.level:
        return Step(OFF)
    level_map = level_maps.for_channels(setting.channels, setting.color)
    if level_map.output(level_map.level_of(step.value)) == frame.output:
        return step  # with no colour of its own, it follows later changes of the setting's
    return step._replace(color=frame.color, currents=level_maps.currents_of(frame.output))


def ceiling(source: str, level: int, level_maps: LevelMaps, step: Step, start_ns: int) -> Layer:
    """Sinks from that level to the step's value. It never starts below that value."""
    level = max(level, level_maps.white.level_of(step.value))
    origin = Step(Value("mA", level_maps.spec.levels_ma[level]))
    return Layer(source, Timeline([step], FOREVER, origin, start_ns), is_ceiling=True)


def _apply_ceiling(frame: Frame, ceiling: Frame, is_pattern: bool) -> Frame:
    """Scales all pairs alike, until the brightest is no higher than the ceiling."""
    waits_ns = [wait_ns for wait_ns in (frame.wait_ns, ceiling.wait_ns) if wait_ns is not None]
    level = ceiling.output.level
    # Under a ceiling a pattern or a hold keeps one source, whatever its phase.
    if not level if is_pattern else level < frame.output.level:
        frame = frame._replace(source=ceiling.source)
    if level < frame.output.level:
        output = frame.output._replace(level=level) if level else DARK
        frame = frame._replace(output=output, brightness=ceiling.brightness)
    return frame._replace(wait_ns=min(waits_ns, default=None))


def _frame(level_maps: LevelMaps, setting: Setting, layer: Layer | None, time_ns: int) -> Frame:
    if layer:
        return _layer_frame(level_maps, setting, layer, layer.timeline.segment(time_ns))
    if not setting.enabled:
        return Frame(DARK, "setting", 0.0, setting.color)
    level_map = level_maps.for_channels(setting.channels, setting.color)
    output = level_map.output(level_map.scale.level(setting.brightness))
    return Frame(output, "setting", setting.brightness, setting.color)


def _layer_frame(level_maps: LevelMaps, setting: Setting, layer: Layer, segment: Segment) -> Frame:
    start, end, elapsed_ns, length_ns = segment
    new = level_map_of(level_maps, setting, layer, end.color)
    last = new.level_of(end.value)
    if not length_ns:
        frame = _frame_of_level(layer, new, last)
        return frame._replace(output=frame.output._replace(trial=layer.trial))
    old = new if start.color == end.color else level_map_of(level_maps, setting, layer, start.color)
    first, spec = old.level_of(start.value), level_maps.spec
    if spec.rgb and (start.currents or (first and last and old.color != new.color)):
        return _blend(level_maps, layer, segment, old, new)
    if spec.blinks_going_up if last > first else spec.blinks_going_down:
        first = last  # in one jump, since level by level would strobe
    level_map = new if last else old  # dark has no colour, so the lit end's holds all the way
    level, wait_ns = ramp(level_map.scale, first, last, segment)
    if spec.under_pwm:
        wait_ns = min(max(wait_ns, _PWM_FRAME_NS), length_ns - elapsed_ns)
    return _frame_of_level(layer, level_map, level, wait_ns)


def level_map_of(
    level_maps: LevelMaps, setting: Setting, layer: Layer, color: Color | None
) -> LevelMap:
    if layer.is_ceiling:
        return level_maps.white
    if layer.channels is not None:
        return (
            level_maps.unbalanced(layer.channels)
            if layer.trial
            else level_maps.for_channels(layer.channels, WHITE)
        )
    if layer.must_show:
        return level_maps.visible(setting.channels, setting.color, color)
    return level_maps.for_channels(setting.channels, color or setting.color)


def _frame_of_level(
    layer: Layer, level_map: LevelMap, level: int, wait_ns: int | None = None
) -> Frame:
    return Frame(
        level_map.output(level),
        layer.source,
        level_map.scale.marks[level],
        level_map.color,
        wait_ns,
    )


def _blend(
    level_maps: LevelMaps, layer: Layer, segment: Segment, old: LevelMap, new: LevelMap
) -> Frame:
    """Blends two colours. Each pair goes straight to its new current, so none steps back."""
    start, end, elapsed_ns, length_ns = segment
    share = elapsed_ns / length_ns
    before = start.currents or level_maps.currents_of(old.output(old.level_of(start.value)))
    after = level_maps.currents_of(new.output(new.level_of(end.value)))
    brightness, color = level_maps.setting_between(
        (old.scale.nearest_brightness(start.value), start.color or old.color),
        (new.scale.nearest_brightness(end.value), new.color),
        share,
    )
    frame_ns = max(length_ns // _BLEND_FRAMES, _SHORTEST_BLEND_FRAME_NS)
    wait_ns = min(frame_ns, length_ns - elapsed_ns)
    return Frame(level_maps.between(before, after, share), layer.source, brightness, color, wait_ns)
