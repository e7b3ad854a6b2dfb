"""Reads one [auto.LED] table into its AutoSpec."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated

from ledctld.config import parsers
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.config.tables import ParsedBy, Table, validate
from ledctld.lights.level_maps import LevelMaps
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import AutoSpec, LedSpec
from ledctld.vocabulary.text import choices, quoted
from ledctld.vocabulary.values import Value, value_text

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
    stages = [(parsers.duration_ms(time), parsers.brightness(to)) for time, to in pairs]
    if any(later <= ms for ms, later in pairwise([0, *(ms for ms, _ in stages)])):
        raise InvalidValueError(
            "the times all count from the last touch, so they must be above 0, and rising"
        )
    return tuple(stages)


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
    idle = tuple((ms, value_text(value)) for ms, value in table.idle)
    return AutoSpec(
        table.sensor,
        curve,
        idle,
        table.keys,
        table.swallow_touch,
        table.touch_switches_on,
        table.dark_above,
    )
