"""Parses single values as people type or paste them. Each parser raises InvalidValueError."""

import re
import unicodedata
from collections.abc import Iterable
from math import isnan

from ledctld.vocabulary import limits
from ledctld.vocabulary.colors import Color, color_text, parse_color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import LineRef, PwmRef
from ledctld.vocabulary.text import check_length, choices, printable, quoted
from ledctld.vocabulary.values import (
    FULL,
    OFF,
    Value,
    parse_absolute_target,
    parse_absolute_value,
    parse_duration_ms,
    parse_limit,
)

_DECIMAL = r"((?:[0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?)"
_HZ_FACTORS = {"": 1, "k": 1e3, "m": 1e6}
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
_OHM_FACTORS = {"": 1, "r": 1, "k": 1e3, "kilo": 1e3, "m": 1e6}
_MA_FACTORS = {"": 1, "ma": 1, "a": 1e3, "ua": 1e-3, "μa": 1e-3}
_LINE_ADVICE = 'write its name ("GPIO17"), its BCM number (17) or "CHIP:OFFSET"'


def normalized(value: object) -> str:
    """Returns a string or a number as text, with look-alike characters replaced.

    Any other type gives "", which every parser refuses. Raises InvalidValueError for a long text.
    """
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return ""
    check_length(str(value), limits.VALUE_CHARS, "a value")
    return unicodedata.normalize("NFKC", str(value)).translate(_DASHES).strip()


def _refuse(value: object, what: str, advice: str) -> InvalidValueError:
    if isinstance(value, str) and re.search("[0-9],[0-9]", value):
        advice = f"a comma is ambiguous, so use a decimal point and no thousands mark: {advice}"
    return InvalidValueError(f"{quoted(value)} is not {what}; {advice}")


def name(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z0-9_-]+", value):
        raise InvalidValueError(f"{quoted(value)} is not a name; use letters, digits, _ and -")
    if len(value) > limits.NAME_CHARS:
        raise InvalidValueError(
            f"the name {quoted(value)} is too long; the limit is {limits.NAME_CHARS} characters"
        )
    return value


def part_name(value: object) -> str:
    if not isinstance(value, str):
        raise InvalidValueError(f'{quoted(value)} is not the name of a part; write "CAT3647"')
    return normalized(value)


def find_part(text: str, known: Iterable[str]) -> str | None:
    """Finds a part by its name in any letter case, or by its full ordering code."""
    by_upper = {name.upper(): name for name in known}
    text = re.sub(r"\s", "", text.upper())
    code = re.fullmatch(r"(CAT|AW)-?([0-9]{4}A?)(H[LUV][0-9]|VP2|[ST]D|DNR)?(-?G?T[0-9])?", text)
    if text not in by_upper and code:
        text = code[1] + code[2]
    return by_upper.get(text)


def ohms(value: object) -> float:
    text = re.sub(r"^([0-9]+)([kmr])([0-9]+)", r"\1.\3\2", normalized(value).lower())
    match = re.fullmatch(_DECIMAL + r"\s*(kilo|[kmr]?)[ -]*(?:ohms?|ω)?", text)
    # A lower-case m means milliohms, which is almost certainly a mistake for M.
    milli = "m" in re.sub("(?i)ohms?", "", normalized(value))
    if match and not milli and (amount := round(float(match[1]) * _OHM_FACTORS[match[2]], 6)):
        return amount
    raise _refuse(value, "a resistance", 'write "4.02k", "4k02" or 4020 (ohms)')


def milliamps(value: object) -> float:
    match = re.fullmatch(_DECIMAL + r"\s*([muμ]?a|)", normalized(value).lower())
    if not match:
        raise _refuse(value, "a current", 'write "20mA" or 20')
    return round(float(match[1]) * _MA_FACTORS[match[2]], 9)


def current(value: object, most_ma: float) -> float:
    if not 0.1 <= (current_ma := milliamps(value)) <= most_ma:
        raise InvalidValueError(f"{current_ma:g} mA is out of range; valid: 0.1 to {most_ma} mA")
    return current_ma


def number(value: object, low: float, high: float, unit: str = "") -> float:
    text = normalized(value).lower().replace("μ", "u").removesuffix(unit.lower()).strip()
    amount = float(text) if re.fullmatch("-?" + _DECIMAL, text) else float("nan")
    if not low <= amount <= high:  # also refuses NaN
        what = "a number" if isnan(amount) else "in range"
        raise _refuse(value, what, f"valid: a number from {low:g} to {high:g}")
    return amount


