"""Reads one [chip.NAME] table into its ChipSpec, by way of its part's family."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import assert_never, get_args

from ledctld.config import parsers
from ledctld.config.catalog import Part
from ledctld.config.families import counted, i2c, parallel, pin
from ledctld.config.leds import check_values
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.config.tables import lower_keys
from ledctld.vocabulary.names import Family
from ledctld.vocabulary.spec import ChipSpec, CountedPart
from ledctld.vocabulary.text import choices, quoted


def catalog(described: Mapping[str, CountedPart]) -> dict[str, Part]:
    """Returns every part of every family, built in or described, by name."""
    known: dict[str, Part] = {}
    for family in get_args(Family):
        for part in _parts_of(family, described):
            if not (part.may_be_redefined and parsers.find_part(part.name, described)):
                known[part.name] = part
    return known


def _parts_of(family: Family, described: Mapping[str, CountedPart]) -> Iterator[Part]:
    match family:
        case "counted":
            return counted.catalog(described)
        case "parallel":
            return parallel.catalog()
        case "i2c":
            return i2c.catalog()
        case "pin":
            return pin.catalog()
    assert_never(family)


def read_chip(name: str, raw: object, known: Mapping[str, Part], warn: Warn) -> ChipSpec:
    """Returns the chip's spec. Raises KeyProblemError, or a group of them."""
    with at(""):
        parsers.name(name)
    table = lower_keys(raw)
    if "part" not in table:
        raise KeyProblemError("part", f'is missing; add part = "CAT3643" ({choices("", known)})')
    with at("part"):
        typed = parsers.part_name(table.pop("part"))
    if not (part := parsers.find_part(typed, known)):
        raise KeyProblemError(
            "part",
            f"unknown part {quoted(typed)}; {choices(typed[:8], known)}, or describe it in a "
            "[part.NAME] table",
        )
    chip = known[part].read(name, table, warn)
    if why := parsers.doubt_about_color(table.get("color")):
        warn("color", why)
    fitted = tuple(led for led in chip.leds if led.channels)
    if not fitted:
        raise KeyProblemError("channels", "no LED is fitted; list a channel, or remove the chip")
    for led in fitted:
        check_values(led, warn)
    return replace(chip, leds=fitted)
