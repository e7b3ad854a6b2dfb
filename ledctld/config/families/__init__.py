"""From one [chip.NAME] table to its ChipSpec. This is where a part's family is chosen."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from ledctld import parts
from ledctld.config import parsers
from ledctld.config.families.counted import cat3616_chip, one_pin_chip
from ledctld.config.families.i2c import cat3626_chip
from ledctld.config.families.parallel import cat3604a_chip
from ledctld.config.families.pin import pin_chip
from ledctld.config.leds import check_values
from ledctld.config.problem import KeyProblemError, at
from ledctld.config.tables import lower_keys
from ledctld.parts import cat3604a, cat3626, pwm
from ledctld.vocabulary.spec import ChipSpec, CountedPart
from ledctld.vocabulary.text import choices, quoted

# Takes a chip's name and its table.
Reader = Callable[[str, object], ChipSpec]


def readers(described: Mapping[str, CountedPart]) -> dict[str, Reader]:
    """By part."""
    counted = {**parts.COUNTED, **described}
    return {
        **{
            name: partial(cat3616_chip if part.has_groups else one_pin_chip, part)
            for name, part in counted.items()
        },
        cat3604a.NAME: cat3604a_chip,
        cat3626.NAME: cat3626_chip,
        # A config from before this part may describe one of its own under the name.
        **({} if parsers.find_part(pwm.NAME, described) else {pwm.NAME: pin_chip}),
    }


def read_chip(name: str, raw: object, known: Mapping[str, Reader]) -> ChipSpec:
    """Raises KeyProblemError, or a group of them."""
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
    chip = known[part](name, table)
    fitted = tuple(led for led in chip.leds if led.channels)
    if not fitted:
        raise KeyProblemError("channels", "no LED is fitted; list a channel, or remove the chip")
    for led in fitted:
        check_values(led)
    return replace(chip, leds=fitted)
