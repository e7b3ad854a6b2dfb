"""The checks for a CAT3604A.

Some channel sets need a code that also drives an LED pin where no LED is fitted, which may harm
the chip. The checks use such a set only if it is the only way to light a fitted LED.
"""

from collections.abc import Sequence
from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_is_not_checked, not_checked
from ledctld.cli.verify.session import VerifySession
from ledctld.cli.verify.shared_checks import (
    DIMMER,
    dims_to,
    lowest_level_check,
    pwm_check,
    too_few_levels,
)
from ledctld.parts import cat3604a


def plan(session: VerifySession) -> Plan:
    (led,) = session.leds
    empty_pins = _empty_pins_by_set(session)
    tried = _sets_to_try(empty_pins)
    # The largest of the sets that drive the fewest empty pins.
    session.use_channels(led, list(min(tried, key=lambda s: (len(empty_pins[s]), -len(s)))))
    checks = [
        Check(
            "level 0 darkens it",
            "Every LED of the chip should be dark.",
            partial(_dark, session),
            is_prerequisite=True,
        ),
        Check(
            "each code lights its channels",
            "Only the LEDs that are named should light.",
            partial(_codes, session, tried),
            is_prerequisite=True,
        ),
    ]
    for channels, pins in empty_pins.items():
        if channels not in tried:
            why = f"that would also drive {', '.join(sorted(pins))}, where no LED is fitted"
            checks.append(not_checked(f"{', '.join(channels)} light together", why))
    if session.parameters["pwm_hz"]:
        checks += [lowest_level_check(session), pwm_check(session)]
    if session.parameters["rset_switch"]:
        name = "the switched resistor raises the current"
        checks.append(Check(name, DIMMER, partial(_switch, session), too_few_levels(session)))
    cautions = []
    if driven := sorted({pin for channels in tried for pin in empty_pins[channels]}):
        cautions.append(
            f"Take care: with this wiring, lighting every LED also drives {', '.join(driven)}, "
            f"where no LED is fitted. Continue only if VIN is {cat3604a.SAFE_VIN_VOLTS} V or less."
        )
    return Plan([*checks, current_is_not_checked("`rset`")], cautions)


def _empty_pins_by_set(session: VerifySession) -> dict[tuple[str, ...], frozenset[str]]:
    """Returns each lit channel set, smallest first, with the empty pins that its code drives."""
    (led,) = session.leds
    tied = {pin: to == "high" for pin, to in session.pins.items() if to in ("high", "low")}
    outputs = [pin for pin in cat3604a.CTR_PINS if session.parameters.get(f"{pin}_is_pwm")]
    codes = cat3604a.codes(led.channels, tied, outputs)
    return {
        tuple(channels): cat3604a.empty_pins(codes[frozenset(channels)], led.channels)
        for channels in session.client.channel_sets(led.name)
        if channels
    }


def _sets_to_try(empty_pins: dict[tuple[str, ...], frozenset[str]]) -> list[tuple[str, ...]]:
    """Returns the sets that drive no empty pin, and those needed to see the remaining LEDs."""
    tried: list[tuple[str, ...]] = []
    for channels in sorted(empty_pins, key=lambda channels: len(empty_pins[channels])):
        if not empty_pins[channels] or set(channels).difference(*tried):
            tried.append(channels)
    return tried


def _dark(session: VerifySession) -> str | None:
    if session.is_dark_at_0():
        return None
    return "check `en`, `ctr0`, `ctr1` and `ctr2` against the wiring"


def _codes(session: VerifySession, channel_sets: Sequence[Sequence[str]]) -> str | None:
    (led,) = session.leds
    for channels in channel_sets:
        if not session.lights_alone(led, list(channels), led.max_level):
            return "check `ctr0`, `ctr1`, `ctr2` and `channels` against the board"
    return None


def _switch(session: VerifySession) -> str | None:
    if dims_to(session, 1):
        return None
    return "make the line of `rset_switch` join its resistor while it is high, or remove that key"
