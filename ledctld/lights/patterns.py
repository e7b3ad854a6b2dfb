"""Checks the arguments that describe a pattern, a cap or a trial, and converts them."""

from collections.abc import Mapping, Sequence
from itertools import count

from ledctld.drivers.base import Trial
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.scale import check_share
from ledctld.lights.setting import Setting, fit_channels, lit_again, resolve, unit_of
from ledctld.lights.timeline import FOREVER, Layer, Step, is_steady
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError, LimitError
from ledctld.vocabulary.text import choices, quoted
from ledctld.vocabulary.values import FULL, Value, parse_step

# Each step is a brightness or a value as text, and the ms in which to ramp to it.
Pattern = Sequence[tuple[float | str, int]]

_trial_serials = count(1)


def read_pattern(
    pattern: Pattern, level_maps: LevelMaps, setting: Setting, steady_allowed: bool = False
) -> list[Step]:
    """Checks a pattern from D-Bus, and converts it to timeline steps.

    With `steady_allowed`, a pattern of one value may have no duration.
    """
    if len(pattern) > limits.PATTERN_STEPS:
        raise LimitError(
            f"the pattern has {len(pattern)} steps; the limit is {limits.PATTERN_STEPS}"
        )
    if not pattern:
        raise InvalidValueError("the pattern is empty; give at least one (brightness, ms) pair")
    steps = [_read_step(value, ms, level_maps, setting) for value, ms in pattern]
    total_ms = sum(step.ms for step in steps)
    if total_ms < limits.PATTERN_MIN_MS and not (steady_allowed and is_steady(steps)):
        raise InvalidValueError(
            f"the pattern lasts {total_ms} ms; its steps must add up to "
            f"{limits.PATTERN_MIN_MS} ms or more"
        )
    return steps


def fit_layer(level_maps: LevelMaps, layer: Layer) -> Layer:
    """Adapts a pattern or a hold to an LED's channels, its unit, and its key `in_step`."""
    spec, timeline, top = level_maps.spec, layer.timeline, layer.top or level_maps.top
    if factor := level_maps.factor_from(top):
        timeline = timeline.with_values(lambda value: level_maps.rescaled(value, factor))
        top = level_maps.top
    return layer._replace(
        timeline=timeline.in_step() if spec.in_step else timeline,
        channels=fit_channels(spec, layer.channels),
        top=top,
    )


def check_repeat(repeat: int) -> None:
    if repeat < 1 and repeat != FOREVER:
        raise InvalidValueError(f"repeat {repeat} is out of range; valid: 1 or more, or -1")


def read_ceiling(text: str, level_maps: LevelMaps) -> Value:
    """Reads a ceiling's value. One that `balance` puts out of reach is valid, and caps nothing."""
    value, color = parse_step(text)
    if color:
        raise InvalidValueError('a ceiling has no colour; write "10%", "2mA", "3" or "off"')
    level_maps.check_range(value := value or FULL)
    return value


def read_trial(timing: Mapping[str, float], most: Mapping[str, float]) -> Trial:
    """Checks each key of `timing` against its maximum in `most`. Raises InvalidValueError.

    The maximums keep a trial from occupying the pulse thread for long.
    """
    for key, value in timing.items():
        if key not in most:
            raise InvalidValueError(
                f"this chip has no timing key {quoted(key)}; {choices(key, most)}"
            )
        if not 0 <= value <= most[key]:
            raise InvalidValueError(f"{key} {value} is out of range; valid: 0 to {most[key]:g}")
    return Trial(
        next(_trial_serials),
        reset=bool(timing.get("reset")),
        laps=int(timing.get("laps", 0)),
        shutdown_ns=round(timing.get("shutdown_ms", 0) * 1e6),
        setup_ns=round(timing.get("setup_us", 0) * 1e3),
        pulse_ns=round(timing.get("pulse_us", 0) * 1e3),
        last_low_ns=round(timing.get("last_low_us", 0) * 1e3),
    )


def _read_step(target: float | str, ms: int, level_maps: LevelMaps, setting: Setting) -> Step:
    if not isinstance(target, str):
        return Step(Value("brightness", check_share("brightness", target)), None, ms)
    value, color = parse_step(target)
    level_maps.check_kind(value, color)
    resolved = resolve(level_maps, setting)
    scale = level_maps.visible(resolved.channels, resolved.color, color).scale
    if not value:
        lit = lit_again(level_maps, setting)
        value = scale.value_in(unit_of(level_maps, lit), resolve(level_maps, lit).brightness)
    # This only checks the range. The value keeps its unit, so that 10 mA is still 10 mA if the
    # setting's colour or the config changes later.
    scale.brightness_of(value)
    return Step(value, color, ms)
