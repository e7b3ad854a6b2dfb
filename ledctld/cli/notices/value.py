"""Finds the values that are valid, but probably do not do what the user meant."""

import re
from argparse import Namespace
from collections.abc import Iterator

from ledctld.cli.arguments import command_words
from ledctld.cli.notices import Notice
from ledctld.cli.output import current_text, is_stderr_a_terminal
from ledctld.client.calls import Client
from ledctld.client.records import LedState
from ledctld.vocabulary.colors import COLOR_NAMES, Color, color_text, parse_color
from ledctld.vocabulary.text import number
from ledctld.vocabulary.values import (
    Target,
    Value,
    doubt_about_target,
    parse_step,
    parse_target,
    split_color,
)

# A current below this share of the lowest level is too far from it to count as rounding.
_NEAR_LOWEST_LEVEL = 0.8
# A level that differs from the current asked for by more than this share is not mere rounding.
_NEAR_A_LEVEL = 0.1
# The families that have a single level unless the config gives `pwm_hz`.
_DIMMED_BY_PWM = ("pin", "parallel")


def typed_target(options: Namespace) -> Target:
    """Returns the value and the colour that the command was given. Either may be None."""
    if options.command == "color":
        return Target(None, parse_color(options.color) if options.color else None)
    if not getattr(options, "value", ""):
        return Target(None)
    return (parse_target if options.command == "set" else parse_step)(options.value)


def about_value(client: Client, led: LedState, options: Namespace) -> Iterator[Notice]:
    value, color = target = typed_target(options)
    if value:
        yield from _level_for_percentage(led, value, options)
    if color and led.color:
        yield from _misread_color(led, color, options)
    if led.max_level == 1:
        yield from _cannot_dim(client, led, target, options.command)
    elif value and _is_below_lowest_level(led, value):
        lowest_ma = number(led.levels[1])
        yield Notice(
            f"{value.amount:g} mA is below its lowest level, which is {lowest_ma} mA",
            "gives that level",
            _with_amount(led, options, f"{lowest_ma}mA"),
        )
    elif value and value.unit == "mA" and not value.relative and options.command != "limit":
        yield from _between_levels(client, led, options)


def _between_levels(client: Client, led: LedState, options: Namespace) -> Iterator[Notice]:
    """Explains a current that is far from the level that it gives."""
    meaning = client.explain(led.name, options.value)
    is_far = abs(meaning.current - meaning.asked) > meaning.asked * _NEAR_A_LEVEL
    if is_far and 0 < meaning.below < meaning.asked < meaning.above:
        other_ma = meaning.below if meaning.current == meaning.above else meaning.above
        yield Notice(
            f"its nearest levels to {meaning.asked:g} mA are {number(meaning.below)} mA and "
            f"{number(meaning.above)} mA, so it gives {number(meaning.current)} mA",
            "gives the other one",
            _with_amount(led, options, f"{number(other_ma)}mA"),
        )


def _level_for_percentage(led: LedState, value: Value, options: Namespace) -> Iterator[Notice]:
    """Warns of `100` for `100%`, but only on a terminal, since a script may mean the level."""
    could_be_either = 0 < value.amount <= 100 < led.max_level
    if value.unit == "level" and not value.relative and could_be_either and is_stderr_a_terminal():
        yield Notice(
            f"a number without a unit is a level, so this is level {value.amount:g} "
            f"of {led.max_level}",
            "gives a percentage",
            _with_amount(led, options, f"{value.amount:g}%"),
        )


def _misread_color(led: LedState, color: Color, options: Namespace) -> Iterator[Notice]:
    text = options.color if options.command == "color" else options.value
    amount, typed = ("", text.strip()) if options.command == "color" else split_color(text)
    if "," in typed and round(max(color) * 255) == 1:
        full = ",".join("255" if component else "0" for component in color)
        yield Notice(
            f"{typed} is nearly black, since each number is from 0 to 255",
            "gives the full colour",
            _retyped(led, options, amount, full),
        )
    elif doubt := doubt_about_target(text):
        from difflib import get_close_matches  # only here, so that ledctl starts sooner

        if amount and re.fullmatch(r"[0-9a-fA-F]{6}", text):
            yield Notice(doubt, "gives one hex colour", _retyped(led, options, f"#{text}"))
        elif close := get_close_matches(typed.lower(), COLOR_NAMES, n=1):
            yield Notice(doubt, "may be what you meant", _retyped(led, options, amount, close[0]))
        else:
            clear = _retyped(led, options, amount, color_text(color))
            yield Notice(doubt, "says the same more clearly", clear)


def _cannot_dim(client: Client, led: LedState, target: Target, command: str) -> Iterator[Notice]:
    """Explains a request for something between dark and full, on an LED with one level."""
    value, color = target
    dims = command == "breathe" or (value and _is_between_off_and_full(led, value))
    mixes = led.color and color and any(0 < each < max(color) for each in color)
    if not dims and not mixes:
        return
    advice = "its chip's `max_current` and `rset` decide which levels it has"
    if (family := client.chip_at(led.chip).family) in _DIMMED_BY_PWM:
        advice = f"{'dimming' if dims else 'mixing colours'} needs `pwm_hz` in its chip's table"
    elif family == "kernel":
        advice = "its kernel driver decides which levels it has"
    what = "it" if dims else "each of red, green and blue"
    yield Notice(f"{what} can only be off or at {current_text(led, led.levels[1])}", advice)


def _is_between_off_and_full(led: LedState, value: Value) -> bool:
    if value.unit == "brightness":
        return 0 < abs(value.amount) < 1
    return _is_below_lowest_level(led, value)


def _is_below_lowest_level(led: LedState, value: Value) -> bool:
    is_current = value.unit == "mA" and not value.relative
    return is_current and 0 < value.amount < led.levels[1] * _NEAR_LOWEST_LEVEL


def _with_amount(led: LedState, options: Namespace, amount: str) -> list[str]:
    return _retyped(led, options, amount, split_color(options.value)[1])


def _retyped(led: LedState, options: Namespace, *value: str) -> list[str]:
    """Returns the user's own command for this LED, with another value. Empty words are left out."""
    positional = [led.name, *filter(None, value)]
    return command_words(options.command, positional, options.option_words, options.program)
