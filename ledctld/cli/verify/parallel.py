"""The checks of a CAT3604A."""

from functools import partial

from ledctld.cli.verify.bench import Bench, Showing
from ledctld.cli.verify.checks import Check, current_is_not_checked

_DIMMER = "B should be dimmer than A, and both should be lit."
_SLOWEST_HZ = 50


def parallel_checks(bench: Bench) -> list[Check]:
    checks = [
        Check(
            "level 0 darkens it",
            "Every LED of the chip should be dark.",
            partial(_dark, bench),
            is_basic=True,
        ),
        Check(
            "each code lights its channels",
            "Only the LEDs that are named should light.",
            partial(_codes, bench),
            is_basic=True,
        ),
    ]
    if bench.parameters["pwm_hz"]:
        checks.append(pwm_check(bench))
    if bench.parameters["rset_switch"]:
        name = "the switched resistor raises the current"
        checks.append(Check(name, _DIMMER, partial(_switch, bench), _too_few_levels(bench)))
    return [*checks, current_is_not_checked("`rset`")]


def pwm_check(bench: Bench) -> Check:
    name = f"it follows PWM at {bench.parameters['pwm_hz']:g} Hz"
    return Check(name, _DIMMER, partial(_pwm, bench), _too_few_levels(bench))


def _too_few_levels(bench: Bench) -> str:
    return (
        "" if bench.leds[0].max_level > 1 else "it has one level; raise `max_current` for this run"
    )


def _dark(bench: Bench) -> str | None:
    return (
        None if bench.is_dark_at_0() else "check `en`, `ctr0`, `ctr1` and `ctr2` against the wiring"
    )


def _codes(bench: Bench) -> str | None:
    (led,) = bench.leds
    for channels in filter(None, bench.client.channel_sets(led.name)):
        if not bench.lights_alone(led, channels, led.max_level):
            return "check `ctr0`, `ctr1`, `ctr2` and `channels` against the board"
    return None


def _dims_to(bench: Bench, level: int) -> bool:
    (led,) = bench.leds
    question = "Were both lit, and B clearly dimmer than A?"
    return bench.ask_of_two(Showing(led, led.max_level), [Showing(led, level)], question)


def _pwm(bench: Bench) -> str | None:
    levels_ma, pwm_hz = bench.leds[0].levels, bench.parameters["pwm_hz"]
    if _dims_to(bench, next(n for n, ma in enumerate(levels_ma) if ma >= levels_ma[-1] / 16)):
        return None
    if pwm_hz == _SLOWEST_HZ:
        return "remove `pwm_hz`, or check the pin of a PWM output"
    slower_hz = max(pwm_hz // 5, _SLOWEST_HZ)
    return f"`pwm_hz = {slower_hz:g}` in the chip's table, or check the pin of a PWM output"


def _switch(bench: Bench) -> str | None:
    if _dims_to(bench, 1):
        return None
    return "make the line of `rset_switch` join its resistor while it is high, or remove that key"
