"""Checks and converts the arguments that a program passes to the library.

Each function raises InvalidValueError, which is also a ValueError. Where a function takes a `name`,
that is the argument's name for the error message.
"""

from contextlib import suppress
from operator import index

from ledctld.client import patterns
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import quoted

_MAX_MS = (1 << 32) - 1
_MAX_WHOLE = (1 << 31) - 1


def value(given: object) -> str:
    """Checks that a value such as "50%" is a string. The daemon parses it."""
    if isinstance(given, tuple | list):
        raise InvalidValueError(
            f'{quoted(given)} is not a value; write a colour as a string such as "115,79,150", or '
            "assign it to `.color` as three numbers from 0 to 1"
        )
    if not isinstance(given, str):
        raise InvalidValueError(
            f'{quoted(given)} has no unit; write a string: "50%", "12mA", "7" (a level), "max", '
            '"off" or "red"'
        )
    return given


def text(name: str, given: object) -> str:
    if not isinstance(given, str):
        raise InvalidValueError(f"{name} must be a string, not {quoted(given)}")
    return given


def number(name: str, given: object) -> float:
    """Returns a finite float for any number, such as an int, a Decimal or a NumPy scalar.

    It does not test for `numbers.Real`, because abstract base classes fail while Python exits.
    """
    if not isinstance(given, bool | str | bytes | complex):
        with suppress(TypeError, ValueError, OverflowError):
            if -1e300 < (converted := float(given)) < 1e300:  # type: ignore[arg-type]
                return converted
    raise InvalidValueError(f"{name} must be a number, not {quoted(given)}")


def ms(name: str, seconds: object) -> int:
    """Converts seconds to the whole milliseconds that D-Bus methods take."""
    if not 0 <= (duration_ms := round(number(f"{name}, in seconds,", seconds) * 1000)) <= _MAX_MS:
        raise InvalidValueError(f"{name} {quoted(seconds)} is out of range; valid: 0 s to 49 days")
    return duration_ms


def whole(name: str, given: object, minimum: int) -> int:
    with suppress(TypeError):
        if not isinstance(given, bool) and minimum <= (count := index(given)) <= _MAX_WHOLE:  # type: ignore[arg-type]
            return count
    raise InvalidValueError(
        f"{name} must be a whole number from {minimum} to {_MAX_WHOLE}, not {quoted(given)}"
    )


def flag(name: str, given: object) -> bool:
    if given not in (True, False):
        raise InvalidValueError(f"{name} must be True or False, not {quoted(given)}")
    return bool(given)


def several(name: str, given: object, example: str) -> list[object]:
    """Returns the items of any iterable as a list."""
    if not hasattr(given, "__iter__"):
        raise InvalidValueError(f"{name} must be like {example}, not {quoted(given)}")
    return list(given)


def blink(peak: str, period: object, on_time: object, off_time: object) -> patterns.Pattern:
    """Returns a blink between the value `peak` and dark.

    Give either `period`, or `on_time` and `off_time`, in seconds.
    """
    if on_time is None and off_time is None:
        return patterns.blink(peak, ms("period", 1 if period is None else period))
    if period is not None:
        raise InvalidValueError("give a period, or on_time and off_time, but not both")
    on_ms, off_ms = (
        patterns.OTHER_PHASE_MS if seconds is None else ms(name, seconds)
        for name, seconds in (("on_time", on_time), ("off_time", off_time))
    )
    return patterns.uneven_blink(peak, on_ms, off_ms)


def hold(
    shown: object, period: object, on_time: object = None, off_time: object = None
) -> patterns.Pattern:
    """Returns a hold's pattern: the value `shown`, which blinks if any of the times is given."""
    has_period = period is not None and ms("blink", period) > 0
    if has_period or on_time is not None or off_time is not None:
        return blink(value(shown), period, on_time, off_time)
    return patterns.steady(value(shown))


def steps(given: object) -> patterns.Pattern:
    """Returns the pattern for the (value, seconds) pairs that `Led.play` takes."""
    example = '[("red", 0.2), ("off", 0.8)]'
    pairs = [
        several("each step", step, '("red", 0.2)') for step in several("steps", given, example)
    ]
    most = limits.PATTERN_STEPS // 2
    if not 0 < len(pairs) <= most or any(len(pair) != 2 for pair in pairs):
        raise InvalidValueError(f"give 1 to {most} pairs of a value and seconds, as in {example}")
    return patterns.jumps((value(shown), ms("each time", seconds)) for shown, seconds in pairs)


def percent(name: str, given: object) -> str:
    """Converts a number from 0 to 1 to a value such as "25.0%". Only 0 gives 0%."""
    if not 0 <= (share := number(name, given)) <= 1:
        raise InvalidValueError(f"{name} {quoted(given)} is out of range; valid: 0 to 1")
    return f"{max(share * 100, 1e-13) if share else 0:.13f}%"
