"""Computes the properties that summarise an LED's state: Effect, DarkReason and the limits.

They describe the state as a whole, so they do not change from frame to frame.
"""

from ledctld.lights.frames import State, level_map_of
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import NO_OVERRIDES, AutoCap, CapKind
from ledctld.lights.timeline import NS_PER_MS
from ledctld.vocabulary.names import DarkReason, Effect

# When several caps keep an LED dark, the one reported is the hardest for a user to remove.
_CAP_ORDER: tuple[CapKind, ...] = ("limit", "ceiling", "night", "daylight", "idle")


def effect_name(state: State) -> Effect:
    if not state.pattern:
        return "fade" if state.fade else ""
    if state.pattern.timeline.end_ns:
        # A client that restores "blink" would make it endless, so a finite one is not named.
        return "pattern"
    steps = state.pattern.timeline.steps
    shape = [(bool(step.value.amount), bool(step.ms)) for step in steps]
    if shape == [(True, False), (True, True), (False, False), (False, True)]:
        return "blink" if steps[0].value == steps[1].value else "pattern"
    return "breathe" if shape == [(True, True), (False, True)] else "pattern"


def endless_pattern(state: State) -> list[tuple[str, int]]:
    """Returns the steps of the running pattern as PlayValues got them, if it is endless."""
    if not state.pattern or (timeline := state.pattern.timeline).end_ns:
        return []
    return [
        (text, int(step.ms)) for text, step in zip(timeline.texts, timeline.steps, strict=False)
    ]


def next_end_ns(state: State, time_ns: int) -> int | None:
    """Returns the next end of a fade, a counted pattern or a limit's fade, or None for none."""
    ends_ns = [layer.timeline.end_ns for layer in (state.fade, state.pattern) if layer]
    if state.overrides != NO_OVERRIDES:
        ends_ns += [limit.start_ns + limit.fade_ms * NS_PER_MS for limit in state.limits]
    return min((end_ns for end_ns in ends_ns if end_ns and end_ns > time_ns), default=None)


def dark_reason(level_maps: LevelMaps, state: State) -> DarkReason:
    """Says why the LED is dark, or returns "" if it is lit or running a pattern that can show.

    An LED that is fading to dark already has its reason.
    """
    setting, hold = state.resolved, state.top_hold
    if hold:
        steps = hold.timeline.steps
        maps = ((level_map_of(level_maps, setting, hold, step.color), step) for step in steps)
        if not any(each.can_light and each.level_of(step.value) for each, step in maps):
            return "hold"
    elif reason := _dark_reason_of_setting(level_maps, state):
        return reason
    dark = {cap.kind for cap in state.caps_over(hold) if not cap.final_level(level_maps)}
    return min(dark, key=_CAP_ORDER.index) if dark else ""


def keeps_dark(level_maps: LevelMaps, state: State, kind: AutoCap) -> bool:
    """Tells whether the cap of this kind is in force, and allows no light at all."""
    cap = state.cap(kind)
    return cap is not None and not cap.final_level(level_maps)


def limit_level(level_maps: LevelMaps, state: State) -> int:
    """Returns the highest level that the limits allow, which is the top level without any."""
    top = len(level_maps.spec.levels_ma) - 1
    return min((limit.final_level(level_maps) for limit in state.limits), default=top)


def limit_level_at(level_maps: LevelMaps, state: State, time_ns: int) -> int:
    """Returns the highest level that the limits allow at this time, while some may be fading in."""
    top = len(level_maps.spec.levels_ma) - 1
    return min((limit.level_at(level_maps, time_ns)[0] for limit in state.limits), default=top)


def limit_reasons(level_maps: LevelMaps, state: State) -> list[str]:
    """Returns the reason of each limit in force, starting with the lowest limit."""
    limits = sorted(state.limits, key=lambda limit: limit.final_level(level_maps))
    return [limit.reason for limit in limits]


def _dark_reason_of_setting(level_maps: LevelMaps, state: State) -> DarkReason:
    setting = state.resolved
    if state.pattern:
        if state.pattern.must_show:
            return ""
    elif not setting.enabled:
        return "disabled"
    elif not setting.brightness:
        return "brightness"
    level_map = level_maps.for_channels(setting.channels, setting.color)
    if not level_map.channels:
        return "channels"
    return "" if level_map.can_light else "color"
