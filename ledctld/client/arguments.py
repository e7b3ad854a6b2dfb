"""Checks what a Python program passes. Each check raises an error that is a ValueError too."""

from contextlib import suppress
from operator import index

from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import quoted

_MOST_MS = (1 << 32) - 1
_MOST_WHOLE = (1 << 31) - 1


def value(given: object) -> str:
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
    """Takes whatever converts to a float. An ABC would not do: those fail while Python ends."""
    if not isinstance(given, bool | str | bytes | complex):
        with suppress(TypeError, ValueError, OverflowError):
            if -1e300 < (converted := float(given)) < 1e300:  # type: ignore[arg-type]
                return converted
    raise InvalidValueError(f"{name} must be a number, not {quoted(given)}")


def ms(name: str, seconds: object) -> int:
    if not 0 <= (duration_ms := round(number(f"{name}, in seconds,", seconds) * 1000)) <= _MOST_MS:
        raise InvalidValueError(f"{name} {quoted(seconds)} is out of range; valid: 0 s to 49 days")
    return duration_ms


def whole(name: str, given: object, least: int) -> int:
    with suppress(TypeError):
        if not isinstance(given, bool) and least <= (count := index(given)) <= _MOST_WHOLE:  # type: ignore[arg-type]
            return count
    raise InvalidValueError(
        f"{name} must be a whole number from {least} to {_MOST_WHOLE}, not {quoted(given)}"
    )


def flag(name: str, given: object) -> bool:
    if given not in (True, False):
        raise InvalidValueError(f"{name} must be True or False, not {quoted(given)}")
    return bool(given)


def several(name: str, given: object, example: str) -> list[object]:
    if not hasattr(given, "__iter__"):
        raise InvalidValueError(f"{name} must be like {example}, not {quoted(given)}")
    return list(given)
