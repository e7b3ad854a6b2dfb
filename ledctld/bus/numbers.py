"""Takes a number of any D-Bus type for a property. Many clients cannot choose the type."""

from dbus_next import Variant

from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import quoted

_NUMERIC = frozenset("ynqiuxtd")
_WANTED = {"d": "a number", "u": "a whole number, 0 or more", "(ddd)": "three numbers"}


def coerce(name: str, signature: str, value: Variant) -> object:
    """Converts the value to the property's own type. Raises InvalidValueError."""
    if value.signature == signature:
        return value.value
    numbers = _numbers(value)
    is_single = value.signature in _NUMERIC
    if signature == "d" and is_single:
        return float(value.value)
    if signature == "u" and is_single and value.value >= 0 and float(value.value).is_integer():
        return int(value.value)
    if signature == "(ddd)" and len(numbers) == 3:
        return numbers
    wanted = f": it takes {_WANTED[signature]}" if signature in _WANTED else ""
    given = f"{quoted(value.value)} of the type" if is_single else "the type"
    raise InvalidValueError(
        f'{name} has the type "{signature}"{wanted}, not {given} {quoted(value.signature)}'
    )


def _numbers(value: Variant) -> list[float]:
    """Returns the numbers in a struct or an array of numbers, or [] for anything else."""
    if value.signature[0] not in "a(":
        return []
    if value.signature == "av":
        kinds, items = (
            {item.signature for item in value.value},
            [item.value for item in value.value],
        )
    else:
        kinds, items = set(value.signature[1:].removesuffix(")")), value.value
    return [float(item) for item in items] if kinds <= _NUMERIC else []
