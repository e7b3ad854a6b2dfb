"""What an LED shows at one moment. From the top: holds, ceilings, an effect, the setting."""

from collections.abc import Collection
from typing import NamedTuple

from ledctld.drivers.base import DARK, Output, Trial
from ledctld.lights.look import Look, Palette, blend_colors, blend_outputs
from ledctld.lights.setting import Setting
from ledctld.lights.timeline import NS_PER_MS, Leg, Step, Timeline, ramp
from ledctld.vocabulary.colors import WHITE, Color
from ledctld.vocabulary.values import Value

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


class ColorFade(NamedTuple):
    """To the setting's colour. It runs beside a fade of the brightness, each in its own time."""

    origin: Color
    start_ns: int
    length_ns: int

    def over(self, time_ns: int) -> bool:
        return time_ns >= self.start_ns + self.length_ns


class State(NamedTuple):
    """All that requests decide about an LED."""

    setting: Setting
    chosen: bool = False  # someone has set it, so it no longer follows the config
    effect: Layer | None = None
    color_fade: ColorFade | None = None

    def at(self, time_ns: int) -> "State":
        """Without what has run its course."""
        state = self
        if state.effect and state.effect.timeline.over(time_ns):
            state = state._replace(effect=None)
        if state.color_fade and state.color_fade.over(time_ns):
            state = state._replace(color_fade=None)
        return state


class Frame(NamedTuple):
    output: Output
    source: str
    brightness: float
    color: Color
    wait_ns: int | None = None  # until the next frame

    @property
    def as_origin(self) -> Step:
        return Step(Value("brightness", self.brightness), self.color)


def frame_at(palette: Palette, state: State, holds: Collection[Layer], time_ns: int) -> Frame:
    state = state.at(time_ns)
    if not holds:
        return _colored_frame(palette, state, state.effect, time_ns)
    if overrides := [hold for hold in holds if not hold.is_ceiling]:
        return _colored_frame(palette, state, max(overrides, key=lambda hold: hold.rank), time_ns)
    frame = _colored_frame(palette, state, state.effect, time_ns)
    for ceiling in holds:
        frame = _capped(frame, _frame(palette, state.setting, ceiling, time_ns))
    return frame


def _capped(frame: Frame, ceiling: Frame) -> Frame:
    waits_ns = [wait_ns for wait_ns in (frame.wait_ns, ceiling.wait_ns) if wait_ns is not None]
    if (level := ceiling.output.level) < frame.output.level:
        output = frame.output._replace(level=level) if level else DARK
        frame = Frame(output, ceiling.source, ceiling.brightness, frame.color)
    return frame._replace(wait_ns=min(waits_ns, default=None))


def _colored_frame(palette: Palette, state: State, layer: Layer | None, time_ns: int) -> Frame:
    setting, fade = state.setting, state.color_fade
    frame = _frame(palette, setting, layer, time_ns)
    if not fade:
        return frame
    old = _frame(palette, setting._replace(color=fade.origin), layer, time_ns)
    frame = _blend(palette, old, frame, max(time_ns - fade.start_ns, 0), fade.length_ns)
    return frame if layer else frame._replace(source="fade")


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
    new = _look_of(palette, setting, layer, end.color)
    last = new.level_of(end.value)
    if not length_ns:
        frame = _showing(layer, new, last)
        return frame._replace(output=frame.output._replace(trial=layer.trial))
    old = new if start.color == end.color else _look_of(palette, setting, layer, start.color)
    first, spec = old.level_of(start.value), palette.spec
    if first and last and old.color != new.color:
        ends = _showing(layer, old, first), _showing(layer, new, last)
        return _blend(palette, *ends, elapsed_ns, length_ns)
    if spec.blinks_going_up if last > first else spec.blinks_going_down:
        first = last  # in one jump, since level by level would strobe
    look = new if last else old  # dark has no colour, so the lit end's holds all the way
    level, wait_ns = ramp(look.scale, first, last, leg)
    if spec.under_pwm:
        wait_ns = min(max(wait_ns, _PWM_FRAME_NS), length_ns - elapsed_ns)
    return _showing(layer, look, level, wait_ns)


def _look_of(palette: Palette, setting: Setting, layer: Layer, color: Color | None) -> Look:
    if layer.channels is not None:
        return palette.look(layer.channels, WHITE)
    if layer.must_show:
        return palette.visible_look(setting.channels, setting.color, color)
    return palette.look(setting.channels, color or setting.color)


def _showing(layer: Layer, look: Look, level: int, wait_ns: int | None = None) -> Frame:
    return Frame(look.output(level), layer.source, look.scale.marks[level], look.color, wait_ns)


def _blend(palette: Palette, old: Frame, new: Frame, elapsed_ns: int, length_ns: int) -> Frame:
    share = elapsed_ns / length_ns
    frame_ns = max(length_ns // _BLEND_FRAMES, _SHORTEST_BLEND_FRAME_NS)
    waits_ns = (frame_ns, length_ns - elapsed_ns, old.wait_ns, new.wait_ns)
    return Frame(
        blend_outputs(old.output, new.output, share),
        new.source,
        min(old.brightness * (1 - share) + new.brightness * share, 1.0),
        blend_colors(old.color, new.color, share, palette.spec.color_gamma),
        min(wait_ns for wait_ns in waits_ns if wait_ns is not None),
    )
