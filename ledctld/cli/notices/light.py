"""Finds, from an LED's properties, what keeps it from showing the light that was asked for."""

from argparse import Namespace
from collections.abc import Iterator

from ledctld.cli.notices import Notice
from ledctld.cli.notices.value import typed_target
from ledctld.cli.output import is_stderr_a_terminal
from ledctld.client.records import LedState
from ledctld.vocabulary import limits
from ledctld.vocabulary.names import HOLD_SOURCE, NIGHT_REASON
from ledctld.vocabulary.text import number, quoted
from ledctld.vocabulary.values import FULL, Value

# The two ways to name an override: after a change, and when asked why an LED is dark.
_HIDDEN = "the change stays under"
_DARK = "it is kept dark by"


def after_change(led: LedState, options: Namespace) -> Iterator[Notice]:
    """Explains why the LED does not show the setting or the pattern that it was just given."""
    value, color = typed_target(options)
    if options.command in ("blink", "breathe"):
        # A pattern shows even if the LED is switched off, is black or has no channels.
        yield from _overrides(led, _exceeds_limit(led, value), _HIDDEN)
    elif is_set_to_light(led):
        chose_darkness = (
            (color and not any(color))
            or (options.command == "channels" and not led.enabled_channels)
            or (options.command == "scene" and led.color and not any(led.color))
        )
        if not chose_darkness:
            yield from color_and_channel_problems(led)
        yield from _overrides(led, _is_setting_limited(led, value), _HIDDEN)
    elif options.command == "color":
        # A script may well choose the colour first and switch on later, so it is not told.
        if is_stderr_a_terminal():
            yield _switched_off(led)
    elif led.level:
        yield from _programs_hold(led, _HIDDEN)


def about_hold(led: LedState, options: Namespace) -> Iterator[Notice]:
    """Explains that a limit caps the hold that has just been taken."""
    is_exempt = options.priority >= limits.NIGHT_PRIORITY
    if not is_exempt and _exceeds_limit(led, typed_target(options).value):
        reason, _ = _lowest_limit(led)
        cause = reason if reason == NIGHT_REASON else quoted(reason)
        yield Notice(f"{cause} limits this hold", f"--priority {limits.NIGHT_PRIORITY} shows it")


def why_dark(led: LedState) -> Iterator[Notice]:
    """Explains why an LED is dark. Yields nothing if it is lit, fading up or in a pattern."""
    if led.on or led.level:
        return
    if not is_set_to_light(led):
        yield _switched_off(led)
    yield from color_and_channel_problems(led)
    yield from _overrides(led, _lowest_limit(led)[1] == 0, _DARK)


def is_set_to_light(led: LedState) -> bool:
    return led.enabled and led.brightness > 0


def color_and_channel_problems(led: LedState) -> Iterator[Notice]:
    """Explains why the colour or the channels leave the LED dark at any brightness."""
    enable_all = ("channels", led.name, "all")
    make_white = ("color", led.name, "white")
    if not led.enabled_channels:
        yield Notice("it stays dark because no channel is enabled", "fixes that", enable_all)
    if led.color and not any(led.color):
        yield Notice("it stays dark because its colour is black", "fixes that", make_white)
    elif led.dark_reason == "color" and set(led.enabled_channels) != set(led.channels):
        problem = "it stays dark because the channels of its colour are not enabled"
        yield Notice(problem, "fixes that", enable_all)
    elif led.dark_reason == "color":
        problem = "it stays dark because its colour is not fitted, or has a `balance` of 0"
        yield Notice(problem, "lights the other colours", make_white)


def _switched_off(led: LedState) -> Notice:
    problem = "its brightness is 0%" if led.enabled else "it is switched off"
    return Notice(problem, "lights it", ("on", led.name))


def _overrides(led: LedState, is_limited: bool, lead_in: str) -> Iterator[Notice]:
    """Names everything that overrides the LED: daylight, a limit, idle, and a program's hold.

    `is_limited` says whether the lowest limit matters here. `lead_in` is _HIDDEN or _DARK.
    """
    advice = "shows it" if lead_in == _HIDDEN else "lights it"
    reason, cap_level = _lowest_limit(led)
    if led.daylight:
        yield Notice(f"{lead_in} daylight", advice, ("on", led.name))
    if is_limited and reason == NIGHT_REASON:
        # Switching on lifts a night only if that night allows no light at all.
        command = ("auto", led.name, "off") if cap_level or led.on else ("on", led.name)
        yield Notice(f"{lead_in} the night's limit", advice, command)
    elif is_limited:
        yield Notice(
            f"{lead_in} the limit {quoted(reason)} of {number(led.levels[cap_level])} mA",
            "that lasts until the program that set it ends it",
        )
    if led.idle:
        yield Notice(f"{lead_in} its idle stage", advice, ("wake", led.name))
    yield from _programs_hold(led, lead_in)


def _programs_hold(led: LedState, lead_in: str) -> Iterator[Notice]:
    # Source starts in the same way for a hold, a limit, idle and daylight.
    reason = led.source.removeprefix(HOLD_SOURCE)
    is_in_force = {NIGHT_REASON: led.night, "idle": led.idle, "daylight": led.daylight}
    if reason != led.source and not is_in_force.get(reason) and reason not in led.limited_by:
        yield Notice(f"{lead_in} the hold {quoted(reason)}", "the setting shows once that ends")


def _lowest_limit(led: LedState) -> tuple[str, int]:
    """Returns the reason and the level of the lowest limit. Without one, that is the top level."""
    if led.limited_by and led.limit_level is not None:
        return led.limited_by[0], led.limit_level
    # A 0.4.0 daemon does not report the night's level, so assume that it may hide any light.
    return (NIGHT_REASON, 0) if led.night else ("", led.max_level)


def _is_setting_limited(led: LedState, typed: Value | None) -> bool:
    reason, cap_level = _lowest_limit(led)
    if reason and led.source == HOLD_SOURCE + reason:
        return True
    if led.effect:
        return _exceeds_limit(led, None)
    # A step up stops at the limit without raising the setting, so Source does not mention it.
    is_step_up = typed is not None and typed.relative and typed.amount > 0
    return is_step_up and led.level == cap_level < led.max_level


def _exceeds_limit(led: LedState, value: Value | None) -> bool:
    """Estimates whether an absolute value, or for None the LED's brightness, is above the limit.

    This is for fades, patterns and holds, for which Source does not say so. It ignores `min_duty`
    and `balance`, which are not on D-Bus.
    """
    value = value or (Value("brightness", led.brightness) if led.brightness else FULL)
    _, cap_level = _lowest_limit(led)
    if cap_level == led.max_level:
        return False
    if value.unit == "level" or not cap_level:
        return value.amount > cap_level
    wanted_ma = value.amount if value.unit == "mA" else value.amount**led.gamma * led.levels[-1]
    # The daemon rounds to the nearest level.
    return wanted_ma > (led.levels[cap_level] + led.levels[cap_level + 1]) / 2
