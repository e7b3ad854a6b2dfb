"""Computes the On and Effect properties, which stay the same through a fade or a pattern."""

from collections.abc import Collection, Sequence

from ledctld.lights.frames import State, ceilings_over, level_map_of, top_hold
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import Key, in_force
from ledctld.lights.timeline import Layer, Step
from ledctld.vocabulary.names import Effect


def effect_name(state: State) -> Effect:
    if not state.effect:
        return ""
    if state.effect.source == "fade":
        return "fade"
    if state.effect.timeline.end_ns:
        return "pattern"  # under its name, a client would start it again without its end
    steps = state.effect.timeline.steps
    shape = [(bool(step.value.amount), bool(step.ms)) for step in steps]
    if shape == [(True, False), (True, True), (False, False), (False, True)]:
        return "blink" if steps[0].value == steps[1].value else "pattern"
    return "breathe" if shape == [(True, True), (False, True)] else "pattern"


def is_on(level_maps: LevelMaps, state: State, holds: Collection[Layer]) -> bool:
    """Tells whether the LED is lit, fading up, or in a pattern that can show."""
    setting = state.setting
    hold = top_hold(holds) if holds else None
    if holds and _is_capped_dark(level_maps, ceilings_over(hold, holds)):
        return False
    if hold:
        return _can_light(level_maps, state, hold, hold.timeline.steps)
    if state.effect and state.effect.source == "pattern":
        return True
    level_map = level_maps.for_channels(setting.channels, setting.color)
    return setting.enabled and level_map.can_light and bool(setting.brightness)


def _is_capped_dark(level_maps: LevelMaps, ceilings: Collection[Layer]) -> bool:
    return not all(level_maps.white.level_of(each.timeline.steps[-1].value) for each in ceilings)


def holds_dark(level_maps: LevelMaps, state: State, key: Key) -> bool:
    """Tells whether idle, daylight or night is in force, and allows no light."""
    table = state.overrides
    layer = table[key].layer if in_force(table, key, state.setting.automatic) else None
    return layer is not None and _is_capped_dark(level_maps, [layer])


def _can_light(level_maps: LevelMaps, state: State, layer: Layer, steps: Sequence[Step]) -> bool:
    maps = ((level_map_of(level_maps, state.setting, layer, step.color), step) for step in steps)
    return any(level_map.can_light and level_map.level_of(step.value) for level_map, step in maps)
