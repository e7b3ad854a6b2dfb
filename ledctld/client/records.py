"""Typed records of the daemon's objects.

Each field holds the D-Bus property of the same name: `max_level` is MaxLevel.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from ledctld import __version__
from ledctld.client.transport import Call
from ledctld.vocabulary import names
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.errors import LedError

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
    effect: names.Effect
    on: bool
    idle: bool
    idle_stage: int
    kept_awake_by: Sequence[str]
    automatic: bool
    daylight: bool
    input_blocked: str
    night: bool
    limited_by: Sequence[str]
    limit_level: int
    dark_reason: str
    changing: bool
    shown_brightness: float
    last_brightness: float
    setting_level: int
    effect_level: int
    current_unit: str
    trigger: str
    pattern: Sequence[tuple[str, int]]
    # These are None unless it is a colour LED.
    shown_color: Color | None = None
    color: Color | None = None
    lit_channels: Sequence[str] | None = None


class ChipState(NamedTuple):
    """A chip's properties."""

    name: str
    part: str
    leds: Sequence[str]  # the LEDs' object paths
    state: str
    error: str
    counters: Mapping[str, int]
    starting: bool
    family: names.Family


class ManagerState(NamedTuple):
    """The manager's properties."""

    version: str
    realtime: bool
    simulated: bool
    scenes: Sequence[str]
    generation: int
    swallow_touch: bool
    probe_grabs: bool
    warnings: Sequence[str]
    config_digest: str
    config_path: str
    saving: str


class ListedHold(NamedTuple):
    """An entry of ListHolds: a hold, a limit or any other override. See docs/dbus.md."""

    id: int
    kind: names.HoldKind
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
    """Builds a record from an object's properties. Raises LedError if one of them is missing."""
    pairs = ((field, field.title().replace("_", "")) for field in kind._fields)
    try:
        return kind(**{field: properties[name] for field, name in pairs if name in properties})
    except TypeError:
        raise LedError(
            f"the daemon is not of this program's release, {__version__}; install the same release "
            "of both, and run `sudo systemctl restart ledctld`"
        ) from None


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
