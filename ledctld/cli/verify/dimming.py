"""Checks that a chip dims, for the families that do so by PWM or a second resistor."""

from functools import partial

from ledctld.cli.verify.checks import Check
from ledctld.cli.verify.session import LevelRequest, VerifySession

DIMMER = "B should be dimmer than A, and both should be lit."


_SLOWEST_HZ = 50


def pwm_check(session: VerifySession) -> Check:
    name = f"it follows PWM at {session.parameters['pwm_hz']:g} Hz"
    return Check(name, DIMMER, partial(_pwm, session), too_few_levels(session))


def too_few_levels(session: VerifySession) -> str:
    return (
        ""
        if session.leds[0].max_level > 1
        else "it has one level; raise `max_current` for this run"
    )


def dims_to(session: VerifySession, level: int) -> bool:
    (led,) = session.leds
    question = "Were both lit, and B clearly dimmer than A?"
    return session.ask_of_two(
        LevelRequest(led, led.max_level), [LevelRequest(led, level)], question
    )


def _pwm(session: VerifySession) -> str | None:
    levels_ma, pwm_hz = session.leds[0].levels, session.parameters["pwm_hz"]
    if dims_to(session, next(n for n, ma in enumerate(levels_ma) if ma >= levels_ma[-1] / 16)):
        return None
    if pwm_hz == _SLOWEST_HZ:
        return "remove `pwm_hz`, or check the pin of a PWM output"
    slower_hz = max(pwm_hz // 5, _SLOWEST_HZ)
    return f"`pwm_hz = {slower_hz:g}` in the chip's table, or check the pin of a PWM output"
