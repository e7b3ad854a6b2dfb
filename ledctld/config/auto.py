"""Reads one [auto.LED] table into its AutoSpec."""

import re
from collections.abc import Mapping
from datetime import time
from itertools import pairwise
from typing import Annotated, ClassVar

from pydantic import Field

from ledctld.config import parsers
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.config.tables import ParsedBy, Table, validate
from ledctld.lights.level_maps import LevelMaps
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import AutoSpec, LedSpec, NightSpec
from ledctld.vocabulary.text import choices, quoted
from ledctld.vocabulary.values import Value

_DEFAULT_CURVE = tuple(
    (lux, Value("brightness", share)) for lux, share in ((1, 0.05), (100, 0.4), (1000, 1.0))
)


def _pairs(value: object, most: int, example: str) -> list[list[object]]:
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
    """Lists the keys of `night`."""

    examples: ClassVar = {"from": '"22:00"', "to": '"07:00"', "limit": '"10%", or "off"'}

    start: Annotated[int, ParsedBy(_time_of_day_s), Field(alias="from")]
    to: Annotated[int, ParsedBy(_time_of_day_s)]
    limit: Annotated[Value, ParsedBy(parsers.brightness)]


class AutoTable(Table):
    """Lists the keys of an [auto.LED] table."""

    sensor: Annotated[
        str, ParsedBy(parsers.pattern, r"[ -.0-~]{1,64}", "a sensor", '"bh1750" or "iio:device0"')
    ] = ""
    curve: Annotated[tuple[tuple[float, Value], ...], ParsedBy(_curve)] = _DEFAULT_CURVE
    idle: Annotated[tuple[tuple[int, Value], ...], ParsedBy(_idle)] = ()
    keys: Annotated[bool, ParsedBy(parsers.flag)] = False
    swallow_touch: Annotated[bool, ParsedBy(parsers.flag)] = False
    touch_switches_on: Annotated[bool, ParsedBy(parsers.flag)] = False
    dark_above: Annotated[float | None, ParsedBy(parsers.number, 0, 1e6, "lux")] = None
    night: NightTable | None = None


def read_auto(name: str, raw: object, leds: Mapping[str, LedSpec], warn: Warn) -> AutoSpec:
    if name not in leds:
        raise KeyProblemError("", f"unknown LED; {choices(name, leds)}")
    table = validate(AutoTable, raw)
    for key in ("curve", "dark_above"):
        if key in table.model_fields_set and not table.sensor:
            raise KeyProblemError(key, 'needs a light sensor; add sensor = "bh1750", with its name')
    if table.swallow_touch and not (
        table.touch_switches_on or any(not v.amount for _, v in table.idle)
    ):
        warn("swallow_touch", 'does nothing, as the LED never goes dark; add an "off" idle stage')
    level_maps = LevelMaps(leds[name])
    for key, pairs in (("curve", table.curve), ("idle", table.idle)):
        for _, value in pairs:
            with at(key):
                level_maps.check_range(value)
            if why := level_maps.shortfall(value, None):
                effect = "this stage dims nothing" if key == "idle" else "it shows that"
                warn(key, f"{why}, so {effect}; write less, or a percentage")
    scale = level_maps.white.scale
    if scale.top == 1 and (table.sensor and table.dark_above is None):
        warn("sensor", "does nothing, as the LED is only on or off; add dark_above = 50 (lux)")
    if scale.top == 1 and any(value.amount for _, value in table.idle):
        warn("idle", 'the LED is only on or off, so only "off" dims it; write that, or add pwm_hz')
    curve = tuple((lux, scale.nearest_brightness(value)) for lux, value in table.curve)
    if any(not brightness for _, brightness in curve):
        warn("curve", "never darkens, so the lowest level stays lit; for dark, use dark_above")
    # Without `balance`, which could put a stage in mA above an earlier one in percent.
    bare = level_maps.unbalanced(frozenset()).scale
    ceilings = [bare.brightness_of(value) for _, value in table.idle]
    if ceilings != sorted(ceilings, reverse=True):
        raise KeyProblemError(
            "idle", "only ever dims; make each stage as dim as the last, or dimmer"
        )
    return AutoSpec(
        table.sensor,
        curve,
        table.idle,
        table.keys,
        table.swallow_touch,
        table.touch_switches_on,
        table.dark_above,
        _read_night(table.night, level_maps, warn) if table.night else None,
    )


def _read_night(table: NightTable, level_maps: LevelMaps, warn: Warn) -> NightSpec:
    if table.start == table.to:
        raise KeyProblemError(
            "night.to", "is the same as from; for a limit all day, use max_current"
        )
    with at("night.limit"):
        level_maps.check_range(table.limit)
    if level_maps.white.level_of(table.limit) == level_maps.white.scale.top:
        warn("night.limit", 'is the LED\'s top level, so night dims nothing; write less, or "off"')
    return NightSpec(table.start, table.to, table.limit)
