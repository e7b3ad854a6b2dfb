"""Checks that several families share: polarity, dimming, and the order of red, green and blue."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from ledctld.cli.verify.checks import Check
from ledctld.cli.verify.session import LevelRequest, VerifySession

COLORS = ("red", "green", "blue")
# Returns the fix, given the channels on which each colour was really seen.
ColorFix = Callable[[Mapping[str, list[str]]], str]
DIMMER = "B should be dimmer than A, and both should be lit."
_SLOWEST_HZ = 50
_DUTIES_PERCENT = (0.1, 0.2, 0.5, *range(1, 100))  # the candidates for `min_duty`


def polarity_check(session: VerifySession, wiring_fix: str) -> Check:
    """Checks that level 0 is dark and the top is lit, and recognises a wrong `active_low`.

    `wiring_fix` is the advice for an LED that does not respond at all.
    """

    def run() -> str | None:
        (led,) = session.leds
        top = LevelRequest(led, led.max_level)
        if session.is_dark_at_0():
            return None if session.ask_of_one([top], "its top level", "Was it lit?") else wiring_fix
        # With max_current its top level is under PWM, and is then lit with either polarity.
        question = "At its top level, was it dark, or else dimmer than at level 0?"
        labels = ("level 0", "its top level")
        if not session.ask_of_two(LevelRequest(led, 0), [top], question, labels):
            return wiring_fix
        opposite = "false" if session.parameters["active_low"] else "true"
        return f"`active_low = {opposite}` in the chip's table"

    name, look_for = "it is dark at 0, and lit at its top", "It should be dark, and then lit."
    return Check(name, look_for, run, is_prerequisite=True)


def lowest_level_check(
    session: VerifySession, fix: str = "lower `pwm_hz`, or raise `max_current`"
) -> Check:
    """Checks that level 1 is visible. `fix` is the advice if no level below the top is."""
    return Check(
        "its lowest level shows",
        "Shade it, and look for the faintest light.",
        partial(_least_duty, session, fix),
        too_few_levels(session),
        is_prerequisite=True,
    )


def pwm_check(session: VerifySession) -> Check:
    name = f"it follows PWM at {session.parameters['pwm_hz']:g} Hz"
    return Check(name, DIMMER, partial(_pwm, session), too_few_levels(session))


def too_few_levels(session: VerifySession) -> str:
    """Returns the reason to skip a dimming check, or "" if the LED has several levels."""
    return (
        ""
        if session.leds[0].max_level > 1
        else "it has one level; raise `max_current` for this run"
    )


def fix_if_nothing_lights(session: VerifySession, request: LevelRequest, keys: str) -> str | None:
    """Asks whether any LED lights for this request. If none does, returns the advice for that.

    `keys` names the config keys of the pins that switch the chip on.
    """
    if session.lights_anything(request):
        return None
    return (
        f"nothing lights; check {keys} against the wiring, the chip's supply and ground, and the "
        "LEDs' polarity"
    )


def dims_to(session: VerifySession, level: int) -> bool:
    """Asks whether this level is lit, and clearly dimmer than the top level."""
    (led,) = session.leds
    question = "Were both lit, and B clearly dimmer than A?"
    return session.ask_of_two(
        LevelRequest(led, led.max_level), [LevelRequest(led, level)], question
    )


def dims_clearly(session: VerifySession) -> bool:
    """Asks whether about a sixteenth of the top level is lit, and clearly dimmer than the top."""
    levels_ma = session.leds[0].levels
    return dims_to(session, bisect_left(levels_ma, levels_ma[-1] / 16))


def _pwm(session: VerifySession) -> str | None:
    if dims_clearly(session):
        return None
    pwm_hz = session.parameters["pwm_hz"]
    if pwm_hz == _SLOWEST_HZ:
        return "remove `pwm_hz`, or check the pin of a PWM output"
    slower_hz = max(pwm_hz // 5, _SLOWEST_HZ)
    return f"`pwm_hz = {slower_hz:g}` in the chip's table, or check the pin of a PWM output"


def _least_duty(session: VerifySession, fix: str) -> str | None:
    """Passes if the lowest level is visible. Otherwise finds `min_duty` by binary search."""
    (led,) = session.leds
    full_ma = session.parameters["full_scale"]

    def shows(level: int) -> bool:
        label = f"a duty of {100 * led.levels[level] / full_ma:.3g}%"
        return session.ask_of_one([LevelRequest(led, level)], label, f"At {label}: was it lit?")

    if shows(1):
        return None
    percent_of = {bisect_left(led.levels, full_ma * p / 100 - 1e-9): p for p in _DUTIES_PERCENT}
    levels = [level for level in percent_of if 1 < level < led.max_level]
    first = bisect_left(levels, True, key=shows)
    if first == len(levels):
        return f"it shows only at its top; {fix}"
    return f'`min_duty = "{percent_of[levels[first]]:g}%"` in the chip\'s table'


def order_check(session: VerifySession, level: int, describe_fix: ColorFix) -> Check:
    """Lights each component in turn at this level, and asks which colour it was."""

    def run() -> str | None:
        led, real = session.leds[0], dict[str, list[str]]()
        configured = dict(zip(COLORS, session.client.component_channels(led.name), strict=True))
        for color, channels in configured.items():
            listed, request = ", ".join(channels), LevelRequest(led, level, channels=channels)
            for guess in dict.fromkeys([color, *COLORS]) if channels else ():
                question = f"On {listed}: was it {guess}?"
                if guess not in real and session.ask_of_one([request], listed, question):
                    real[guess] = channels
                    break
        is_right = real == {color: channels for color, channels in configured.items() if channels}
        return None if is_right else describe_fix(real)

    look_for = "It should show each of its colours in turn."
    return Check("red, green and blue are in order", look_for, run)


def in_color_order(seen: Mapping[str, str], places: Iterable[str]) -> list[str]:
    """Returns the pins or pairs of red, green and blue, in that order.

    `seen` maps each colour that the user saw to the pin or pair that was lit, and `places` lists
    them all. A colour that was never seen gets one that is left over.
    """
    spare = (place for place in places if place not in seen.values())
    return [seen.get(color) or next(spare) for color in COLORS]
