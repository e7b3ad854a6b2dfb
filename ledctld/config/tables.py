"""Checks a table's keys with pydantic, and turns pydantic's errors into our own messages."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from ledctld.config import parsers
from ledctld.config.problem import KeyProblemError, join_keys
from ledctld.vocabulary.spec import LineRef
from ledctld.vocabulary.text import choices, printable

# Read when the first validator is built. Without them pydantic loads the plugins of every
# installed package, and 2.10 spends 4 MiB on checking its own schemas.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
os.environ.setdefault("PYDANTIC_SKIP_VALIDATING_CORE_SCHEMAS", "1")


class ParsedBy:
    """An annotation that parses a key with a function, such as one from parsers.py.

    pydantic builds its validator faster than that of a PlainValidator, which shortens each start.
    """

    def __init__(self, reader: Callable[..., object], *arguments: object) -> None:
        self._read = lambda value: reader(value, *arguments)

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._read)


LinePin = Annotated[LineRef, ParsedBy(parsers.line)]


EnablePin = Annotated[LineRef | bool, ParsedBy(parsers.enable_pin)]


class Table(BaseModel):
    """The base of the models of the config's TOML tables. Each field of a subclass is one key."""

    # Only the parts in use get their validators built.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    # An example for each required key, shown when the key is missing.
    examples: ClassVar[dict[str, str]] = {}


T = TypeVar("T", bound=Table)

_PROBLEMS_PER_TABLE = 10
_PART_KEYS = (
    *("steps", "wraps", "full_scale", "rset_gain", "limit", "like"),
    *("setup_us", "min_pulse_us", "max_low_us", "shutdown_ms"),
)
# Other programs' names for our keys. We suggest the first key that exists in the table.
_SYNONYMS = {
    r"invert(ed)?|invers(e|ed)|polarity|active_?(high|low)|common_?anode": ("active_low",),
    r"(pwm_?)?freq(uency)?(_hz)?|hz|pwm": ("pwm_hz",),
    r"enable(_pin)?|en(_pin)?|dim|ctrl": ("en", "en_dim"),
    r"gpio(_pin)?|pins?|line": ("pin", "en_dim", "en"),
    r"resistor|r_?set|ohms": ("rset", "full_scale"),
    r"current|limit|max|max_(ma|brightness|power|level)": ("max_current",),
    r"gamma_?(correct(ion)?|factor)": ("gamma",),
    r"restore_(mode|state)": ("restore",),
    r"bus|i2c_bus": ("i2c",),
    r"default|initial(_value)?|level": ("brightness",),
    r"colour": ("color",),
    r"red|green|blue|[rgb]|rgb_pins": ("rgb",),
    r"broker|server|hostname": ("host",),
    r"user": ("username",),
    r"ssl": ("tls",),
    r"timeout": ("idle",),
}
_NO_TABLE = "must be a table: [a.header] or { key = value }"


def lower_keys(table: object, key: str = "") -> dict[str, object]:
    """Returns the table with its keys in lower case, since datasheets write EN and RSET."""
    if not isinstance(table, dict):
        raise KeyProblemError(key, _NO_TABLE)
    lowered: dict[str, object] = {}
    for name, value in table.items():
        place = join_keys(key, printable(name))
        if name.lower() in lowered:
            raise KeyProblemError(place, "appears twice; remove one")
        lowered[name.lower()] = lower_keys(value, place) if isinstance(value, dict) else value
    return lowered


def validate(table_type: type[T], table: object, part: str = "") -> T:
    """Checks a table. Raises a group of KeyProblemError, so that one run reports every bad key.

    `part` is the name of the chip's part, if the advice may need it.
    """
    try:
        return table_type.model_validate(lower_keys(table))
    except ValidationError as failure:
        problems = [
            _problem(table_type, error, part) for error in failure.errors()[:_PROBLEMS_PER_TABLE]
        ]
        raise ExceptionGroup("bad keys", problems) from None


def _problem(table_type: type[Table], error: ErrorDetails, part: str) -> KeyProblemError:
    *groups, name = map(str, error["loc"])
    table_type = _nested_table_type(table_type, groups)
    if error["type"] == "extra_forbidden":
        message = f"unknown key; {_advice_for_unknown_key(name, table_type, part)}"
    elif error["type"] == "missing":
        example = table_type.examples.get(name, '"GPIO17", with the line that this pin is on')
        message = f"is missing; add {name} = {example}"
    elif error["type"] == "model_type":
        message = _NO_TABLE
    else:
        message = error["msg"].removeprefix("Value error, ")
    return KeyProblemError(join_keys(*groups, printable(name[:80])), message)


def _nested_table_type(table_type: type[Table], groups: Sequence[str]) -> type[Table]:
    """Returns the type of the inner table that these keys lead to, such as that of `main`."""
    for group in groups:
        table_type, _none = get_args(table_type.model_fields[group].annotation)
    return table_type


def _advice_for_unknown_key(name: str, table_type: type[Table], part: str) -> str:
    """Says which key was probably meant, or where this key belongs."""
    # These come first, because the closest spelling to min_current is its opposite, max_current.
    if re.match("min.*(duty|pwm|power)", name) and "min_duty" in table_type.model_fields:
        return 'did you mean "min_duty"? It takes a value such as "20%"'
    if (
        name.startswith("min")
        and name not in _PART_KEYS
        and "min_brightness" in table_type.model_fields
    ):
        return 'did you mean "min_brightness"? It takes a value such as "5%" or "2mA"'
    if name == "resync_every":
        return "it is only for a part that counts pulses, and belongs in the chip's own table"
    for pattern, keys in _SYNONYMS.items():
        ours = next((key for key in keys if key in table_type.model_fields), None)
        if ours and re.fullmatch(pattern, name) and name not in _PART_KEYS:
            return f'did you mean "{ours}"? (valid: {", ".join(table_type.model_fields)})'
    if name in _PART_KEYS and "pulse_us" in table_type.model_fields:
        return (
            f'it belongs in a part\'s table: add [part.MINE] with like = "{part}" and {name}, '
            'and give this chip part = "MINE"'
        )
    return choices(name, [field.alias or key for key, field in table_type.model_fields.items()])
