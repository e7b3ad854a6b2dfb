"""Gives the daemon's objects as typed values. Each field is the D-Bus property of that name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from ledctld.client.transport import Call
from ledctld.vocabulary import names
from ledctld.vocabulary.colors import Color

# One object's properties, with its interfaces merged. Not for use outside this package.
Properties = dict[str, Any]


class LedState(NamedTuple):
    """Holds an LED's properties."""

    name: str
    chip: str  # its path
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
    # An older daemon, which runs for a moment in an upgrade, has none of these.
    effect: names.Effect = ""
    on: bool = False
    idle: bool = False
    idle_stage: int = 0
    kept_awake_by: Sequence[str] = ()
    automatic: bool = True
    daylight: bool = False
    input_blocked: str = ""
    night: bool | None = None  # None from a daemon older than 0.4.0
    color: Color | None = None
    lit_channels: Sequence[str] | None = None  # of a colour LED


class ChipState(NamedTuple):
    """Holds a chip's properties."""

    name: str
    part: str
    leds: Sequence[str]  # their paths
    state: str
    error: str
    counters: Mapping[str, int]
    starting: bool = False
    family: names.Family | None = None  # None from a daemon older than 0.4.0


class ManagerState(NamedTuple):
    """Holds the manager's properties."""

    version: str
    realtime: bool
    simulated: bool
    scenes: Sequence[str]
    generation: int = 0
    swallow_touch: bool = False
    probe_grabs: bool = False


class HoldId(NamedTuple):
    """Identifies a hold. Numbers start anew with each daemon, so it has that one's name too."""

    daemon: str
    path: str
    number: int

    def release_call(self) -> Call:
        return Call(self.path, names.LED, "Release", "u", (self.number,), service=self.daemon)


R = TypeVar("R", LedState, ChipState, ManagerState)


def read(kind: type[R], properties: Properties) -> R:
    pairs = ((field, field.title().replace("_", "")) for field in kind._fields)
    return kind(**{field: properties[name] for field, name in pairs if name in properties})


def merge(interfaces: Mapping[str, Mapping[str, tuple[str, Any]]]) -> Properties:
    return {name: value for each in interfaces.values() for name, (_, value) in each.items()}


def chips_in(objects: Mapping[str, Properties]) -> list[ChipState]:
    return [read(ChipState, each) for path, each in objects.items() if "/chip/" in path]


def leds_in(objects: Mapping[str, Properties]) -> list[tuple[LedState, ChipState]]:
    """Returns each LED with its chip."""
    leds = (read(LedState, each) for path, each in objects.items() if "/led/" in path)
    return [(led, read(ChipState, objects[led.chip])) for led in leds if led.chip in objects]
