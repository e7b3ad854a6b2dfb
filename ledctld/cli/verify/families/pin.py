"""The checks for an LED or a backlight on plain pins."""

import json
from collections.abc import Mapping
from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_checks
from ledctld.cli.verify.session import LevelRequest, VerifySession
from ledctld.cli.verify.shared_checks import (
    in_color_order,
    lowest_level_check,
    order_check,
    polarity_check,
    pwm_check,
)

_PLACE_IN_RGB = {"RED": "first", "GREEN": "second", "BLUE": "third"}


def plan(session: VerifySession) -> Plan:
    checks = [polarity_check(session, _wiring(session))]
    (led,) = session.leds
    if led.color:
        look_for, run = "One colour should light at a time.", partial(_channels, session)
        checks.append(Check("each of its pins lights it", look_for, run, is_prerequisite=True))
        checks.append(order_check(session, led.max_level, partial(_reordered, session.pins)))
    elif session.parameters["pwm_hz"]:
        checks.append(lowest_level_check(session))
    if session.parameters["pwm_hz"]:
        checks.append(pwm_check(session))
    return Plan([*checks, *current_checks(session, "`full_scale`")])


def _wiring(session: VerifySession) -> str:
    keys = ("`rgb`" if session.leds[0].color else "`pin`") + " and `en`" * bool(
        session.parameters.get("en")
    )
    return (
        f"check {keys} against the wiring, and the LED's direction; `ledctl doctor` checks a PWM "
        "output"
    )


def _channels(session: VerifySession) -> str | None:
    (led,) = session.leds
    for channel in led.channels:
        request = LevelRequest(led, led.max_level, channels=[channel])
        if not session.ask_of_one([request], channel, f"On {channel}, in any colour: was it lit?"):
            return f"check the {_PLACE_IN_RGB[channel]} pin of `rgb`, its wire and its resistor"
    return None


def _reordered(pins: Mapping[str, str], real: Mapping[str, list[str]]) -> str:
    """Returns the `rgb` line that puts each colour on the pin where it was really seen."""
    seen = {color: channel for color, (channel,) in real.items()}
    channels = in_color_order(seen, _PLACE_IN_RGB)
    return f"`rgb = {json.dumps([pins[c.lower()] for c in channels])}` in the chip's table"
