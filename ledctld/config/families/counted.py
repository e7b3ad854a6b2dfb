"""The tables of the parts that count pulses."""

from itertools import pairwise
from math import ceil

from ledctld.config import leds
from ledctld.config.models import Cat3616Table, LedTable, OnePinTable, RsetOnePinTable
from ledctld.config.problem import KeyProblemError, at
from ledctld.config.rset import rset_problem
from ledctld.config.tables import lower_keys, validate
from ledctld.parts import cat3616, counting
from ledctld.vocabulary.spec import CountedPart, CountedSpec, LedSpec, LineRef

# Standard resistors are 1% apart from the ideal value: 2.49k stands for 2.5k.
_RESISTOR_TOLERANCE = 1.01
_LEAST_FULL_SCALE_MA = 0.1


def one_pin_chip(part: CountedPart, name: str, raw: object) -> CountedSpec:
    table: OnePinTable
    if part.rset_gain:
        table = validate(RsetOnePinTable, raw, part.name)
        rset_ohms = _checked_rset(part, table.rset)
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
        rset_ohms=rset_ohms,
    )


def _checked_rset(part: CountedPart, ohms: float) -> float:
    full_ma = counting.full_scale_ma(part, ohms)
    if not _LEAST_FULL_SCALE_MA <= full_ma <= part.limit_ma * _RESISTOR_TOLERANCE:
        low, high = ceil(full_ma * ohms / part.limit_ma), full_ma * ohms / _LEAST_FULL_SCALE_MA
        raise rset_problem(part.name, ohms, full_ma, part.limit_ma, low, high)
    return ohms


def cat3616_chip(part: CountedPart, name: str, raw: object) -> CountedSpec:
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
    )


def _share_budget(
    name: str, tables: dict[str, LedTable], fitted: dict[str, tuple[str, ...]]
) -> tuple[LedSpec, ...]:
    """Groups without a max_current share evenly what the others leave of the chip's total."""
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
