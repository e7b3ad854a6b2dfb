"""Parses values and times as people type them. lights/ decides what a value means for an LED."""

import re
from typing import Literal, NamedTuple

from ledctld.vocabulary.colors import Color, color_names, parse_color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import did_you_mean, quoted

_VALUE = re.compile(
    r"([+-]?)\s*([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)(?:e([+-]?[0-9]{1,2}))?\s*(%|ma|)\s*([+-]?)"
)
_ENDS_IN_COLOR = re.compile(r"(.*?)\s*(#.*|[0-9]+(?:\s*,\s*[0-9]+){2}|[a-z]{3,})", re.IGNORECASE)
_WORDS = ("max", "on", "off")
_MOST_CHARS = 100
_TIME = r"([0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)\s*([a-z]+)\s*"
_MS_FACTORS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1000),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60_000),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3_600_000),
}
_MAX_MS = (1 << 32) - 1


class Value(NamedTuple):
    unit: Literal["brightness", "mA", "level"]
    amount: float
    relative: bool = False


OFF, FULL = Value("brightness", 0.0), Value("brightness", 1.0)


class Target(NamedTuple):
    """Holds what `ledctl set` takes: a value, a colour, or both."""

    value: Value | None
    color: Color | None = None


def parse_value(text: str) -> Value:
    """Reads `50%`, `12mA`, `7`, `+10%`, `10%-`, `max` or `off`."""
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if word in _WORDS:
        return OFF if word == "off" else FULL
    match = _VALUE.fullmatch(word)
    if not match or (match[1] and match[5]):
        raise _no_value(text)
    sign, digits, exponent, unit = match[1] or match[5], match[2], int(match[3] or 0), match[4]
    amount = float(f"{sign}{digits}e{exponent}")
    if unit == "ma":
        return Value("mA", amount, bool(sign))
    if unit == "%":
        if abs(amount) > 100:
            raise InvalidValueError(f"{quoted(text)} is out of range; valid: 0% to 100%")
        # Shifting the point in the text keeps 33.3% from becoming 0.33299999999999996.
        return Value("brightness", float(f"{sign}{digits}e{exponent - 2}"), bool(sign))
    if "." in digits or match[3]:
        raise InvalidValueError(
            f"{quoted(text)} has no unit, and a level is a whole number; add % or mA"
        )
    return Value("level", amount, bool(sign))


def parse_absolute_value(text: str) -> Value:
    return _absolute(parse_value(text), text)


def parse_target(text: str) -> Target:
    """Reads a value, a colour, or a value and then a colour: `50% #ff8000`."""
    if len(text) > _MOST_CHARS:
        raise _no_value(text)
    match = _ENDS_IN_COLOR.fullmatch(text.strip())
    if not match or match[2].lower() in _WORDS:
        return Target(parse_value(text))
    amount, color = match.groups()
    if not amount and color.isalpha() and color.lower() not in color_names():
        raise _no_value(text)
    return Target(parse_value(amount) if amount else None, parse_color(color))


def without_color(text: str) -> str:
    """Returns a pattern's value as an LED with no colours shows it: `50% red` becomes `50%`."""
    match = _ENDS_IN_COLOR.fullmatch(text.strip()[:_MOST_CHARS])
    if not match or match[2].lower() in _WORDS:
        return text
    try:
        is_lit = any(parse_color(match[2]))
    except InvalidValueError:
        return text
    return (match[1] or "max") if is_lit else "off"


def parse_absolute_target(text: str) -> tuple[Value, Color | None]:
    """Reads the value of a scene, a pattern or a hold. A colour alone is at full."""
    value, color = parse_target(text)
    return _absolute(value or FULL, text), color


def parse_step(text: str) -> Target:
    """Reads a step of a pattern or a hold. For `last`, the set brightness, the value is None."""
    first, _, rest = text.strip().partition(" ")
    if first.lower() == "last":
        return Target(None, parse_color(rest) if rest else None)
    return Target(*parse_absolute_target(text))


def parse_duration_ms(text: str) -> int:
    """Reads `500ms`, `5 minutes` or `1h30m`. Only 0 needs no unit."""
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


def _no_value(text: str) -> InvalidValueError:
    hint = did_you_mean(text, [*_WORDS, *color_names()])
    return InvalidValueError(
        f'{quoted(text)} is not a value; {hint}write "50%", "12mA", "7" (a level), "max" or "off"'
    )