def hertz(value: object, low: float, high: float) -> float:
    match = re.fullmatch(_DECIMAL + r"\s*([km]?)\s*(?:hz)?", normalized(value).lower())
    if not match or "m" in normalized(value):  # a lower-case m would mean millihertz
        raise _refuse(value, "a frequency", 'write 1000, "1000Hz" or "1kHz"')
    if not low <= (hz := round(float(match[1]) * _HZ_FACTORS[match[2]], 6)) <= high:
        raise _refuse(value, "in range", f"valid: a number from {low:g} to {high:g}")
    return hz


def duty(value: object) -> float:
    """Parses a percentage below 100, and returns it as a fraction."""
    text = normalized(value).replace(" ", "")
    if text == "0":
        return 0.0
    match = re.fullmatch(r"([0-9]{1,2}(?:\.[0-9]{1,9})?)(%?)", text)
    if not match:
        raise InvalidValueError(f'{quoted(value)} is not a percentage below 100; write "20%"')
    amount = float(match[1])
    if not match[2]:
        as_fraction = f', or "{amount * 100:g}%" if you meant a fraction' if amount < 1 else ""
        raise InvalidValueError(f'{quoted(value)} needs a % sign; write "{text}%"{as_fraction}')
    return amount / 100


def duration_ms(value: object) -> int:
    return parse_duration_ms(normalized(value) or quoted(value))


def line(value: object) -> LineRef:
    """Parses a pin that must be a GPIO line."""
    pin = tieable_pin(value)
    if not isinstance(pin, LineRef):
        raise InvalidValueError(
            f"this pin must be on a GPIO line, not {quoted(value)}; {_LINE_ADVICE}"
        )
    return pin


def enable_pin(value: object) -> LineRef | bool:
    """Parses a pin that is a GPIO line, or is tied high (True)."""
    if (pin := tieable_pin(value)) is False:
        raise InvalidValueError('tied low, the chip can never light; use a line, or "high"')
    return pin


def tieable_pin(value: object) -> LineRef | bool:
    """Parses a pin that is a GPIO line, or is tied high (True) or low (False)."""
    pin = any_pin(value)
    if isinstance(pin, PwmRef):
        raise InvalidValueError(
            f"this pin needs a GPIO line, and {pin} is a PWM output; {_LINE_ADVICE}"
        )
    return pin


def any_pin(value: object) -> LineRef | PwmRef | bool:
    """Parses a GPIO line, a PWM output, or a pin tied high (True) or low (False)."""
    text = normalized(value)
    if text.lower() in ("high", "low"):
        return text.lower() == "high"
    if match := re.fullmatch(r"(?i)(?:gpio|bcm)?[ _-]?([0-9]{1,4})", text):
        if not text.startswith("-"):
            return LineRef(f"GPIO{int(match[1])}")
    elif match := re.fullmatch(r"(?i)pwmchip([0-9]{1,4})\s*:\s*([0-9]{1,4})", text):
        return PwmRef(f"pwmchip{int(match[1])}", int(match[2]))
    elif match := re.fullmatch(r"(?ai)([\w.-]+\.pwm)\s*:\s*([0-9]{1,4})", text):
        return PwmRef(match[1].lower(), int(match[2]))
    elif match := re.fullmatch(r"(?:/dev/)?([ -~]*?\S)\s*:\s*([0-9]{1,4})", text):
        return LineRef(chip=match[1], offset=int(match[2]))
    elif isinstance(value, str) and re.fullmatch(r"[ -9;-~]{1,31}", text):
        return LineRef(text)
    elif match := re.fullmatch(
        r"(?i)(?:/dev/)?([\w@.-]+)\s*:\s*(?:gpio|pwm|line) ?([0-9]{1,4})", text
    ):
        raise InvalidValueError(
            f'{quoted(value)} is not a GPIO line; write "{match[1]}:{match[2]}"'
        )
    raise InvalidValueError(f"{quoted(value)} is not a GPIO line; {_LINE_ADVICE}")


