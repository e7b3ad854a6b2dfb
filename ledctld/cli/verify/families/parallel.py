"""The checks of a CAT3604A."""

from functools import partial

from ledctld.cli.verify.checks import Check, current_is_not_checked
from ledctld.cli.verify.session import LevelRequest, VerifySession

_DIMMER = "B should be dimmer than A, and both should be lit."
_SLOWEST_HZ = 50


def parallel_checks(session: VerifySession) -> list[Check]:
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
        checks.append(Check(name, _DIMMER, partial(_switch, session), _too_few_levels(session)))
    return [*checks, current_is_not_checked("`rset`")]


def pwm_check(session: VerifySession) -> Check:
    name = f"it follows PWM at {session.parameters['pwm_hz']:g} Hz"
    return Check(name, _DIMMER, partial(_pwm, session), _too_few_levels(session))


def _too_few_levels(session: VerifySession) -> str:
    return (
        ""
        if session.leds[0].max_level > 1
        else "it has one level; raise `max_current` for this run"
    )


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


def _dims_to(session: VerifySession, level: int) -> bool:
    (led,) = session.leds
    question = "Were both lit, and B clearly dimmer than A?"
    return session.ask_of_two(
        LevelRequest(led, led.max_level), [LevelRequest(led, level)], question
    )


def _pwm(session: VerifySession) -> str | None:
    levels_ma, pwm_hz = session.leds[0].levels, session.parameters["pwm_hz"]
    if _dims_to(session, next(n for n, ma in enumerate(levels_ma) if ma >= levels_ma[-1] / 16)):
        return None
    if pwm_hz == _SLOWEST_HZ:
        return "remove `pwm_hz`, or check the pin of a PWM output"
    slower_hz = max(pwm_hz // 5, _SLOWEST_HZ)
    return f"`pwm_hz = {slower_hz:g}` in the chip's table, or check the pin of a PWM output"


def _switch(session: VerifySession) -> str | None:
    if _dims_to(session, 1):
        return None
    return "make the line of `rset_switch` join its resistor while it is high, or remove that key"
