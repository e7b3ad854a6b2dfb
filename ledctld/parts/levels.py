"""Computes the levels of an LED whose duties depend on the hardware that dims it.

The config checker calls this for the hardware that a pin's name suggests. The driver calls it again
when the real device opens.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from ledctld.parts import cat3604a, pwm
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, ParallelSpec, PinSpec

S = TypeVar("S", bound=ChipSpec)

_ROUNDING = 1e-10


def with_duties(chip: S, duties: Sequence[float]) -> S:
    """Gives the chip's one LED a level for each duty up to its `max_current`. Raises WireError."""
    assert chip.dimming
    (led,), full_ma = chip.leds, chip.dimming.full_ma
    most = chip.dimming.max_duty + _ROUNDING
    if duties[1] > most:
        raise WireError(
            f"max_current is below the lowest level of this device, which gives "
            f"{led.current_text(full_ma * duties[1])}; raise max_current"
        )
    levels_ma = tuple(full_ma * duty for duty in duties if duty <= most)
    return replace(chip, duties=tuple(duties), leds=(led._replace(levels_ma=levels_ma),))


def for_controllers(chip: S, kind_of_key: dict[str, str]) -> S:
    """Returns the chip with the levels that its PWM controllers can make. Raises WireError.

    `kind_of_key` names the kind of controller behind each key of `chip.pwm_pins`. The result is
    `chip` itself if its levels were made for those kinds.
    """
    if not chip.dimming or chip.dimming.kind_of_key == kind_of_key:
        return chip
    dimming = chip.dimming._replace(kind_of_key=kind_of_key)
    chip = replace(chip, dimming=dimming)
    controllers = [pwm.KINDS[kind] for kind in kind_of_key.values()]
    hz, min_duty = chip.pwm_hz, dimming.min_duty
    if isinstance(chip, ParallelSpec):
        (led,) = chip.leds
        sets = (
            frozenset[str](),
            *filter(None, cat3604a.codes(led.channels, chip.tied, kind_of_key)),
        )
        chip = replace(chip, leds=(led._replace(channel_sets=sets),))
        return with_duties(chip, cat3604a.duties(hz, min_duty, *controllers)) if hz else chip
    if isinstance(chip, PinSpec) and len(controllers) < len(chip.pin_of_channel):
        controllers.append(pwm.SOFTWARE)
    return with_duties(chip, pwm.pin_duties(hz, min_duty, controllers)) if hz else chip
