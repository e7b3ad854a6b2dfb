"""An LED in two words, which stay the same through each fade and each phase of a pattern."""

from collections.abc import Collection, Sequence

from ledctld.lights.frames import Layer, State, look_of, top_hold
from ledctld.lights.look import Palette
from ledctld.lights.timeline import Step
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


def is_on(palette: Palette, state: State, holds: Collection[Layer]) -> bool:
    """Whether it is lit, or on its way there, or in a pattern that can show."""
    setting = state.setting
    if holds and (hold := top_hold(holds)):
        return _lights(palette, state, hold, hold.timeline.steps)
    if is_capped_dark(palette, holds):
        return False
    if state.effect and state.effect.source == "pattern":
        return True
    look = palette.look(setting.channels, setting.color)
    return setting.enabled and look.can_light and bool(setting.brightness)


def is_capped_dark(palette: Palette, ceilings: Collection[Layer]) -> bool:
    return not all(palette.white.level_of(each.timeline.steps[-1].value) for each in ceilings)


def _lights(palette: Palette, state: State, layer: Layer, steps: Sequence[Step]) -> bool:
    looks = ((look_of(palette, state.setting, layer, step.color), step) for step in steps)
    return any(look.can_light and look.level_of(step.value) for look, step in looks)