def word(value: object, known: tuple[str, ...], what: str) -> str:
    """Returns the matching word of `known`, in any letter case. `what` is for the error."""
    for candidate in known:
        if candidate.lower() == normalized(value).lower():
            return candidate
    raise InvalidValueError(f"unknown {what} {quoted(value)}; {choices(normalized(value), known)}")


def words(value: object, known: tuple[str, ...], what: str) -> tuple[str, ...]:
    """Parses a list of distinct words from `known`."""
    if not isinstance(value, list):
        raise InvalidValueError(f'{quoted(value)} is not a list; write ["{known[0]}", ...]')
    found = tuple(word(item, known, what) for item in value)
    for item in found:
        if found.count(item) > 1:
            raise InvalidValueError(f"{item} appears twice; name each {what} once")
    return found


def pattern(value: object, regex: str, what: str, example: str) -> str:
    """Parses a string that must match `regex`. `what` and `example` go into the error."""
    text = value.strip() if isinstance(value, str) else ""
    if printable(text) != text or not re.fullmatch(regex, text):
        raise InvalidValueError(f"{quoted(value)} is not {what}; write {example}")
    return text


def texts(value: object) -> tuple[str, ...]:
    """Parses a list of names, which the caller checks."""
    if not isinstance(value, list):
        names = re.findall(r"\w+", normalized(value))[:8] if isinstance(value, str) else []
        example = ", ".join(f'"{name}"' for name in names) or '"LED1", ...'
        if example.lower() == '"all"':
            raise InvalidValueError(
                '"all" is not a list; remove this key, since all is the default'
            )
        raise InvalidValueError(f"{quoted(value)} is not a list; write [{example}]")
    return tuple(normalized(item) or quoted(item) for item in value)


def flag(value: object) -> bool:
    if isinstance(value, bool):
        return value
    return word(value, ("true", "false"), "value") == "true"


def brightness(value: object) -> Value:
    if value == 0 and not isinstance(value, bool):
        return OFF
    if not isinstance(value, str):
        if isinstance(value, bool):
            word = "max" if value else "off"
            raise InvalidValueError(f'{quoted(value)} is not a value; write "{word}"')
        raise InvalidValueError(
            f'{quoted(value)} has no unit; write "50%", "12mA", "7" (a level), "max" or "off"'
        )
    return parse_absolute_value(normalized(value))


def limit(value: object) -> Value:
    return parse_limit(normalized(value)) if isinstance(value, str) else brightness(value)


def color(value: object) -> Color:
    if isinstance(value, list):
        if len(value) != 3 or not all(type(byte) is int and 0 <= byte <= 255 for byte in value):
            raise _refuse(value, "a colour", "write [255, 128, 0]: whole numbers from 0 to 255")
        value = ",".join(map(str, value))
    elif type(value) is int and 0 <= value <= 0xFFFFFF:
        value = f"#{value:06x}"
    return parse_color(re.sub(r"^(?=[0-9]{3}$)", "#", normalized(value)) or quoted(value))


def doubt_about_color(value: object) -> str | None:
    """Says how a valid but ambiguous colour is read. Returns None if it is not ambiguous."""
    if isinstance(value, list) and max(value) == 1:
        return f"{value} is nearly black, since each number is from 0 to 255; write 255 for full"
    if re.fullmatch(r"[0-9]{3}|[0-9]{6}", digits := normalized(value)):
        read_as = color_text(color(value))
        if isinstance(value, int):
            return f'this integer is read as "{read_as}", not as "#{digits}"; write it in quotes'
        return f'{digits} is read as the hex digits "{read_as}"; write that, with its # and quotes'
    return None


def target(value: object) -> tuple[Value, Color | None]:
    """Parses an entry of a scene: a value, a colour, or both."""
    if isinstance(value, list):
        return FULL, color(value)
    return (
        parse_absolute_target(normalized(value))
        if isinstance(value, str)
        else (brightness(value), None)
    )


def balance(value: object) -> Color:
    if not isinstance(value, list) or len(value) != 3:
        raise InvalidValueError(
            f"{quoted(value)} is not three numbers; write [1, 0.7, 0.8] for red, green and blue"
        )
    red, green, blue = (number(share, 0, 1) for share in value)
    if not max(red, green, blue):
        raise InvalidValueError(
            "would leave the LED dark; give the dimmest of the three components 1"
        )
    return red, green, blue
