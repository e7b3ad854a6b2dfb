"""The checks for a backlight or an LED that a kernel driver owns."""

from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_checks
from ledctld.cli.verify.session import LevelRequest, VerifySession
from ledctld.cli.verify.shared_checks import (
    DIMMER,
    dims_clearly,
    lowest_level_check,
    polarity_check,
)

_WRONG_LED = (
    "check that `device` names the LED that you are watching; `ledctl detect` lists the others"
)
_WRONG_SCREEN = (
    "check that `device` names this screen, and run `ledctl doctor`, which says whether bl_power "
    "keeps it dark"
)
_GLOWS = (
    "if the screen did not change, check `device`. Some panels still glow at 0, which no key "
    "can change"
)


def plan(session: VerifySession) -> Plan:
    (led,) = session.leds
    if not session.parameters["backlight"]:
        checks, cautions = [polarity_check(session, _WRONG_LED)], []
    else:
        # The questions may be on this very screen.
        session.while_asking = LevelRequest(led, led.max_level)
        cautions = ["The screen will go dark for moments, and is lit while a question is open."]
        checks = [
            Check(
                "it is lit at its top",
                "The screen should be lit.",
                partial(_lit, session),
                is_prerequisite=True,
            ),
            Check("it is dark at 0", "The screen should go dark.", partial(_dark, session)),
        ]
        if led.max_level > 1:
            checks.append(lowest_level_check(session, "raise `max_current`"))
    if led.max_level > 1:
        checks.append(Check("it dims", DIMMER, partial(_dims, session)))
    return Plan([*checks, *current_checks(session, "`full_scale`")], cautions)


def _lit(session: VerifySession) -> str | None:
    top = LevelRequest(session.leds[0], session.leds[0].max_level)
    return None if session.ask_of_one([top], "its top level", "Was it lit?") else _WRONG_SCREEN


def _dark(session: VerifySession) -> str | None:
    dark = LevelRequest(session.leds[0], 0)
    return None if session.ask_of_one([dark], "level 0", "Was the screen dark?") else _GLOWS


def _dims(session: VerifySession) -> str | None:
    if dims_clearly(session):
        return None
    return "its kernel driver offers levels that this light does not show; use only `max` and `off`"
