"""From one [chip.NAME] table to its ChipSpec."""

from ledctld import parts
from ledctld.config import spelling
from ledctld.config.ezdim import Warn, cat3616_chip, rset_chip
from ledctld.config.i2c import cat3626_chip
from ledctld.config.leds import check_values
from ledctld.config.parallel import cat3604a_chip
from ledctld.config.problem import KeyProblemError, at
from ledctld.config.tables import lower_keys
from ledctld.parts import cat3604a, cat3616, cat3626
from ledctld.vocabulary.spec import ChipSpec


def read_chip(name: str, raw: object, warn: Warn) -> ChipSpec:
    """Raises KeyProblemError, or a group of them."""
    with at(""):
        spelling.name(name)
    table = lower_keys(raw)
    if "part" not in table:
        raise KeyProblemError(
            "part", f'is missing; add part = "CAT3643" (valid: {", ".join(parts.NAMES)})'
        )
    with at("part"):
        part = spelling.part(table.pop("part"))
    if part == cat3604a.NAME:
        chip = cat3604a_chip(name, table)
    elif part == cat3626.NAME:
        chip = cat3626_chip(name, table)
    elif part == cat3616.PART.name:
        chip = cat3616_chip(name, table)
    else:
        chip = rset_chip(name, parts.EZDIM[part], table, warn)
    fitted = tuple(led for led in chip.leds if led.channels)
    if not fitted:
        raise KeyProblemError("channels", "no LED is fitted; list a channel, or remove the chip")
    for led in fitted:
        check_values(led)
    return chip._replace(leds=fitted)
