"""Checks a CAT3604A."""

from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_is_not_checked
from ledctld.cli.verify.dimming import DIMMER, dims_to, pwm_check, too_few_levels
from ledctld.cli.verify.session import VerifySession


def plan(session: VerifySession) -> Plan:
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
            partial(_codes, session),
            is_prerequisite=True,
        ),
    ]
    if session.parameters["pwm_hz"]:
        checks.append(pwm_check(session))
    if session.parameters["rset_switch"]:
        name = "the switched resistor raises the current"
        checks.append(Check(name, DIMMER, partial(_switch, session), too_few_levels(session)))
    return Plan([*checks, current_is_not_checked("`rset`")])


def _dark(session: VerifySession) -> str | None:
    return (
        None
        if session.is_dark_at_0()
        else "check `en`, `ctr0`, `ctr1` and `ctr2` against the wiring"
    )


def _codes(session: VerifySession) -> str | None:
    (led,) = session.leds
    for channels in filter(None, session.client.channel_sets(led.name)):
        if not session.lights_alone(led, channels, led.max_level):
            return "check `ctr0`, `ctr1`, `ctr2` and `channels` against the board"
    return None


def _switch(session: VerifySession) -> str | None:
    if dims_to(session, 1):
        return None
    return "make the line of `rset_switch` join its resistor while it is high, or remove that key"
