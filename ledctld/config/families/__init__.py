"""Reads a [chip.NAME] table, by passing it to the family of its part."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import assert_never, get_args

from ledctld.config import parsers
from ledctld.config.auto import AutoTable
from ledctld.config.catalog import Part
from ledctld.config.families import counted, i2c, kernel, parallel, pin
from ledctld.config.leds import check_values
from ledctld.config.problem import KeyProblemError, Warn, at
from ledctld.config.tables import lower_keys
from ledctld.vocabulary.names import Family
from ledctld.vocabulary.spec import ChipSpec, CountedPart
from ledctld.vocabulary.text import choices, printable, quoted

# Keys that reveal the part of a table that does not name one.
_PART_OF_KEY = {
    "i2c": "CAT3626",
    "ctr0": "CAT3604A",
    "device": "kernel-led",
    "full_scale": "PWM",
    "pin": "PWM",
    "en": "CAT3616",
}
_PLAIN_LED_WORDS = r"(?i)((rgb|pwm|plain|colou?r)[ _-]?)?(leds?|gpio|pin|rgb|resistor|none)"


def catalog(described: Mapping[str, CountedPart]) -> dict[str, Part]:
    """Returns every part by name: the built-in ones, and those that the config describes.

    `described` has the parts from the config's [part.NAME] tables.
    """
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
        case "kernel":
            return kernel.catalog()
    assert_never(family)


def read_chip(name: str, raw: object, known: Mapping[str, Part], warn: Warn) -> ChipSpec:
    """Returns the chip's spec. Raises KeyProblemError, or an ExceptionGroup."""
    with at(""):
        parsers.name(name)
    table = lower_keys(raw)
    if "part" not in table:
        likeliest = next((part for key, part in _PART_OF_KEY.items() if key in table), "CAT3643")
        raise KeyProblemError(
            "part", f'is missing; add part = "{likeliest}" ({choices("", known)})'
        )
    with at("part"):
        typed = parsers.part_name(table.pop("part"))
    if not (part := parsers.find_part(typed, known)):
        raise KeyProblemError("part", f"unknown part {quoted(typed)}; {_part_hint(typed, known)}")
    _refuse_auto_keys(name, table)
    chip = known[part].read(name, table, warn)
    if why := parsers.doubt_about_color(table.get("color")):
        warn("color", why)
    _warn_of_a_digit_for_a_tie(chip, table, warn)
    fitted = tuple(led for led in chip.leds if led.channels)
    if not fitted:
        raise KeyProblemError("channels", "no LED is fitted; list a channel, or remove the chip")
    for led in fitted:
        check_values(led, warn)
    return replace(chip, leds=fitted)


def _warn_of_a_digit_for_a_tie(chip: ChipSpec, table: Mapping[str, object], warn: Warn) -> None:
    """Warns that 0 or 1 is read as a GPIO number, on a pin that may be wired to low or high."""
    for key in chip.tieable_keys:
        if (digit := parsers.normalized(table.get(key))) in ("0", "1"):
            ties = '"high"' if key == "en" else '"low" or "high"'
            warn(
                key,
                f"{digit} is read as the line GPIO{digit}; for a tied pin write {ties}, and for "
                f'that line write "GPIO{digit}"',
            )


def _part_hint(typed: str, known: Mapping[str, Part]) -> str:
    if typed.upper().startswith("PCA9685"):
        return (
            'each LED on a PCA9685 has a table of its own, with part = "PWM" and an output such as '
            'pin = "1-0040:0", which is output 0 at address 0x40 on I2C bus 1'
        )
    if re.fullmatch(_PLAIN_LED_WORDS, typed):
        return (
            f'did you mean "PWM"? That is the part for an LED on a plain pin ({choices("", known)})'
        )
    # The first 8 characters leave out the package suffix of an ordering code.
    return f"{choices(typed[:8], known)}, or describe it in a [part.NAME] table"


def _refuse_auto_keys(chip_name: str, table: Mapping[str, object]) -> None:
    """Says where keys such as `idle` belong, if the chip's table has any."""
    if misplaced := [key for key in table if key in AutoTable.model_fields]:
        name = table.get("name", chip_name)
        has_groups = "rgb" not in table and table.keys() & {"i2c", "enm", "ens"}
        header = "[auto.LED], with the name of one of this chip's LEDs"
        if isinstance(name, str) and not has_groups:
            header = f"[auto.{printable(name[:64])}]"
        raise KeyProblemError(
            misplaced[0],
            f"is not a key of a chip; move {', '.join(misplaced)} below a new line {header}",
        )
