"""The keys of each part's table. What holds between keys is checked in the part's own file."""

import os
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import CoreSchema, core_schema

from ledctld.config import spelling
from ledctld.config.problem import KeyProblemError, join_keys
from ledctld.parts import cat3626
from ledctld.vocabulary.spec import LineRef
from ledctld.vocabulary.text import choices, plain

# Read when the first validator is built. Without them pydantic loads the plugins of every
# installed package, and 2.10 spends 4 MiB on checking its own schemas.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
os.environ.setdefault("PYDANTIC_SKIP_VALIDATING_CORE_SCHEMAS", "1")


class _Read:
    """Reads a key with one of spelling.py's functions. Builds faster than a PlainValidator."""

    def __init__(self, reader: Callable[..., object], *arguments: object) -> None:
        self._read = lambda value: reader(value, *arguments)

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._read)


Line = Annotated[LineRef, _Read(spelling.line)]
TieablePin = Annotated[Any, _Read(spelling.tieable_pin)]
EnablePin = Annotated[Any, _Read(spelling.enable_pin)]
CtrPin = Annotated[Any, _Read(spelling.any_pin)]
Ohms = Annotated[float, _Read(spelling.ohms)]
PulseUs = Annotated[float, _Read(spelling.number, 1, 50, "us")]


class Table(BaseModel):
    # Only the parts in use get their validators built.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class LedTable(Table):
    name: Annotated[str, _Read(spelling.name)] = ""
    channels: Any = None  # read with the part's pins, in leds.py
    max_current: Annotated[float | None, _Read(spelling.milliamps)] = None
    gamma: Annotated[float, _Read(spelling.number, 0.1, 10)] = 1.0
    brightness: Annotated[Any, _Read(spelling.brightness)] = None
    restore: Annotated[bool, _Read(spelling.flag)] = True
    on_stop: Annotated[Literal["off", "keep"], _Read(spelling.word, ("off", "keep"), "action")] = (
        "off"
    )


class RsetEzDimTable(LedTable):
    en_dim: Line
    rset: Ohms
    pulse_us: PulseUs = 1.0


class Cat3616Table(LedTable):
    en: Line
    enm: TieablePin = None
    ens: TieablePin = None
    main: Any = None
    sub: Any = None
    pulse_us: PulseUs = 1.0


class SwitchTable(Table):
    line: Line
    ohms: Ohms


class Cat3604aTable(LedTable):
    en: EnablePin
    ctr0: CtrPin
    ctr1: CtrPin
    ctr2: CtrPin
    rset: Ohms
    pwm_hz: Annotated[float, _Read(spelling.number, 50, 25_000, "Hz")] = 0.0
    rset_switch: Any = None


class Cat3626Table(LedTable):
    i2c: Annotated[str, _Read(spelling.i2c_bus)]
    en: EnablePin = True
    a: Any = None
    b: Any = None
    c: Any = None
    rgb: Annotated[Any, _Read(spelling.words, tuple(cat3626.GROUPS), "pair")] = None
    color: Annotated[Any, _Read(spelling.color)] = None
    pwm_hz: Annotated[float, _Read(spelling.number, 50, 200, "Hz")] = 0.0


_EXAMPLES = {
    "rset": '"4.02k", with the value of the resistor on the RSET pin',
    "ohms": '"49.9k", with the value of the switched resistor',
    "i2c": "1, with the number of the bus",
}

_PROBLEMS_PER_TABLE = 10

T = TypeVar("T", bound=Table)


def lower_keys(table: object, key: str = "") -> dict[str, Any]:
    """Datasheets write EN and RSET, so keys may come in any letter case."""
    if not isinstance(table, dict):
        raise KeyProblemError(key, "must be a table: [a.header] or { key = value }")
    lowered: dict[str, Any] = {}
    for name, value in table.items():
        if name.lower() in lowered:
            raise KeyProblemError(join_keys(key, plain(name)), "stands twice; remove one")
        lowered[name.lower()] = value
    return lowered


def validate(model: type[T], table: object, key: str = "") -> T:
    """Raises an ExceptionGroup of KeyProblemError, so that one run shows every bad key."""
    try:
        return model.model_validate(lower_keys(table, key))
    except ValidationError as failure:
        problems = []
        for error in failure.errors()[:_PROBLEMS_PER_TABLE]:
            name = str(error["loc"][0])
            if error["type"] == "extra_forbidden":
                message = f"unknown key; {choices(name, model.model_fields)}"
            elif error["type"] == "missing":
                example = _EXAMPLES.get(name, '"GPIO17", with the line that this pin is on')
                message = f"is missing; add {name} = {example}"
            else:
                message = error["msg"].removeprefix("Value error, ")
            problems.append(KeyProblemError(join_keys(key, plain(name[:80])), message))
        raise ExceptionGroup("bad keys", problems) from None
