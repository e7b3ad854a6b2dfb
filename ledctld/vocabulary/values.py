"""Parses values and times as people type them. lights/ decides what a value means for an LED."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ledctld.vocabulary import limits
from ledctld.vocabulary.colors import COLOR_NAMES, Color, color_text, parse_color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import check_length, did_you_mean, quoted

Unit = Literal["brightness", "mA", "level"]

_VALUE = re.compile(
    r"([+-]?)\s*([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)(?:e([+-]?[0-9]{1,2}))?\s*(%|ma|)\s*([+-]?)"
)
_ENDS_IN_COLOR = re.compile(r"(.*?)\s*(#.*|[0-9]+(?:\s*,\s*[0-9]+){2}|[a-z]{3,})", re.IGNORECASE)
_WORDS = ("max", "on", "off")
_TIME = r"([0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)\s*([a-z]+)\s*"
_MS_FACTORS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1000),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60_000),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3_600_000),
}
_MAX_MS = (1 << 32) - 1
_LEAST_WRITTEN, _MOST_WRITTEN = 1e-30, 999_999_999


class Value(NamedTuple):
    """An amount of light: a brightness from 0 to 1, a current in mA, or a level.

    A relative value is a step up or down, and its amount has the sign of that step.
    """

    unit: Unit
    amount: float
    relative: bool = False


OFF, FULL = Value("brightness", 0.0), Value("brightness", 1.0)


class Target(NamedTuple):
    """What `ledctl set` takes: a value, a colour, or both."""

    value: Value | None
    color: Color | None = None


def parse_value(text: str) -> Value:
    """Reads `50%`, `12mA`, `7`, `+10%`, `10%-`, `max` or `off`."""
    check_length(text, limits.VALUE_CHARS, "a value")
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if word in _WORDS:
        return OFF if word == "off" else FULL
    match = _VALUE.fullmatch(word)
    if not match or (match[1] and match[5]):
        raise _not_a_value(text, _WORDS)
    sign, digits, exponent, unit = match[1] or match[5], match[2], int(match[3] or 0), match[4]
    amount = float(f"{sign}{digits}e{exponent}")
    if unit == "ma":
        return Value("mA", amount, bool(sign))
    if unit == "%":
        if abs(amount) > 100:
            raise InvalidValueError(f"{quoted(text)} is out of range; valid: 0% to 100%")
        # Dividing by 100 in the text, by way of the exponent, keeps 33.3% from
        # becoming 0.33299999999999996.
        return Value("brightness", float(f"{sign}{digits}e{exponent - 2}"), bool(sign))
    if "." in digits or match[3]:
        raise InvalidValueError(
            f"{quoted(text)} has no unit, and a level is a whole number; add % or mA"
        )
    return Value("level", amount, bool(sign))


def value_text(value: Value) -> str:
    """Writes an absolute value as `50%`, `12mA` or `7`, so that parse_value reads it back exactly.

    An amount too small or too large for any LED is first moved into the range that can be written.
    """
    amount = min(max(value.amount, _LEAST_WRITTEN), _MOST_WRITTEN) if value.amount else 0.0
    if value.unit == "level":
        return f"{amount:.0f}"
    suffix, shift = ("mA", 0) if value.unit == "mA" else ("%", 2)
    # The decimal point is moved in the text, because multiplying by 100 would round.
    mantissa, _, exponent = repr(float(amount)).partition("e")
    whole, _, fraction = mantissa.partition(".")
    point = len(whole) + int(exponent or 0) + shift
    digits = "0" * -point + (whole + fraction).ljust(point, "0")
    whole, fraction = digits[: max(point, 0)], digits[max(point, 0) :]
    return f"{int(whole or 0)}.{fraction}".rstrip("0").removesuffix(".") + suffix


def parse_absolute_value(text: str) -> Value:
    """Reads a value that is not a step up or down."""
    return _absolute(parse_value(text), text)


def parse_limit(text: str) -> Value:
    """Reads the value of a limit, which is absolute and has no colour."""
    if without_color(text) != text:
        raise InvalidValueError(
            f'a limit has no colour, so {quoted(text)} is not valid; write "10%", "2mA", '
            '"3" (a level) or "off"'
        )
    return parse_absolute_value(text)


def split_color(text: str) -> tuple[str, str]:
    """Splits `50% red` into `50%` and `red`. Either half may be empty, and neither is checked."""
    check_length(text, limits.VALUE_CHARS, "a value")
    match = _ENDS_IN_COLOR.fullmatch(text.strip())
    if not match or match[2].lower() in _WORDS:
        return text, ""
    return match[1], match[2]


def parse_target(text: str) -> Target:
    """Reads a value, a colour, or a value and then a colour: `50% #ff8000`."""
    amount, color = split_color(text)
    if not amount and color.isalpha() and color.lower() not in COLOR_NAMES:
        raise _not_a_value(text, [*_WORDS, *COLOR_NAMES])
    if not color:
        return Target(parse_value(text))
    return Target(parse_value(amount) if amount else None, parse_color(color))


def doubt_about_target(text: str) -> str | None:
    """Says how a valid target was read, if its colour is more likely to be a typing mistake.

    Hex digits need no `#`, so `60fab` is level 60 in #ffaabb, and `50% fed` is 50% in #ffeedd.
    """
    amount, color = split_color(text)
    if not color.isalpha() or color.lower() in COLOR_NAMES:
        return None
    in_color = f"the colour {color_text(parse_color(color))}"
    if amount:
        in_color = f"{'level ' if amount.isdigit() else ''}{amount} in {in_color}"
    return f"{quoted(text)} is read as {in_color}"


def without_color(text: str) -> str:
    """Translates a value for an LED that has no colours.

    `50% red` becomes `50%`, `red` becomes `max`, and `black` becomes `off`. Text without a valid
    colour is returned unchanged.
    """
    amount, color = split_color(text)
    if not color:
        return text
    try:
        is_lit = any(parse_color(color))
    except InvalidValueError:
        return text
    return (amount or "max") if is_lit else "off"


def parse_absolute_target(text: str) -> tuple[Value, Color | None]:
    """Reads the value of a scene, a pattern or a hold. A colour alone means full brightness."""
    value, color = parse_target(text)
    return _absolute(value or FULL, text), color


def parse_step(text: str) -> Target:
    """Reads one step of a pattern or a hold.

    The word `last` means the brightness that the LED is set to, and gives a value of None.
    """
    check_length(text, limits.VALUE_CHARS, "a value")
    first, _, rest = text.strip().partition(" ")
    if first.lower() == "last":
        return Target(None, parse_color(rest) if rest else None)
    return Target(*parse_absolute_target(text))


def parse_duration_ms(text: str) -> int:
    """Reads `500ms`, `5 minutes` or `1h30m`. Only 0 needs no unit."""
    check_length(text, limits.VALUE_CHARS, "a duration")
    word = text.lower()
    if re.fullmatch(r"(0+\.?0*|\.0+)\s*", word):
        return 0
    terms = re.findall(_TIME, word) if re.fullmatch(f"(?:{_TIME}){{1,4}}", word) else []
    if not terms or any(unit not in _MS_FACTORS for _, unit in terms):
        raise InvalidValueError(
            f"{quoted(text)} is not a duration; write 500ms, 2s, 10min or 1h30m"
        )
    if (ms := round(sum(float(count) * _MS_FACTORS[unit] for count, unit in terms))) > _MAX_MS:
        raise InvalidValueError(f"{quoted(text)} is too long; the limit is 1193h (49 days)")
    return ms


def _absolute(value: Value, text: str) -> Value:
    if value.relative:
        raise InvalidValueError(f"{quoted(text)} is a change, not a value; leave out the sign")
    return value


def _not_a_value(text: str, valid_words: Iterable[str]) -> InvalidValueError:
    """Builds the error. It suggests only words that are valid where the text was given."""
    hint = did_you_mean(text, valid_words)
    return InvalidValueError(
        f'{quoted(text)} is not a value; {hint}write "50%", "12mA", "7" (a level), "max" or "off"'
    )
