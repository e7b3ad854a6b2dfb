"""The tables of the parts that count pulses."""

from collections.abc import Callable
from math import ceil

from ledctld.config import leds
from ledctld.config.models import Cat3616Table, LedTable, RsetEzDimTable
from ledctld.config.problem import KeyProblemError
from ledctld.config.rset import rset_problem
from ledctld.config.tables import validate
from ledctld.parts import cat3616
from ledctld.parts.ezdim import EzDimPart
from ledctld.vocabulary.spec import ChipSpec, LedSpec, LineRef
from ledctld.vocabulary.text import number

Warn = Callable[[str, str], None]

# Standard resistors are 1% apart from the ideal value: 2.49k stands for 2.5k.
_RESISTOR_TOLERANCE = 1.01
_LEAST_FULL_SCALE_MA = 0.1


def rset_chip(name: str, part: EzDimPart, raw: object, warn: Warn) -> ChipSpec:
    table = validate(RsetEzDimTable, raw)
    full_ma = part.full_scale_ma(table.rset)
    if not _LEAST_FULL_SCALE_MA <= full_ma <= part.limit_ma * _RESISTOR_TOLERANCE:
        ohm_ma = full_ma * table.rset
        low, high = ceil(ohm_ma / part.limit_ma), ohm_ma / _LEAST_FULL_SCALE_MA
        raise rset_problem(part.name, table.rset, full_ma, part.limit_ma, low, high)
    if full_ma > part.recommended_ma:
        warn(
            "rset",
            f"full scale is {number(full_ma)} mA, above the {part.recommended_ma:g} mA "
            f"recommended for the {part.name}; a larger resistor lowers it",
        )
    channels = leds.fitted_channels(table, "", part.channels)
    levels_ma = leds.allowed_levels(table, "", part.levels_ma(table.rset), part.limit_ma)
    led = leds.make_led(name, "", table, channels, leds.all_or_none(channels), levels_ma)
    lines = {"en_dim": table.en_dim}
    return ChipSpec(name, part.name, (led,), lines, pulse_us=table.pulse_us, rset_ohms=table.rset)


def cat3616_chip(name: str, raw: object) -> ChipSpec:
    table = validate(Cat3616Table, raw)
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
    return ChipSpec(name, cat3616.PART.name, specs, lines, pulse_us=table.pulse_us)


def _share_budget(
    name: str, tables: dict[str, LedTable], fitted: dict[str, tuple[str, ...]]
) -> tuple[LedSpec, ...]:
    """Groups without a max_current share evenly what the others leave of the chip's total."""
    part = cat3616.PART
    levels = {
        g: leds.allowed_levels(tables[g], g, part.levels_ma(0), part.limit_ma) for g in fitted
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
