"""Tells clients why an LED shows what it does, so that none has to work out levels by itself."""

from bisect import bisect_left, bisect_right
from math import ceil
from typing import NamedTuple

from ledctld.lights.frames import State, level_map_of
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import NO_OVERRIDES, Awake, Cap, Hold
from ledctld.lights.timeline import NS_PER_MS, Layer, Step
from ledctld.vocabulary.colors import Color, color_text
from ledctld.vocabulary.names import HOLD_SOURCE, HoldKind
from ledctld.vocabulary.values import parse_absolute_target, value_text


class HoldEntry(NamedTuple):
    """One entry of ListHolds. docs/dbus.md describes the fields."""

    id: int
    kind: HoldKind
    reason: str
    name: str = ""
    client: str = ""
    priority: int = 0
    pattern: tuple[tuple[str, int], ...] = ()
    level: int = 0
    left_ms: int = 0
    active: bool = True


class Explanation(NamedTuple):
    """The result of Explain. docs/dbus.md describes the fields. All currents are in mA."""

    level: int
    brightness: float
    current: float
    asked: float
    below: float
    above: float


class Light(NamedTuple):
    brightness: float
    color: Color
    level: int


def list_holds(level_maps: LevelMaps, state: State, now_ns: int) -> list[HoldEntry]:
    """Returns the clients' holds, oldest first, and then night, daylight and idle if in force."""
    top = state.top_hold
    applied = state.caps_over(top)

    def cap_entry(hold_id: int, cap: Cap) -> HoldEntry:
        entry = HoldEntry(hold_id, cap.kind, cap.reason, pattern=((value_text(cap.value), 0),))
        return entry._replace(level=cap.final_level(level_maps), active=cap in applied)

    def hold_entry(hold_id: int, hold: Hold) -> HoldEntry:
        match hold.what:
            case Cap() as cap:
                entry = cap_entry(hold_id, cap)
            case Awake(reason):
                entry = HoldEntry(hold_id, "awake", reason)
            case Layer() as layer:
                entry = HoldEntry(
                    hold_id,
                    "hold",
                    layer.source.removeprefix(HOLD_SOURCE),
                    priority=layer.rank[0],
                    pattern=tuple(map(_step_text, layer.timeline.steps)),
                    level=brightest_step(level_maps, state, layer).level,
                    active=layer is top,
                )
        return entry._replace(
            name=hold.name,
            client=hold.client if hold.ends_with_client else "",
            left_ms=hold.end_ns and max(ceil((hold.end_ns - now_ns) / NS_PER_MS), 1),
        )

    automatic = [cap for cap in state.caps if cap.kind not in ("limit", "ceiling")]
    entries = [hold_entry(hold_id, hold) for hold_id, hold in state.overrides.holds.items()]
    return entries + [cap_entry(0, cap) for cap in automatic]


def explain(level_maps: LevelMaps, state: State, text: str) -> Explanation:
    """Says what setting this absolute value would give. Raises InvalidValueError as Change does."""
    value, color = parse_absolute_target(text)
    level_maps.check_kind(value, color)
    scale = level_maps.for_channels(state.resolved.channels, color or state.resolved.color).scale
    brightness, levels_ma = scale.brightness_of(value), level_maps.spec.levels_ma
    level = scale.level(brightness)
    asked_ma = {
        "mA": value.amount,
        "level": levels_ma[level],
        "brightness": scale.current_at(brightness),
    }[value.unit]
    below = levels_ma[bisect_right(levels_ma, asked_ma) - 1]
    above = levels_ma[min(bisect_left(levels_ma, asked_ma), len(levels_ma) - 1)]
    return Explanation(level, brightness, levels_ma[level], asked_ma, below, above)


def setting_light(level_maps: LevelMaps, state: State) -> Light:
    """Returns what the setting alone gives, once its fade has ended."""
    resolved = state.resolved
    level_map = level_maps.for_channels(resolved.channels, resolved.color)
    brightness = resolved.brightness if resolved.enabled else 0.0
    level = level_map.scale.level(brightness) if level_map.channels else 0
    return Light(brightness, resolved.color, level)


def shown_light(level_maps: LevelMaps, state: State) -> Light:
    """Returns the setting or the top hold's brightest step, under the caps, after all fades."""
    if state.overrides == NO_OVERRIDES:
        return setting_light(level_maps, state)
    hold = state.top_hold
    light = brightest_step(level_maps, state, hold) if hold else setting_light(level_maps, state)
    level = min([light.level, *(cap.final_level(level_maps) for cap in state.caps_over(hold))])
    if level == light.level:
        return light
    scale = level_maps.for_channels(state.resolved.channels, light.color).scale
    return Light(scale.marks[min(level, scale.top)], light.color, level)


def brightest_step(level_maps: LevelMaps, state: State, layer: Layer) -> Light:
    """Returns the step of a pattern or a hold that has the highest level, before any cap."""

    def light_of(step: Step) -> Light:
        level_map = level_map_of(level_maps, state.resolved, layer, step.color)
        brightness = level_map.scale.nearest_brightness(step.value)
        level = level_map.scale.level(brightness) if level_map.channels else 0
        return Light(brightness, level_map.color, level)

    return max(map(light_of, layer.timeline.steps), key=lambda light: light.level)


def _step_text(step: Step) -> tuple[str, int]:
    color = f" {color_text(step.color)}" if step.color else ""
    return value_text(step.value) + color, int(step.ms)
