"""Brightness values and colours as people type them, in the config and to ledctl."""

import re
from typing import Literal, NamedTuple

from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import quoted

Color = tuple[float, float, float]
WHITE: Color = (1.0, 1.0, 1.0)

_VALUE = re.compile(r"([+-]?)\s*([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)\s*(%|ma|)\s*([+-]?)")
COLOR_NAMES = {
    "red": "ff0000",
    "green": "00ff00",
    "blue": "0000ff",
    "yellow": "ffff00",
    "cyan": "00ffff",
    "magenta": "ff00ff",
    "orange": "ff8000",
    "white": "ffffff",
}


class Value(NamedTuple):
    unit: Literal["brightness", "mA", "level"]
    amount: float
    relative: bool = False


def parse_value(text: str) -> Value:
    """Reads `50%`, `12mA`, `7`, `+10%`, `10%-`, `max` or `off`."""
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if word in ("max", "on", "off"):
        return Value("brightness", 0.0 if word == "off" else 1.0)
    match = _VALUE.fullmatch(word)
    if not match or (match[1] and match[4]):
        raise InvalidValueError(
            f'{quoted(text)} is not a value; write "50%", "12mA", "7" (a level), "max" or "off"'
        )
    sign, digits, unit = match[1] or match[4], match[2], match[3]
    amount = float(sign + digits)
    if unit == "ma":
        return Value("mA", amount, bool(sign))
    if unit == "%":
        if abs(amount) > 100:
            raise InvalidValueError(f"{quoted(text)} is out of range; valid: 0% to 100%")
        # Shifting the point in the text keeps 33.3% from becoming 0.33299999999999996.
        return Value("brightness", float(f"{sign}{digits}e-2"), bool(sign))
    if "." in digits:
        raise InvalidValueError(
            f"{quoted(text)} has no unit, and a level is a whole number; add % or mA"
        )
    return Value("level", amount, bool(sign))


def parse_absolute_value(text: str) -> Value:
    if (value := parse_value(text)).relative:
        raise InvalidValueError(f"{quoted(text)} is a change, not a value; leave out the sign")
    return value


def parse_color(text: str) -> Color:
    """Reads `#ff8000`, `#f80` or a colour's name."""
    word = text.strip().lower()
    digits = COLOR_NAMES.get(word, word.removeprefix("#"))
    if not re.fullmatch(r"([0-9a-f]{3}){1,2}", digits):
        raise InvalidValueError(
            f'{quoted(text)} is not a colour; write "#ff8000", "#f80" or one of '
            + ", ".join(COLOR_NAMES)
        )
    if len(digits) == 3:
        digits = "".join(digit * 2 for digit in digits)
    red, green, blue = bytes.fromhex(digits)
    return red / 255, green / 255, blue / 255


def color_text(color: Color) -> str:
    return "#" + bytes(round(share * 255) for share in color).hex()
