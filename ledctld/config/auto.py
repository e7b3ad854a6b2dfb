"""Reads an [auto.LED] table: idle dimming, the light sensor, keys and night."""

import re
from collections.abc import Mapping
from datetime import time
from itertools import pairwise
from typing import Annotated, ClassVar

from pydantic import Field

from ledctld.config import parsers
from ledctld.config.leds import warn_if_level_looks_like_percent
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.config.tables import ParsedBy, Table, validate
from ledctld.lights.level_maps import LevelMaps
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import AutoSpec, LedSpec, NightSpec
from ledctld.vocabulary.text import choices, number, percent, quoted
from ledctld.vocabulary.values import Value

_DEFAULT_CURVE = tuple(
    (lux, Value("brightness", share)) for lux, share in ((1, 0.05), (100, 0.4), (1000, 1.0))
)


def _pairs(value: object, most: int, example: str) -> list[list[object]]:
    """Checks that the value is a list of at most `most` two-item lists."""
    if not isinstance(value, list) or not all(isinstance(p, list) and len(p) == 2 for p in value):
        raise InvalidValueError(f"{quoted(value)} is not a list of pairs; write {example}")
    if not 0 < len(value) <= most:
        raise InvalidValueError(f"has {len(value)} pairs; valid: 1 to {most}")
    return value


def _curve(value: object) -> tuple[tuple[float, Value], ...]:
    pairs = _pairs(value, limits.CURVE_POINTS, '[[1, "5%"], [1000, "100%"]]')
    curve = [(parsers.number(lux, 0, 1e6, "lux"), parsers.brightness(to)) for lux, to in pairs]
    if any(later <= lux for (lux, _), (later, _) in pairwise(curve)):
        raise InvalidValueError("the lux must rise from each pair to the next; put them in order")
    return tuple(curve)


def _idle(value: object) -> tuple[tuple[int, Value], ...]:
    pairs = _pairs(value, limits.IDLE_STAGES, '[["30s", "10%"], ["5min", "off"]]')
    stages = [(parsers.duration_ms(after), parsers.brightness(to)) for after, to in pairs]
    if any(later <= ms for ms, later in pairwise([0, *(ms for ms, _ in stages)])):
        raise InvalidValueError(
            "the times all count from the last touch, so they must be above 0, and rising"
        )
    return tuple(stages)


def _time_of_day_s(value: object) -> int:
    """Parses "22:00", "10pm" or a TOML time, and returns the seconds after midnight."""
    text = value.isoformat()[:8] if isinstance(value, time) else parsers.normalized(value).lower()
    pattern = r"([0-9]{1,2})(?::([0-5][0-9]))?(?::([0-5][0-9]))? ?(am|pm)?"
    if (match := re.fullmatch(pattern, text)) and (match[2] or match[4]):
        hours = int(match[1])
        if match[4]:
            hours = hours % 12 + 12 * (match[4] == "pm") if 1 <= hours <= 12 else 99
        if (seconds := hours * 3600 + int(match[2] or 0) * 60 + int(match[3] or 0)) <= 86_400:
            return seconds % 86_400
    raise InvalidValueError(f'{quoted(value)} is not a time of day; write "22:00" or "07:30"')


class NightTable(Table):
    """The keys of `night`."""

    examples: ClassVar = {"from": '"22:00"', "to": '"07:00"', "limit": '"10%", or "off"'}

    start: Annotated[int, ParsedBy(_time_of_day_s), Field(alias="from")]
    to: Annotated[int, ParsedBy(_time_of_day_s)]
    limit: Annotated[Value, ParsedBy(parsers.limit)]


class AutoTable(Table):
    """The keys of an [auto.LED] table."""

    sensor: Annotated[
        str, ParsedBy(parsers.pattern, r"[ -.0-~]{1,64}", "a sensor", '"bh1750" or "iio:device0"')
    ] = ""
    curve: Annotated[tuple[tuple[float, Value], ...], ParsedBy(_curve)] = _DEFAULT_CURVE
    idle: Annotated[tuple[tuple[int, Value], ...], ParsedBy(_idle)] = ()
    keys: Annotated[bool, ParsedBy(parsers.flag)] = False
    swallow_touch: Annotated[bool, ParsedBy(parsers.flag)] = False
    touch_switches_on: Annotated[bool | None, ParsedBy(parsers.flag)] = None
    dark_above: Annotated[float | None, ParsedBy(parsers.number, 0, 1e6, "lux")] = None
    night: NightTable | None = None


def read_auto(name: str, raw: object, leds: Mapping[str, LedSpec], warn: Warn) -> AutoSpec:
    """Reads the table of the LED `name`. Raises KeyProblemError, or an ExceptionGroup."""
    if name not in leds:
        raise KeyProblemError("", f"unknown LED; {choices(name, leds)}")
    table, level_maps = validate(AutoTable, raw), LevelMaps(leds[name])
    for key in ("curve", "dark_above"):
        if key in table.model_fields_set and not table.sensor:
            raise KeyProblemError(key, 'needs a light sensor; add sensor = "bh1750", with its name')
    _check_idle(table, level_maps, warn)
    is_panel = bool(table.idle) or leds[name].is_backlight
    spec = AutoSpec(
        table.sensor,
        _read_curve(table, level_maps, warn),
        table.idle,
        table.keys,
        table.swallow_touch,
        is_panel if table.touch_switches_on is None else table.touch_switches_on,
        table.dark_above,
        _read_night(table.night, level_maps, warn) if table.night else None,
        curve_values=tuple(value for _, value in table.curve),
    )
    _check_touch(spec, warn)
    return spec


