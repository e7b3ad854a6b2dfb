"""Reads the table of a chip that counts pulses."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from math import ceil
from typing import Annotated, ClassVar

from ledctld import parts
from ledctld.config import leds, parsers
from ledctld.config.catalog import Part
from ledctld.config.leds import LedTable
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.config.rset import Ohms, e96_at_least, ohms_text, rset_problem
from ledctld.config.tables import LinePin, ParsedBy, lower_keys, validate
from ledctld.parts import cat3616, counting
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import CountedPart, CountedSpec, LedSpec, LineRef
from ledctld.vocabulary.text import number, quoted

# The nearest standard resistor may be 1% below the ideal value, such as 2.49k for 2.5k.
_RESISTOR_TOLERANCE = 1.01
_LEAST_FULL_SCALE_MA = 0.1


TieablePin = Annotated[LineRef | bool | None, ParsedBy(parsers.tieable_pin)]


def _resync_s(value: object) -> float:
    if value is False or parsers.normalized(value).lower() in ("off", "never", "0"):
        return 0.0
    if not 5 <= (seconds := parsers.duration_ms(value) / 1000) <= 24 * 3600:
        raise InvalidValueError(f"{quoted(value)} is out of range; valid: 5s to 24h")
    return seconds


class CountedTable(LedTable):
    """The keys of every chip that counts pulses."""

    pulse_us: Annotated[float, ParsedBy(parsers.number, 1, 50, "us")] = 1.0
    resync_every: Annotated[float, ParsedBy(_resync_s)] = 0.0


class OnePinTable(CountedTable):
    en_dim: LinePin


class RsetOnePinTable(OnePinTable):
    examples: ClassVar = {"rset": '"4.02k", with the value of the resistor on the RSET pin'}

    rset: Ohms


class Cat3616Table(CountedTable):
    """The keys of a CAT3616."""

    en: LinePin
    enm: TieablePin = None
    ens: TieablePin = None
    main: LedTable | None = None
    sub: LedTable | None = None


def catalog(described: Mapping[str, CountedPart]) -> Iterator[Part]:
    """Yields the built-in parts that count pulses, and then those that the config describes."""
    for part in (*parts.COUNTED.values(), *described.values()):
        full_scale = f"{part.limit_ma:g} mA"
        if part.rset_gain:
            full_scale = f"{part.rset_gain:g} x 0.6 V / RSET, to {full_scale}"
        times = (
            f"set-up {part.setup_ns / 1e3:g} us, low {part.min_pulse_ns / 1e3:g} to "
            f"{part.max_low_ns / 1e3:g} us, shutdown {part.shutdown_ns / 1e6:g} ms"
        )
        yield Part(
            part.name,
            partial(_read_cat3616 if part.has_groups else _read_one_pin, part),
            "pulses" if part.wraps else "pulses, no wrap",
            part.channels,
            len(counting.pulses_to_level(part)) - 1,
            full_scale,
            times,
            part.described,
            {"control": "pulses", **counting.table_of(part)},
        )


def _read_one_pin(part: CountedPart, name: str, raw: object, warn: Warn) -> CountedSpec:
    table: OnePinTable
    if part.rset_gain:
        table = validate(RsetOnePinTable, raw, part.name)
        rset_ohms = _checked_rset(part, table.rset, warn)
    elif "rset" in lower_keys(raw):
        raise KeyProblemError("rset", f"the {part.name} has a fixed full scale; remove this key")
    else:
        table, rset_ohms = validate(OnePinTable, raw, part.name), 0
    with at("pulse_us"):
        counting.check_pulse_width(part, table.pulse_us)
    channels = leds.fitted_channels(table, "", part.channels)
    levels_ma = leds.allowed_levels(table, "", counting.levels_ma(part, rset_ohms), part.limit_ma)
    led = leds.make_led(name, "", table, channels, leds.all_or_none(channels), levels_ma)
    if not part.wraps:
        neighbours = list(pairwise(counting.pulses_to_level(part)[1 : len(levels_ma)]))
        led = led._replace(
            blinks_going_up=any(brighter < dimmer for dimmer, brighter in neighbours),
            blinks_going_down=any(dimmer < brighter for dimmer, brighter in neighbours),
        )
    return CountedSpec(
        name=name,
        part=part.name,
        leds=(led,),
        lines={"en_dim": table.en_dim},
        counting=part,
        pulse_us=table.pulse_us,
        resync_s=table.resync_every,
        rset_ohms=rset_ohms,
    )


def _checked_rset(part: CountedPart, ohms: float, warn: Warn) -> float:
    """Returns `ohms`. Refuses a resistor that is out of range, and warns of a high current."""
    full_ma = counting.full_scale_ma(part, ohms)
    if not _LEAST_FULL_SCALE_MA <= full_ma <= part.limit_ma * _RESISTOR_TOLERANCE:
        low, high = ceil(full_ma * ohms / part.limit_ma), full_ma * ohms / _LEAST_FULL_SCALE_MA
        raise rset_problem(part.name, ohms, full_ma, part.limit_ma, low, high)
    if full_ma > part.limit_ma + 1e-9:
        top_ma = max(ma for ma in counting.levels_ma(part, ohms) if ma <= part.limit_ma)
        warn(
            "rset",
            f"full scale is {number(full_ma)} mA, above the {part.name}'s {part.limit_ma:g} mA, so "
            f"the top level is left out and the highest is {number(top_ma)} mA; the LED still "
            f"peaks at {number(full_ma)} mA in the full-scale flash; "
            f"{ohms_text(e96_at_least(full_ma * ohms / part.limit_ma))} keeps the top level",
        )
    elif part.recommended_ma and full_ma > part.recommended_ma:
        warn(
            "rset",
            f"full scale is {number(full_ma)} mA, above the {part.recommended_ma:g} mA "
            f"recommended for the {part.name}; fit "
            f"{ohms_text(e96_at_least(full_ma * ohms / part.recommended_ma))} or more",
        )
    return ohms


def _read_cat3616(part: CountedPart, name: str, raw: object, _warn: Warn) -> CountedSpec:
    table = validate(Cat3616Table, raw, part.name)
    with at("pulse_us"):
        counting.check_pulse_width(part, table.pulse_us)
    lines = {"en": table.en}
    if table.enm is None and table.ens is None:
        leds.refuse_keys(
            table,
            cat3616.GROUPS,
            "with `en` alone the chip is single-wire and has one LED; put its keys in the "
            "chip's table, or add enm and ens",
        )
        tables: dict[str, LedTable] = {"": table}
        fitted = {"": leds.fitted_channels(table, "", cat3616.PART.channels)}
    else:
        tables = leds.group_tables(table, cat3616.GROUPS)
        fitted = {g: leds.fitted_channels(tables[g], g, cat3616.GROUPS[g]) for g in tables}
        for group, pin in cat3616.PULSE_PINS.items():
            if isinstance(line := getattr(table, pin), LineRef):
                lines[pin] = line
            elif fitted[group]:
                raise KeyProblemError(
                    pin,
                    f"the {group} group needs this pin on a GPIO line; give one, or leave the "
                    f"group out with {group} = {{ channels = [] }}",
                )
    specs = _share_budget(name, tables, {group: pins for group, pins in fitted.items() if pins})
    return CountedSpec(
        name=name,
        part=part.name,
        leds=specs,
        lines=lines,
        counting=part,
        pulse_us=table.pulse_us,
        resync_s=table.resync_every,
    )


def _share_budget(
    name: str, tables: dict[str, LedTable], fitted: dict[str, tuple[str, ...]]
) -> tuple[LedSpec, ...]:
    """Makes the LEDs of a CAT3616, keeping their total current within the chip's 150 mA.

    Groups with a `max_current` are counted first. The other groups share the remainder, with the
    same current for each channel.
    """
    part = cat3616.PART
    levels = {
        g: leds.allowed_levels(tables[g], g, counting.levels_ma(part), part.limit_ma)
        for g in fitted
    }
    chosen = [group for group in fitted if tables[group].max_current is not None]
    left_ma = cat3616.TOTAL_MA - sum(levels[group][-1] * len(fitted[group]) for group in chosen)
    if left_ma < 0:
        terms = " + ".join(f"{len(fitted[group])} x {levels[group][-1]:g} mA" for group in chosen)
        raise KeyProblemError(
            f"{chosen[-1]}.max_current".lstrip("."),
            f"{terms} is {cat3616.TOTAL_MA - left_ma:g} mA, and the CAT3616 supplies "
            f"{cat3616.TOTAL_MA} mA in all; lower max_current, or list only the fitted channels",
        )
    others = [group for group in fitted if group not in chosen]
    for group in others:
        share_ma = left_ma / sum(len(fitted[other]) for other in others)
        levels[group] = tuple(ma for ma in levels[group] if ma <= share_ma)
    return tuple(
        leds.make_led(name, group, tables[group], pins, leds.all_or_none(pins), levels[group])
        for group, pins in fitted.items()
    )
