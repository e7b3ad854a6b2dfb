"""Checks a caller's pattern, and turns it into steps."""

from collections.abc import Sequence

from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.scale import check_share
from ledctld.lights.setting import Setting
from ledctld.lights.timeline import FOREVER, Step, is_steady
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError, LimitError
from ledctld.vocabulary.values import FULL, Value, parse_step

# Each step: a brightness or a value in words, and the ms in which to ramp to it.
Pattern = Sequence[tuple[float | str, int]]


def read_pattern(
    pattern: Pattern, level_maps: LevelMaps, setting: Setting, steady_allowed: bool = False
) -> list[Step]:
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


def read_ceiling(text: str, level_maps: LevelMaps) -> Value:
    """Reads a ceiling's value. One that `balance` puts out of reach merely caps nothing."""
    value, color = parse_step(text)
    if color:
        raise InvalidValueError('a ceiling has no colour; write "10%", "2mA", "3" or "off"')
    level_maps.check_range(value := value or FULL)
    return value


def check_repeat(repeat: int) -> None:
    if repeat < 1 and repeat != FOREVER:
        raise InvalidValueError(f"repeat {repeat} is out of range; valid: 1 or more, or -1")


def _read_step(target: float | str, ms: int, level_maps: LevelMaps, setting: Setting) -> Step:
    if not isinstance(target, str):
        return Step(Value("brightness", check_share("brightness", target)), None, ms)
    value, color = parse_step(target)
    value = value or Value("brightness", setting.brightness or 1.0)
    level_maps.check_color(color)
    # It stays in its own unit, so that 10 mA is still 10 mA under a later colour.
    level_maps.visible(setting.channels, setting.color, color).scale.brightness_of(value)
    return Step(value, color, ms)