def _check_value(key: str, value: Value, effect: str, level_maps: LevelMaps, warn: Warn) -> None:
    """Refuses a value that is out of range, and warns of one that `balance` puts out of reach.

    `effect` is the part of that warning which says what happens instead.
    """
    with at(key):
        level_maps.check_range(value)
    if why := level_maps.shortfall(value, None):
        warn(key, f"{why}, so {effect}; write less, or a percentage")


def _read_curve(
    table: AutoTable, level_maps: LevelMaps, warn: Warn
) -> tuple[tuple[float, float], ...]:
    """Returns the curve with each value converted to a brightness."""
    for _, value in table.curve:
        _check_value("curve", value, "it shows that", level_maps, warn)
    _warn_if_curve_has_another_scale(level_maps.spec, [value for _, value in table.curve], warn)
    scale = level_maps.white.scale
    if scale.top == 1 and table.sensor and table.dark_above is None:
        warn("sensor", "does nothing, as the LED is only on or off; add dark_above = 50 (lux)")
    curve = tuple((lux, scale.nearest_brightness(value)) for lux, value in table.curve)
    if any(not brightness for _, brightness in curve):
        warn("curve", "cannot switch the LED off, so the lowest level stays lit; use dark_above")
    return curve


def _warn_if_curve_has_another_scale(led: LedSpec, values: list[Value], warn: Warn) -> None:
    """Warns of levels that were probably meant out of 100 or 255, on an LED that has far more."""
    levels = list(dict.fromkeys(int(v.amount) for v in values if v.unit == "level" and v.amount))
    top, highest = len(led.levels_ma) - 1, max(levels, default=0)
    meant_top = 100 if highest <= 100 else 255
    if not (led.under_pwm and 1 < highest <= meant_top < top) or led.has_provisional_levels:
        return
    gives = (f'"{n}" gives {percent(led.levels_ma[n] / led.levels_ma[-1])}' for n in levels)
    instead = (f'"{percent(n / meant_top)}"' for n in levels)
    warn(
        "curve",
        f"a number is a level out of {top}, so {', '.join(gives)} of the full current; "
        f"if you meant them out of {meant_top}, write {', '.join(instead)}",
    )


def _check_idle(table: AutoTable, level_maps: LevelMaps, warn: Warn) -> None:
    for _, value in table.idle:
        _check_value("idle", value, "this stage dims nothing", level_maps, warn)
        warn_if_level_looks_like_percent(level_maps.spec, value, "idle", warn)
    if level_maps.white.scale.top == 1 and any(value.amount for _, value in table.idle):
        warn("idle", 'the LED is only on or off, so only "off" dims it; write that, or add pwm_hz')
    # Compared without `balance`, which could put a stage in mA above an earlier one in percent.
    unbalanced = level_maps.unbalanced(frozenset()).scale
    is_provisional = level_maps.spec.has_provisional_levels
    for (_, earlier), (_, later) in pairwise(table.idle):
        if (
            is_provisional
            and earlier.amount
            and (earlier.unit == "level") != (later.unit == "level")
        ):
            continue  # what a level gives is not known until the device has been opened
        if unbalanced.brightness_of(later) > unbalanced.brightness_of(earlier):
            raise KeyProblemError(
                "idle", "only ever dims; make each stage as dim as the one before, or dimmer"
            )


def _read_night(table: NightTable, level_maps: LevelMaps, warn: Warn) -> NightSpec:
    if table.start == table.to:
        raise KeyProblemError(
            "night.to", "is the same as `from`; for a limit all day, use max_current"
        )
    key, limit, scale = "night.limit", table.limit, level_maps.white.scale
    with at(key):
        level_maps.check_range(limit)
    warn_if_level_looks_like_percent(level_maps.spec, limit, key, warn)
    lowest = level_maps.spec.current_text(level_maps.spec.levels_ma[1])
    if _is_below_lowest_level(limit, level_maps):
        result = f"night shows {lowest}" if scale.top > 1 else "night dims nothing"
        warn(
            key,
            f"is below the LED's lowest level, so {result}; "
            + ('write "1" for the lowest level, or "off"' if scale.top > 1 else 'write "off"'),
        )
    elif level_maps.cap_level(limit) >= scale.top:
        warn(key, 'is the LED\'s top level, so night dims nothing; write less, or "off"')
    return NightSpec(table.start, table.to, limit)


def _is_below_lowest_level(limit: Value, level_maps: LevelMaps) -> bool:
    led = level_maps.spec
    if led.has_provisional_levels:
        return False
    if limit.unit == "mA":
        # The lowest level's current may be typed as `--check` prints it, which is rounded.
        return 0 < limit.amount < min(led.levels_ma[1], float(number(led.levels_ma[1]))) - 1e-9
    # With min_duty, every brightness above 0 is at or above the lowest level.
    if limit.unit == "brightness" and not led.floor_ma:
        return 0 < limit.amount < level_maps.white.scale.marks[1] - 1e-9
    return False


def _check_touch(auto: AutoSpec, warn: Warn) -> None:
    """Warns of touch settings that do nothing, or that leave a panel dark with no way out."""
    idles_to_dark = any(not value.amount for _, value in auto.idle)
    if auto.swallow_touch and not (
        idles_to_dark or auto.touch_switches_on or auto.is_dark_at_night
    ):
        warn("swallow_touch", 'does nothing, as the LED never goes dark; add an "off" idle stage')
    # An LED that uses no input is an indicator, which nobody needs to light by hand.
    if auto.is_dark_at_night and auto.needs_input and not auto.touch_switches_on:
        warn(
            "night.limit",
            'with "off", no touch or key can light the panel during the night; add '
            'touch_switches_on = true, or write "1" for the lowest level',
        )
