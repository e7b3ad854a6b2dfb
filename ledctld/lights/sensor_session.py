"""Keeps track of ledctld-auto, the client that sees the input devices and the room.

Idle stages and daylight last only while it is there, so that the light returns if it dies.
"""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ledctld.lights.idle import Stage
from ledctld.lights.led import Led
from ledctld.lights.scale import check_share
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.names import led_path
from ledctld.vocabulary.values import parse_absolute_value

# How long it may take to restart. A Pi Zero is slow in the middle of an upgrade.
GRACE_S = 30

# As Attend takes it: the stages, the stage in force, the room's brightness or -1, and daylight.
RawAutoState = tuple[Sequence[tuple[int, str]], int, float, bool]


class AutoState(NamedTuple):
    stages: tuple[Stage, ...] = ()
    stage: int = 0
    room: float | None = None
    daylight: bool = False


def read_auto_state(raw: RawAutoState) -> AutoState:
    pairs, stage, room, daylight = raw
    stages = tuple(Stage(ms, parse_absolute_value(value)) for ms, value in pairs)
    times_ms = [0, *(each.after_ms for each in stages)]
    if not stage <= len(stages) <= limits.IDLE_STAGES or any(a >= b for a, b in pairwise(times_ms)):
        raise InvalidValueError(
            f"give up to {limits.IDLE_STAGES} stages with rising times, and a stage among them"
        )
    return AutoState(stages, stage, None if room == -1 else check_share("room", room), daylight)


class SensorSession:
    def __init__(self, leds: Mapping[str, Led]) -> None:
        self._leds = leds
        self.client: str | None = None
        self._auto_states: Mapping[str, AutoState] = {}  # by the LED's path, as is the next
        self._inherited: dict[str, AutoState] = {}
        self._grace: asyncio.TimerHandle | None = None
        self.on_client_bound: Callable[[str], None] = lambda client: None

    def inherit(self, auto_states: Mapping[str, AutoState]) -> None:
        """Before the first light: what was in force under the last daemon."""
        self._auto_states, self._inherited = auto_states, dict(auto_states)
        self._start_grace_period()

    def add_led(self, led: Led) -> None:
        """A new LED, before its chip has started."""
        path = led_path(led.spec.name)
        led.idle.use(self._auto_states.get(path, AutoState()).stages)
        if auto_state := self._inherited.pop(path, None):
            led.idle.enter(auto_state.stage, fade_ms=0)
            led.set_ambient(auto_state.room, auto_state.daylight)

    def attend(self, client: str, raw: Mapping[str, RawAutoState]) -> None:
        self._replace_states(
            {led_path(name): read_auto_state(auto_state) for name, auto_state in raw.items()}
        )
        self.client = client
        self.on_client_bound(client)

    def step_out(self, client: str) -> None:
        if client == self.client:
            self._start_grace_period()

    def client_left(self, client: str | None) -> None:
        """None stands for every client: the bus itself has gone."""
        if client in (None, self.client):
            self._replace_states({})

    def _start_grace_period(self) -> None:
        self.client = None
        self._grace = asyncio.get_running_loop().call_later(GRACE_S, self._replace_states, {})

    def _replace_states(self, auto_states: Mapping[str, AutoState]) -> None:
        if self._grace:
            self._grace.cancel()
        earlier, self._auto_states, self.client, self._inherited = (
            self._auto_states,
            auto_states,
            None,
            {},
        )
        for name, led in self._leds.items():
            if (path := led_path(name)) in earlier or path in auto_states:
                auto_state = auto_states.get(path, AutoState())
                led.idle.use(auto_state.stages)
                led.set_ambient(auto_state.room, auto_state.daylight and led.too_bright)
