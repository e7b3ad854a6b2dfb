"""The checks for a CAT3604A.

Some channel sets need a code that also drives an LED pin where no LED is fitted, which may harm
the chip. The checks use such a set only if it is the only way to light a fitted LED.
"""

from collections.abc import Sequence
from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_checks, not_checked
from ledctld.cli.verify.session import LevelRequest, VerifySession
from ledctld.cli.verify.shared_checks import (
    DIMMER,
    dims_to,
    fix_if_nothing_lights,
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
            partial(_check_codes, session, tried),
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
    return Plan([*checks, *current_checks(session, "`rset`")], cautions)


def _codes(session: VerifySession) -> dict[frozenset[str], int]:
    """Returns each channel set that the chip's wiring can show, with its CTR code."""
    tied = {pin: to == "high" for pin, to in session.pins.items() if to in ("high", "low")}
    outputs = [pin for pin in cat3604a.CTR_PINS if session.parameters.get(f"{pin}_is_pwm")]
    return cat3604a.codes(session.leds[0].channels, tied, outputs)


def _empty_pins_by_set(session: VerifySession) -> dict[tuple[str, ...], frozenset[str]]:
    """Returns each lit channel set, smallest first, with the empty pins that its code drives."""
    (led,), codes = session.leds, _codes(session)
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


def _check_codes(session: VerifySession, channel_sets: Sequence[Sequence[str]]) -> str | None:
    """Shows each channel set, and finds the likely fault behind the first that looks wrong."""
    (led,) = session.leds
    sound: set[str] = set()  # the LEDs that have lit
    for channels in channel_sets:
        if session.lights_alone(led, list(channels), led.max_level):
            sound.update(channels)
            continue
        request = LevelRequest(led, led.max_level, channels=list(channels))
        # The largest other set tells a dead LED from a dead chip.
        other = max((each for each in channel_sets if each != channels), key=len, default=channels)
        if session.lights_anything(request):
            seen = _lit_channels(session, request)
        elif fix := fix_if_nothing_lights(session, request._replace(channels=list(other)), "`en`"):
            return fix
        else:
            seen = frozenset()
        return _code_fix(session, frozenset(channels), seen, sound)
    return None


def _lit_channels(session: VerifySession, request: LevelRequest) -> frozenset[str]:
    """Asks, for each fitted LED, whether this request lights it."""
    label = f"the code for {', '.join(request.channels or ())}"
    return frozenset(
        channel
        for channel in request.led.channels
        if session.ask_of_one([request], label, f"With {label}: was {channel} among the lit LEDs?")
    )


def _code_fix(
    session: VerifySession, wanted: frozenset[str], seen: frozenset[str], sound: set[str]
) -> str:
    """Returns the advice for a code that should light `wanted`, and really lit `seen`.

    `sound` has the LEDs that earlier codes have lit.
    """
    fitted, sent = session.leds[0].channels, _codes(session)[wanted]
    # For each code that would look like this, the CTR pins in which it differs from the sent one.
    wrong_pins = [
        [f"`{pin}`" for bit, pin in enumerate(cat3604a.CTR_PINS) if (code ^ sent) >> bit & 1]
        for code, lit in cat3604a.LIT_BY_CODE.items()
        if lit.intersection(fitted) == seen and code != sent
    ]
    fewest: list[str] = min(wrong_pins, key=len, default=["`ctr0`", "`ctr1`", "`ctr2`"])
    pins = ", ".join(fewest)
    if seen < wanted and not wanted - seen <= sound:
        fix = (
            f"{', '.join(sorted(wanted - seen))} stayed dark; check that LED's polarity and "
            "soldering, or leave it out of `channels` if it is not fitted"
        )
        # Only if each LED has had a code of its own can a wrong code be ruled out.
        is_certain = len(_codes(session)) == len(cat3604a.LIT_BY_CODE)
        return fix if is_certain else f"{fix}. If it is sound, check {pins} against the wiring"
    return (
        f"the code for {', '.join(sorted(wanted))} lit {', '.join(sorted(seen)) or 'nothing'}; "
        f"check {pins} against the wiring, for lines that are swapped or not connected"
    )


def _switch(session: VerifySession) -> str | None:
    if dims_to(session, 1):
        return None
    return "make the line of `rset_switch` join its resistor while it is high, or remove that key"
