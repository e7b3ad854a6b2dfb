"""Defines the one table of all that overrides an LED's setting: holds, idle, daylight and night.

The table is part of the LED's state, and never changes in place. So it is confirmed or rolled back
together with the setting.
"""

from asyncio import TimerHandle
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from ledctld.lights.timeline import Layer

# A hold's key is its id. "grab" keeps the LED awake while no input could wake it.
Key = int | Literal["idle", "daylight", "night", "grab"]
_AUTOMATIC: tuple[Key, ...] = ("daylight", "night")


class Override(NamedTuple):
    """Holds one entry of the table. Each kind uses only its own fields."""

    layer: Layer | None = None  # what it shows, if anything
    client: str = ""  # that has asked for the hold
    timer: TimerHandle | None = None  # ends the hold; without one, its client's leaving does
    keeps_awake_for: str | None = None  # the reason, if it stops idle dimming
    stage: int = 0  # of idle: how many stages have been reached
    since: int = 0  # of idle, the ns of the last use; of night, the day on which it began
    is_lifted: bool = False  # a person has switched the LED on in this daylight or night


Overrides = Mapping[Key, Override]
OverridesEdit = Callable[[Overrides], Overrides]


def with_entry(table: Overrides, key: Key, entry: Override | None) -> Overrides:
    """Returns the table with this entry or, for None, without one under this key."""
    return {**table, key: entry} if entry else {k: v for k, v in table.items() if k != key}


def in_force(table: Overrides, key: Key, automatic: bool) -> bool:
    entry = table.get(key)
    return bool(entry and entry.layer and not entry.is_lifted) and (
        automatic or key not in _AUTOMATIC
    )


def layers_in_force(table: Overrides, automatic: bool) -> list[Layer]:
    return [e.layer for key, e in table.items() if e.layer and in_force(table, key, automatic)]


def keep_awake_reasons(table: Overrides) -> list[str]:
    return [e.keeps_awake_for for e in table.values() if e.keeps_awake_for is not None]


def woken(table: Overrides, time_ns: int) -> Overrides:
    """Returns the table with no idle stage in force, and the idle time starting at `time_ns`."""
    return {**table, "idle": Override(since=time_ns)} if "idle" in table else table


def with_lifted(table: Overrides, key: Key, is_lifted: bool) -> Overrides:
    return {**table, key: table[key]._replace(is_lifted=is_lifted)} if key in table else table
