"""Typed records of the daemon's objects.

Each field holds the D-Bus property of the same name: `max_level` is MaxLevel. A field with a
default is one that an older daemon may lack.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

from ledctld.client.transport import Call
from ledctld.vocabulary import names
from ledctld.vocabulary.colors import Color

# One object's properties, with its interfaces merged. Not for use outside this package.
Properties = dict[str, Any]


class LedState(NamedTuple):
    """An LED's properties."""

    name: str
    chip: str  # the chip's object path
    brightness: float
    level: int
    current: float
    max_level: int
    levels: Sequence[float]
    gamma: float
    enabled: bool
    channels: Sequence[str]
    enabled_channels: Sequence[str]
    source: str
    # The rest may be missing from an older daemon, such as one that runs during an upgrade.
    effect: names.Effect = ""
    on: bool = False
    idle: bool = False
    idle_stage: int = 0
    kept_awake_by: Sequence[str] = ()
    automatic: bool = True
    daylight: bool = False
    input_blocked: str = ""
    night: bool = False
    # A daemon older than 0.5.0 has none of these three.
    limited_by: Sequence[str] = ()
    limit_level: int | None = None
    dark_reason: str = ""
    changing: bool = False
    shown_brightness: float = 0.0
    last_brightness: float = 0.0
    setting_level: int = 0
    effect_level: int = 0
    current_unit: str = "mA"
    trigger: str = ""
    pattern: Sequence[tuple[str, int]] = ()
    shown_color: Color | None = None
    color: Color | None = None
    lit_channels: Sequence[str] | None = None  # None unless it is a colour LED


class ChipState(NamedTuple):
    """A chip's properties."""

    name: str
    part: str
    leds: Sequence[str]  # the LEDs' object paths
    state: str
    error: str
    counters: Mapping[str, int]
    starting: bool = False
    family: names.Family | None = None  # None from a daemon older than 0.4.0


class ManagerState(NamedTuple):
    """The manager's properties."""

    version: str
    realtime: bool
    simulated: bool
    scenes: Sequence[str]
    generation: int = 0
    swallow_touch: bool = False
    probe_grabs: bool = False
    # A daemon older than 0.5.0 has none of these.
    warnings: Sequence[str] = ()
    config_digest: str = ""
    config_path: str = ""
    saving: str = ""


class ListedHold(NamedTuple):
    """An entry of ListHolds: a hold, a limit or any other override. See docs/dbus.md."""

    id: int
    kind: Literal["hold", "limit", "ceiling", "awake", "night", "idle", "daylight"]
    name: str
    reason: str
    client: str
    priority: int
    pattern: Sequence[tuple[str, int]]
    level: int
    left_ms: int
    active: bool


class Explanation(NamedTuple):
    """The reply of Explain: what a value means on one LED. See docs/dbus.md."""

    level: int
    current: float
    asked: float
    below: float
    above: float
    brightness: float


class HoldId(NamedTuple):
    """A hold's id, with its LED's path and the unique bus name of the daemon that has it.

    The name keeps a late release from reaching a later daemon, which without systemd may have
    given the same id to another program.
    """

    daemon: str
    path: str
    number: int

    def release_call(self) -> Call:
        return Call(self.path, names.LED, "Release", "u", (self.number,), service=self.daemon)


R = TypeVar("R", LedState, ChipState, ManagerState)


def read(kind: type[R], properties: Properties) -> R:
    """Builds a record from an object's properties, and ignores any that it has no field for."""
    pairs = ((field, field.title().replace("_", "")) for field in kind._fields)
    return kind(**{field: properties[name] for field, name in pairs if name in properties})


_Entry = TypeVar("_Entry", ListedHold, Explanation)


def read_entry(kind: type[_Entry], variants: Mapping[str, tuple[str, Any]]) -> _Entry:
    """Builds a record from a D-Bus dictionary whose keys are the names of the record's fields."""
    return kind._make(variants[field][1] for field in kind._fields)


def merge(interfaces: Mapping[str, Mapping[str, tuple[str, Any]]]) -> Properties:
    """Combines the properties of all of an object's interfaces into one dictionary."""
    return {name: value for each in interfaces.values() for name, (_, value) in each.items()}


def chips_in(objects: Mapping[str, Properties]) -> list[ChipState]:
    return [read(ChipState, each) for path, each in objects.items() if "/chip/" in path]


def leds_in(objects: Mapping[str, Properties]) -> list[tuple[LedState, ChipState]]:
    """Returns each LED with its chip."""
    leds = (read(LedState, each) for path, each in objects.items() if "/led/" in path)
    return [(led, read(ChipState, objects[led.chip])) for led in leds if led.chip in objects]
