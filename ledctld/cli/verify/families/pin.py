"""Checks an LED or a backlight on plain pins."""

from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_is_not_checked
from ledctld.cli.verify.dimming import pwm_check
from ledctld.cli.verify.session import LevelRequest, VerifySession

_WIRING = (
    "check `pin` against the wiring, and the LED's direction; `ledctl doctor` checks a PWM output"
)


def plan(session: VerifySession) -> Plan:
    look_for = "It should be dark, and then lit."
    checks = [
        Check(
            "it is dark at 0, and lit at its top",
            look_for,
            partial(_polarity, session),
            is_prerequisite=True,
        )
    ]
    if session.parameters["pwm_hz"]:
        checks.append(pwm_check(session))
    return Plan([*checks, current_is_not_checked("`full_scale`")])


def _polarity(session: VerifySession) -> str | None:
    (led,) = session.leds
    top = LevelRequest(led, led.max_level)
    is_dark = session.is_dark_at_0()
    if is_dark:
        return None if session.ask_of_one([top], "its top level", "Was it lit?") else _WIRING
    # With max_current its top level is under PWM, and is then lit with either polarity.
    question = "At its top level, was it dark, or else dimmer than at level 0?"
    labels = ("level 0", "its top level")
    if not session.ask_of_two(LevelRequest(led, 0), [top], question, labels):
        return _WIRING
    opposite = "false" if session.parameters["active_low"] else "true"
    return f"`active_low = {opposite}` in the chip's table"
