"""The checks of an LED or a backlight on one pin."""

from functools import partial

from ledctld.cli.verify.bench import Bench, Showing
from ledctld.cli.verify.checks import Check, current_is_not_checked
from ledctld.cli.verify.parallel import pwm_check

_WIRING = (
    "check `pin` against the wiring, and the LED's direction; `ledctl doctor` checks a PWM output"
)


def pin_checks(bench: Bench) -> list[Check]:
    look_for = "It should be dark, and then lit."
    checks = [
        Check(
            "it is dark at 0, and lit at its top",
            look_for,
            partial(_polarity, bench),
            is_basic=True,
        )
    ]
    if bench.parameters["pwm_hz"]:
        checks.append(pwm_check(bench))
    return [*checks, current_is_not_checked("`full_scale`")]


def _polarity(bench: Bench) -> str | None:
    (led,) = bench.leds
    top = Showing(led, led.max_level)
    is_dark = bench.is_dark_at_0()
    if is_dark:
        return None if bench.ask_of_one([top], "its top level", "Was it lit?") else _WIRING
    # With max_current its top level is under PWM, and is then lit with either polarity.
    question = "Was B dark, or else dimmer than A?"
    if not bench.ask_of_two(Showing(led, 0), [top], question):
        return _WIRING
    opposite = "false" if bench.parameters["active_low"] else "true"
    return f"`active_low = {opposite}` in the chip's table"
