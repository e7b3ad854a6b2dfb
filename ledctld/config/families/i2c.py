"""Reads the table of a CAT3626."""

import re
from collections.abc import Iterator
from typing import Annotated, ClassVar

from ledctld.config import leds, parsers
from ledctld.config.catalog import Part
from ledctld.config.leds import ColorLedTable, LedTable
from ledctld.config.problem import KeyProblemError, Warn
from ledctld.config.tables import EnablePin, ParsedBy, validate
from ledctld.parts import cat3626, pwm
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import I2cRef, I2cSpec, LedSpec, LineRef
from ledctld.vocabulary.text import quoted


def _bus(value: object) -> str:
    text = parsers.normalized(value)
    if match := re.fullmatch(r"(?i)(?:(?:/dev/)?i2c-?)?([0-9]{1,5})", text):
        if not isinstance(value, int) or value != cat3626.ADDRESS:
            return f"/dev/i2c-{int(match[1])}"
    elif isinstance(value, str) and re.fullmatch(r"(?!0x66$|-[0-9]+$)[ -~]+", text):
        return text
    raise InvalidValueError(
        f'{quoted(value)} is not an I2C bus; write its number (1), "/dev/i2c-1" or the '
        "adapter's name (the chip's address is fixed, and is not given)"
    )


class Cat3626Table(ColorLedTable):
    """The keys of a CAT3626."""

    examples: ClassVar = {"i2c": "1, with the number of the bus"}

    i2c: Annotated[str, ParsedBy(_bus)]
    en: EnablePin = True
    wake_ms: Annotated[float, ParsedBy(parsers.number, 1, 100, "ms")] = cat3626.WAKE_MS
    a: LedTable | None = None
    b: LedTable | None = None
    c: LedTable | None = None
    rgb: Annotated[
        tuple[str, ...] | None, ParsedBy(parsers.words, tuple(cat3626.GROUPS), "pair")
    ] = None
    pwm_hz: Annotated[float, ParsedBy(parsers.hertz, 50, 200)] = 0.0


def catalog() -> Iterator[Part]:
    levels = len(cat3626.LEVELS_MA) - 1
    yield Part(cat3626.NAME, _read, "I2C", cat3626.CHANNELS, levels, f"{cat3626.LIMIT_MA} mA")


def _read(name: str, raw: object, _warn: Warn) -> I2cSpec:
    table = validate(Cat3626Table, raw)
    lines = {"en": table.en} if isinstance(table.en, LineRef) else {}
    specs = _pairs(name, table) if table.rgb is None else (_color_led(name, table, table.rgb),)
    return I2cSpec(
        name=name,
        part=cat3626.NAME,
        leds=specs,
        lines=lines,
        i2c=I2cRef(table.i2c, cat3626.ADDRESS, cat3626.REGISTER_BITS, cat3626.DATA_BITS),
        wake_ns=round(table.wake_ms * 1e6),
        pwm_hz=table.pwm_hz,
        duties=_duties(table),
    )


def _duties(table: Cat3626Table) -> tuple[float, ...]:
    if not table.pwm_hz:
        return ()
    return pwm.even_duties(cat3626.PWM_STEPS, table.pwm_hz, cat3626.SHORTEST_PHASE_NS)


def _pairs(name: str, chip: Cat3626Table) -> tuple[LedSpec, ...]:
    """Makes one LED for each of the three channel pairs."""
    leds.refuse_keys(
        chip,
        ("pwm_hz", *leds.COLOR_KEYS),
        'is for a colour LED; add rgb = ["a", "b", "c"]',
    )
    specs = []
    for group, table in leds.group_tables(chip, cat3626.GROUPS).items():
        channels = leds.fitted_channels(table, group, cat3626.GROUPS[group])
        levels_ma = leds.allowed_levels(table, group, cat3626.LEVELS_MA, cat3626.LIMIT_MA)
        specs.append(leds.make_led(name, group, table, channels, leds.any_of(channels), levels_ma))
    return tuple(specs)


def _color_led(name: str, table: Cat3626Table, pairs: tuple[str, ...]) -> LedSpec:
    """Makes a single colour LED. `pairs` names the channel pairs of red, green and blue."""
    if len(pairs) != 3:
        raise KeyProblemError(
            "rgb", 'must name the red, the green and the blue pair; write ["a", "b", "c"]'
        )
    leds.refuse_keys(
        table, cat3626.GROUPS, "with rgb the chip has one LED; put its keys in the chip's table"
    )
    channels = leds.fitted_channels(table, "", cat3626.CHANNELS)
    levels_ma = leds.allowed_levels(table, "", cat3626.LEVELS_MA, cat3626.LIMIT_MA)
    if table.pwm_hz:
        levels_ma = tuple(levels_ma[-1] * duty for duty in _duties(table))
    led = leds.make_led(name, "", table, channels, leds.any_of(channels), levels_ma)
    led = led._replace(under_pwm=bool(table.pwm_hz))
    return leds.with_colors(led, table, (cat3626.GROUPS[pair] for pair in pairs))
