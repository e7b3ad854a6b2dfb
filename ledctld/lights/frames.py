"""What an LED shows at one moment. From the top: holds, ceilings, an effect, the setting."""

from collections.abc import Collection
from typing import NamedTuple

from ledctld.drivers.base import DARK, Output, Trial
from ledctld.lights.look import Look, Palette
from ledctld.lights.setting import Setting
from ledctld.lights.timeline import FOREVER, NS_PER_MS, Leg, Step, Timeline, ramp
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.values import OFF, Value

# A blend of colours has this many frames, enough for every level of each pair, or fewer if short.
_BLEND_FRAMES = 128
_SHORTEST_BLEND_FRAME_NS = 10 * NS_PER_MS
# Fifty a second look smooth.
_PWM_FRAME_NS = 20 * NS_PER_MS


class Layer(NamedTuple):
    """A fade, a pattern or a hold."""

    source: str
    timeline: Timeline
    must_show: bool = False  # even where the setting's colour or channels would be dark
    direction: int = 0  # of the fade of a relative step
    rank: tuple[int, int] = (0, 0)  # of a hold: its priority, then its age
    channels: frozenset[str] | None = None  # of a hold that brings its own
    is_ceiling: bool = False  # a hold that only caps what is beneath every other hold
    trial: Trial | None = None  # of a hold of `ledctl verify`


class State(NamedTuple):
    """All that requests decide about an LED."""

    setting: Setting
    chosen: bool = False  # someone has set it, so it no longer follows the config
    effect: Layer | None = None

    def at(self, time_ns: int) -> "State":
        """Without an effect that has run its course."""
        over = self.effect and self.effect.timeline.over(time_ns)
        return self._replace(effect=None) if over else self


class Frame(NamedTuple):
    output: Output
    source: str
    brightness: float
    color: Color
    wait_ns: int | None = None  # until the next frame


def frame_at(palette: Palette, state: State, holds: Collection[Layer], time_ns: int) -> Frame:
    setting, _, effect = state.at(time_ns)
    if holds and (top := top_hold(holds)):
        return _frame(palette, setting, top, time_ns)
    frame = _frame(palette, setting, effect, time_ns)
    for ceiling in holds:
        frame = _capped(frame, _frame(palette, setting, ceiling, time_ns))
    return frame


def top_hold(holds: Collection[Layer]) -> Layer | None:
    overrides = (hold for hold in holds if not hold.is_ceiling)
    return max(overrides, key=lambda hold: hold.rank, default=None)


def origin_of(frame: Frame, palette: Palette, setting: Setting) -> Step:
    """Where an effect starts, so that it takes over from exactly this light."""
    step = Step(Value("brightness", frame.brightness))
    if not palette.spec.rgb:
        return step
    if not frame.output.level:
        return Step(OFF)
    look = palette.look(setting.channels, setting.color)
    if look.output(look.level_of(step.value)) == frame.output:
        return step  # with no colour of its own, it follows later changes of the setting's
    return step._replace(color=frame.color, carried=palette.carried_by(frame.output))


def ceiling(source: str, level: int, palette: Palette, step: Step, start_ns: int) -> Layer:
    """Sinks from that level to the step's value. It never starts below that value."""
    level = max(level, palette.white.level_of(step.value))
    origin = Step(Value("mA", palette.spec.levels_ma[level]))
    return Layer(source, Timeline([step], FOREVER, origin, start_ns), is_ceiling=True)


def _capped(frame: Frame, ceiling: Frame) -> Frame:
    """Scales all pairs alike, until the brightest is no higher than the ceiling."""
    waits_ns = [wait_ns for wait_ns in (frame.wait_ns, ceiling.wait_ns) if wait_ns is not None]
    level = ceiling.output.level
    # Under a ceiling a pattern keeps one source, whatever its phase.
    if not level if frame.source == "pattern" else level < frame.output.level:
        frame = frame._replace(source=ceiling.source)
    if level < frame.output.level:
        output = frame.output._replace(level=level) if level else DARK
        frame = frame._replace(output=output, brightness=ceiling.brightness)
    return frame._replace(wait_ns=min(waits_ns, default=None))


def _frame(palette: Palette, setting: Setting, layer: Layer | None, time_ns: int) -> Frame:
    if layer:
        return _layer_frame(palette, setting, layer, layer.timeline.leg(time_ns))
    if not setting.enabled:
        return Frame(DARK, "setting", 0.0, setting.color)
    look = palette.look(setting.channels, setting.color)
    output = look.output(look.scale.level(setting.brightness))
    return Frame(output, "setting", setting.brightness, setting.color)


def _layer_frame(palette: Palette, setting: Setting, layer: Layer, leg: Leg) -> Frame:
    start, end, elapsed_ns, length_ns = leg
    new = look_of(palette, setting, layer, end.color)
    last = new.level_of(end.value)
    if not length_ns:
        frame = _showing(layer, new, last)
        return frame._replace(output=frame.output._replace(trial=layer.trial))
    old = new if start.color == end.color else look_of(palette, setting, layer, start.color)
    first, spec = old.level_of(start.value), palette.spec
    if spec.rgb and (start.carried or (first and last and old.color != new.color)):
        return _blend(palette, layer, leg, old, new)
    if spec.blinks_going_up if last > first else spec.blinks_going_down:
        first = last  # in one jump, since level by level would strobe
    look = new if last else old  # dark has no colour, so the lit end's holds all the way
    level, wait_ns = ramp(look.scale, first, last, leg)
    if spec.under_pwm:
        wait_ns = min(max(wait_ns, _PWM_FRAME_NS), length_ns - elapsed_ns)
    return _showing(layer, look, level, wait_ns)


def look_of(palette: Palette, setting: Setting, layer: Layer, color: Color | None) -> Look:
    if layer.is_ceiling:
        return palette.white
    if layer.channels is not None:
        return (
            palette.bare_look(layer.channels)
            if layer.trial
            else palette.look(layer.channels, WHITE)
        )
    if layer.must_show:
        return palette.visible_look(setting.channels, setting.color, color)
    return palette.look(setting.channels, color or setting.color)


def _showing(layer: Layer, look: Look, level: int, wait_ns: int | None = None) -> Frame:
    return Frame(look.output(level), layer.source, look.scale.marks[level], look.color, wait_ns)


def _blend(palette: Palette, layer: Layer, leg: Leg, old: Look, new: Look) -> Frame:
    """Each pair goes straight from its old current to its new one, so none ever steps back."""
    start, end, elapsed_ns, length_ns = leg
    share = elapsed_ns / length_ns
    before = start.carried or palette.carried_by(old.output(old.level_of(start.value)))
    after = palette.carried_by(new.output(new.level_of(end.value)))
    brightness, color = palette.setting_between(
        (old.scale.nearest_brightness(start.value), start.color or old.color),
        (new.scale.nearest_brightness(end.value), new.color),
        share,
    )
    frame_ns = max(length_ns // _BLEND_FRAMES, _SHORTEST_BLEND_FRAME_NS)
    wait_ns = min(frame_ns, length_ns - elapsed_ns)
    return Frame(palette.between(before, after, share), layer.source, brightness, color, wait_ns)
