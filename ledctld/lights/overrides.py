"""Defines an LED's table of overrides: holds, limits, ceilings and requests to stay awake.

The table is part of the LED's state, and is never changed in place. Each change makes a new table,
so it is confirmed or rolled back together with the setting.

Night and daylight can be in the table without being in force. One is *lifted* when a user switches
on an LED that it keeps dark. That lasts for the rest of the night, or until the ambient light
really changes. Both are *suspended* for as long as the Automatic property is false.
"""

from asyncio import TimerHandle
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.ramps import ramp_level
from ledctld.lights.timeline import NS_PER_MS, Layer
from ledctld.vocabulary.names import HOLD_SOURCE
from ledctld.vocabulary.values import Value

# A client's hold is keyed by its id. "grab" keeps the LED awake while another program has grabbed
# every input device.
Key = int | Literal["idle", "daylight", "night", "grab"]
# These are suspended while the Automatic property is false.
_AUTOMATIC: tuple[Key, ...] = ("daylight", "night")

# "limit" is HoldLimit, and "ceiling" is HoldCeiling.
CapKind = Literal["limit", "ceiling", "night", "daylight", "idle"]


class Cap(NamedTuple):
    """An upper bound on the light, which leaves the setting unchanged.

    A cap is either a limit (night or HoldLimit) or a ceiling (HoldCeiling, idle or daylight). A
    ceiling only hides the part of the setting or effect that is above it, and any hold overrides
    it. A limit also caps holds of low priority, and relative changes and fades start from the
    limited light.
    """

    kind: CapKind
    reason: str
    value: Value
    # The cap fades down from `from_ma` to its value. Currents stay valid after a reload.
    from_ma: float = 0.0
    start_ns: int = 0
    fade_ms: int = 0

    @property
    def is_limit(self) -> bool:
        return self.kind in ("limit", "night")

    @property
    def source(self) -> str:
        return HOLD_SOURCE + self.reason

    def final_level(self, level_maps: LevelMaps) -> int:
        """Returns the highest level allowed once the cap has faded in."""
        if self.kind == "idle":  # an idle stage is a level to dim to, not a strict bound
            return level_maps.white.level_of(self.value)
        return level_maps.cap_level(self.value)

    def level_at(self, level_maps: LevelMaps, time_ns: int) -> tuple[int, int | None]:
        """Returns the highest level allowed now, and the ns until that changes, if it will."""
        last = self.final_level(level_maps)
        elapsed_ns, length_ns = max(time_ns - self.start_ns, 0), self.fade_ms * NS_PER_MS
        if elapsed_ns >= length_ns:
            return last, None
        first = max(level_maps.full_scale.nearest_level(self.from_ma), last)
        return ramp_level(level_maps, first, last, elapsed_ns, length_ns)


class Override(NamedTuple):
    """One entry in the table of overrides. Each kind of entry uses only some of the fields."""

    layer: Layer | None = None  # what a hold shows
    cap: Cap | None = None
    keeps_awake_for: str | None = None  # the reason, if this entry prevents idle dimming
    # For a client's hold:
    client: str = ""  # its unique bus name
    timer: TimerHandle | None = None  # ends the hold; without one, it ends when the client leaves
    # For idle:
    stage: int = 0  # how many stages have been reached
    last_use_ns: int = 0
    # For night and daylight:
    night_number: int = 0  # see `night.night_number`
    is_lifted: bool = False  # a user has switched the LED on in spite of it


Overrides = Mapping[Key, Override]
OverridesEdit = Callable[[Overrides], Overrides]


def with_entry(table: Overrides, key: Key, entry: Override | None) -> Overrides:
    """Returns the table with this entry under the key. An entry of None removes the key."""
    return {**table, key: entry} if entry else {k: v for k, v in table.items() if k != key}


def with_lifted(table: Overrides, key: Key, is_lifted: bool) -> Overrides:
    return {**table, key: table[key]._replace(is_lifted=is_lifted)} if key in table else table


def woken(table: Overrides, time_ns: int) -> Overrides:
    """Returns the table with no idle stage in force, and the idle time starting at `time_ns`."""
    return {**table, "idle": Override(last_use_ns=time_ns)} if "idle" in table else table


def cap_in_force(table: Overrides, key: Key, automatic: bool) -> Cap | None:
    """Returns the cap of the entry `key`, or None if there is no cap or it does not apply now.

    A night or daylight cap does not apply if a user has lifted it by switching the LED on, or if it
    is suspended because `automatic`, the LED's Automatic property, is false.
    """
    entry = table.get(key)
    if not entry or entry.is_lifted or (key in _AUTOMATIC and not automatic):
        return None
    return entry.cap


def keep_awake_reasons(table: Overrides) -> list[str]:
    return [e.keeps_awake_for for e in table.values() if e.keeps_awake_for is not None]
