"""Reads a [part.NAME] table, which describes a part that counts pulses."""

import re
from collections.abc import Mapping
from typing import Annotated

from ledctld import parts
from ledctld.config import parsers
from ledctld.config.problem import KeyProblemError, at
from ledctld.config.tables import ParsedBy, Table, validate
from ledctld.parts.counting import TIME_KEYS, check_pulse_width, table_of
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import CountedPart
from ledctld.vocabulary.text import choices, quoted

_MOST_MA = 2000
_EXAMPLES = {
    "steps": "[8, 4, 2, 1], with the relative current after 0, 1, 2... pulses",
    "full_scale": '"20mA" (or rset_gain and limit)',
    "limit": '"30mA", with the highest current allowed',
    "setup_us": "20, with the time from waking to the first pulse",
    "min_pulse_us": "0.5, with the shortest low and high time",
    "max_low_us": "100, with the longest low that still counts as a pulse",
    "shutdown_ms": "2.5, with the low time that is sure to reset it",
}


def _steps(value: object) -> tuple[float, ...]:
    if not isinstance(value, list) or not value:
        raise InvalidValueError(
            f"{quoted(value)} is not a list of steps; write {_EXAMPLES['steps']}"
        )
    if len(value) > limits.PART_STEPS:
        raise InvalidValueError(f"has {len(value)} steps; the limit is {limits.PART_STEPS}")
    steps = tuple(parsers.number(step, 0, 1_000_000) for step in value)
    if not any(steps):
        raise InvalidValueError("would never light; give at least one step above 0")
    return steps


def _channels(value: object) -> tuple[str, ...]:
    channels = tuple(name.upper() for name in parsers.texts(value))
    if not 0 < len(channels) <= limits.PART_CHANNELS:
        raise InvalidValueError(f"has {len(channels)} names; valid: 1 to {limits.PART_CHANNELS}")
    for name in channels:
        if not re.fullmatch(r"[A-Z0-9_]{1,8}", name) or name in ("ALL", "NONE"):
            raise InvalidValueError(
                f'{quoted(name)} cannot name a pin; use up to 8 letters and digits, as in "LED1"'
            )
        if channels.count(name) > 1:
            raise InvalidValueError(f"{name} appears twice; name each channel once")
    return channels


class PartTable(Table):
    """The keys of a [part.NAME] table. Without `like`, most of them are required."""

    like: Annotated[str, ParsedBy(parsers.part_name)] = ""
    steps: Annotated[tuple[float, ...], ParsedBy(_steps)] = ()
    full_scale: Annotated[float, ParsedBy(parsers.current, _MOST_MA)] = 0
    rset_gain: Annotated[float, ParsedBy(parsers.number, 1, 100_000)] = 0
    limit: Annotated[float, ParsedBy(parsers.current, _MOST_MA)] = 0
    channels: Annotated[tuple[str, ...], ParsedBy(_channels)] = ("LED1",)
    wraps: Annotated[bool, ParsedBy(parsers.flag)] = True
    setup_us: Annotated[float, ParsedBy(parsers.number, 0, limits.SETUP_US, "us")] = 0
    min_pulse_us: Annotated[float, ParsedBy(parsers.number, 0.01, limits.PULSE_US, "us")] = 0
    max_low_us: Annotated[float, ParsedBy(parsers.number, 1, limits.LOW_US, "us")] = 0
    shutdown_ms: Annotated[float, ParsedBy(parsers.number, 0.01, limits.SHUTDOWN_MS, "ms")] = 0


def read_part(name: str, raw: object, known: Mapping[str, CountedPart]) -> CountedPart:
    """Reads one part. Raises KeyProblemError, or an ExceptionGroup.

    `like` may name a built-in part, or one in `known`, which holds the parts described so far.
    """
    table = validate(PartTable, raw)
    given = {key: getattr(table, key) for key in table.model_fields_set}
    if "full_scale" in given and (others := sorted(given.keys() & {"rset_gain", "limit"})):
        raise KeyProblemError(others[0], "is for a part with an RSET; remove it or full_scale")
    original = _find_original(table.like, {**parts.COUNTED, **known}) if table.like else None
    if original:
        if original.has_groups and given.keys() - {"like", *TIME_KEYS}:
            raise KeyProblemError(
                "like",
                f"the {original.name} is no one-pin part, so a copy can change only its times: "
                + ", ".join(TIME_KEYS),
            )
        given = _copied(table, original) | given
    needed = ["steps", "setup_us", "min_pulse_us", "max_low_us", "shutdown_ms"]
    needed.append("limit" if "rset_gain" in given else "full_scale")
    if missing := [key for key in needed if key not in given]:
        hints = (
            f'is missing; add {key} = {_EXAMPLES[key]}, or like = "CAT3647"' for key in missing
        )
        raise ExceptionGroup("missing keys", list(map(KeyProblemError, missing, hints)))
    if "limit" in given and "rset_gain" not in given:
        raise KeyProblemError(
            "limit", "is for a part with an RSET; add rset_gain, or use full_scale"
        )
    has_own_limit = table.limit or table.full_scale
    table = table.model_copy(update=given)
    part = CountedPart(
        name,
        table.channels,
        table.steps,
        table.limit or table.full_scale,
        setup_ns=round(table.setup_us * 1e3),
        min_pulse_ns=round(table.min_pulse_us * 1e3),
        max_low_ns=round(table.max_low_us * 1e3),
        shutdown_ns=round(table.shutdown_ms * 1e6),
        wraps=table.wraps,
        rset_gain=table.rset_gain,
        recommended_ma=original.recommended_ma if original and not has_own_limit else None,
        described=True,
        has_groups=bool(original and original.has_groups),
    )
    if part.shutdown_ns <= part.max_low_ns:
        raise KeyProblemError(
            "shutdown_ms",
            f"a low of {table.shutdown_ms:g} ms cannot be both a pulse and a shutdown; it must be "
            f"longer than max_low_us, which is {table.max_low_us:g}",
        )
    with at("min_pulse_us" if table.min_pulse_us > 1 else "max_low_us"):
        check_pulse_width(part, max(table.min_pulse_us, 1))
    return part


def _find_original(like: str, known: Mapping[str, CountedPart]) -> CountedPart:
    if not (name := parsers.find_part(like, known)):
        raise KeyProblemError(
            "like",
            f"{quoted(like)} is not a counting part that is built in or described above; "
            + choices(like, known),
        )
    return known[name]


def _copied(table: PartTable, original: CountedPart) -> dict[str, object]:
    """Returns the keys that `like` copies from the original part."""
    copy = table_of(original) | {"steps": original.steps, "channels": original.channels}
    # The current is given by full_scale, or by rset_gain and limit. The table's choice wins.
    overruled = {"rset_gain", "limit"} if table.full_scale else set()
    if table.rset_gain:
        overruled = {"full_scale"}
    return {key: value for key, value in copy.items() if key not in overruled}
