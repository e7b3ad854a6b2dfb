"""Checks an LED or a backlight on plain pins."""

from bisect import bisect_left
from collections.abc import Mapping
from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_is_not_checked
from ledctld.cli.verify.colors import in_color_order, order_check
from ledctld.cli.verify.dimming import pwm_check, too_few_levels
from ledctld.cli.verify.session import LevelRequest, VerifySession

_PLACE_IN_RGB = {"RED": "first", "GREEN": "second", "BLUE": "third"}
_DUTIES_PERCENT = (0.1, 0.2, 0.5, *range(1, 100))  # that `min_duty` is looked for among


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
    (led,) = session.leds
    if led.color:
        look_for, run = "One colour should light at a time.", partial(_channels, session)
        checks.append(Check("each of its pins lights it", look_for, run, is_prerequisite=True))
        checks.append(order_check(session, led.max_level, _reordered))
    elif session.parameters["pwm_hz"]:
        look_for, run = "Shade it, and look for the faintest light.", partial(_least_duty, session)
        skip = too_few_levels(session)
        checks.append(Check("its lowest level shows", look_for, run, skip, is_prerequisite=True))
    if session.parameters["pwm_hz"]:
        checks.append(pwm_check(session))
    return Plan([*checks, current_is_not_checked("`full_scale`")])


def _polarity(session: VerifySession) -> str | None:
    (led,) = session.leds
    top = LevelRequest(led, led.max_level)
    is_dark = session.is_dark_at_0()
    if is_dark:
        return (
            None if session.ask_of_one([top], "its top level", "Was it lit?") else _wiring(session)
        )
    # With max_current its top level is under PWM, and is then lit with either polarity.
    question = "At its top level, was it dark, or else dimmer than at level 0?"
    labels = ("level 0", "its top level")
    if not session.ask_of_two(LevelRequest(led, 0), [top], question, labels):
        return _wiring(session)
    opposite = "false" if session.parameters["active_low"] else "true"
    return f"`active_low = {opposite}` in the chip's table"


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


def _reordered(real: Mapping[str, list[str]]) -> str:
    places = {color: _PLACE_IN_RGB[channel] for color, (channel,) in real.items()}
    order = ", ".join(f"the {place}" for place in in_color_order(places, _PLACE_IN_RGB.values()))
    return f"write the pins of `rgb` in this order: {order}"


def _least_duty(session: VerifySession) -> str | None:
    """Finds the least duty that shows, by halving the range, unless the lowest level does."""
    (led,), full_ma = session.leds, session.parameters["full_scale"]

    def shows(level: int) -> bool:
        label = f"a duty of {100 * led.levels[level] / full_ma:.3g}%"
        return session.ask_of_one([LevelRequest(led, level)], label, f"At {label}: was it lit?")

    if shows(1):
        return None
    percent_of = {bisect_left(led.levels, full_ma * p / 100 - 1e-9): p for p in _DUTIES_PERCENT}
    levels = [level for level in percent_of if 1 < level < led.max_level]
    first = bisect_left(levels, True, key=shows)
    if first == len(levels):
        return "it shows only at its top; lower `pwm_hz`, or raise `max_current`"
    return f'`min_duty = "{percent_of[levels[first]]:g}%"` in the chip\'s table'
