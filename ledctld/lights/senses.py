"""Holds the facts that ledctld-auto reports, and passes them to each LED's panel.

Idle stages and daylight last only while that client is there, so the light returns if it dies.
"""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from math import isfinite
from typing import NamedTuple, Protocol

from ledctld.lights.led import Led
from ledctld.lights.panel import IDLE_FADE_MS, ROOM_FADE_MS, Panel, PanelState, Stages
from ledctld.lights.pending_writes import PendingReply
from ledctld.lights.player import now_ns
from ledctld.lights.scale import check_share
from ledctld.lights.timeline import NS_PER_MS
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.lux import FAILED_LUX
from ledctld.vocabulary.names import led_path
from ledctld.vocabulary.spec import AutoSpec
from ledctld.vocabulary.text import printable
from ledctld.vocabulary.values import parse_absolute_value

GRACE_S = 30  # for its restart. A Pi Zero is slow in the middle of an upgrade.
# As Attend takes it: the stages, the stage in force, the room's brightness or -1, and daylight.
RawAttended = tuple[Sequence[tuple[int, str]], int, float, bool]


class Facts(NamedTuple):
    """Holds the arguments of Report. Times are CLOCK_MONOTONIC's."""

    lux: Mapping[str, float] = {}  # by sensor; one that has yet to be read is left out
    blocked: str = ""  # why no input could reach it
    started_ns: int = 0
    last_use_ns: int = 0  # 0 if it has seen none


class Attended(NamedTuple):
    """Holds what Attend, the call of 0.3.0's companion, says of one LED."""

    stages: Stages = ()
    stage: int = 0
    room: float | None = None
    daylight: bool = False


class PanelStore(Protocol):
    def load(self, led: str) -> PanelState | None:
        """Returns what the last process has left for this LED, once."""

    def save(self, led: str, state: PanelState) -> None: ...


def read_facts(lux: Mapping[str, float], blocked: str, started_ns: int, last_use_ns: int) -> Facts:
    if not all(isfinite(each) and (each >= 0 or each == FAILED_LUX) for each in lux.values()):
        raise InvalidValueError("give each sensor's lux, or -1 for one that has failed")
    reason = printable(blocked)[: limits.REASON_CHARS]
    return Facts(lux, reason, min(started_ns, now_ns()), min(last_use_ns, now_ns()))


def read_attended(leds: Mapping[str, RawAttended]) -> dict[str, Attended]:
    """Checks Attend's argument, and returns it by each LED's path."""
    found = {}
    for name, (pairs, stage, room, daylight) in leds.items():
        stages = tuple((ms, parse_absolute_value(value)) for ms, value in pairs)
        rises = all(a < b for a, b in pairwise([0, *(ms for ms, _ in stages)]))
        if not (rises and stage <= len(stages) <= limits.IDLE_STAGES):
            raise InvalidValueError(
                f"give up to {limits.IDLE_STAGES} stages with rising times, and a stage among them"
            )
        brightness = None if room == -1 else check_share("room", room)
        found[led_path(name)] = Attended(stages, stage, brightness, daylight)
    return found


class Senses:
    """Owns the panels, and knows which client senses for them."""

    def __init__(self, store: PanelStore | None = None) -> None:
        self.panels: dict[str, Panel] = {}
        self.client: str | None = None
        self.swallowing: set[Panel] = set()
        self.probing: set[Panel] = set()
        self.on_change: Callable[[], None] = lambda: None  # one of those two sets has changed
        self.on_client_bound: Callable[[str], None] = lambda client: None
        self._store = store
        self._specs: Mapping[str, AutoSpec] = {}
        self._facts: Facts | None = None
        self._attended: Mapping[str, Attended] = {}
        self._is_first_config, self._is_closed = True, False
        self._grace: asyncio.TimerHandle | None = None

    def inherit(self, facts: Facts | None, attended: Mapping[str, Attended]) -> None:
        """Takes what a running companion has said before the first light."""
        self._facts, self._attended = facts, attended
        self._start_grace_period()

    def configure(self, specs: Mapping[str, AutoSpec]) -> None:
        self._specs, self._is_first_config = specs, not self.panels and self._is_first_config
        for name, panel in self.panels.items():
            if panel.spec != (spec := specs.get(name, AutoSpec())):
                panel.configure(spec)
                self._update(panel)

    def add_led(self, led: Led) -> None:
        """Sets up an LED that is new or has a new chip, before that chip has started."""
        name = led.spec.name
        if not (panel := self.panels.get(name)):
            old = self._store.load(name) if self._store else None
            panel = self.panels[name] = Panel(led, self._note)
            panel.configure(self._specs.get(name, AutoSpec()), is_first=True)
            self._start_panel(panel, old)
        elif self._facts:
            self._update(panel)  # its levels may be new
        loop = asyncio.get_running_loop()

        def look_at_the_clock() -> None:
            if panel.spec.night and panel.is_behind_the_clock():
                loop.call_soon_threadsafe(panel.follow_clock)

        led.chip.on_check.append(look_at_the_clock)  # so night costs no wake-up of its own

    def remove_led(self, name: str) -> None:
        self.panels.pop(name).configure(AutoSpec())

    def close(self) -> None:
        """Leaves the hand-over as it is now, whatever the stop does to the LEDs."""
        self._is_closed = True

    def report(self, client: str, facts: Facts) -> None:
        earlier = self._facts.lux if self._facts else {}
        # After a restart of the companion, a reading stands until there is a new one.
        lux = facts.lux if client == self.client else {**earlier, **facts.lux}
        self._attach(client, facts._replace(lux=lux), {})
        for panel in self.panels.values():
            self._update(panel, facts.last_use_ns or None)

    def use(self, pressed: bool) -> asyncio.Future[bool]:
        return self._then_swallows(panel.use(pressed) for panel in self.panels.values())

    def key(self, direction: int) -> asyncio.Future[bool]:
        panels = self.panels.values()
        return self._then_swallows(panel.use(False) + panel.step(direction) for panel in panels)

    def attend(self, client: str, attended: Mapping[str, Attended]) -> None:
        paths = {*attended, *self._attended}
        had_facts = bool(self._facts)
        self._attach(client, None, attended)
        for name, panel in self.panels.items():
            if had_facts or led_path(name) in paths or name in self._specs:
                self._update(panel)

    def follow_room(self, led: Led, brightness: float, too_bright: bool, ms: int) -> PendingReply:
        room = check_share("brightness", brightness)
        self.panels[led.spec.name].set_room(room, too_bright, ms, is_news=True)
        return led.follow_room(ms)

    def input_blocked(self, led: Led) -> str:
        entries = led.overrides.items()
        own = (e for key, e in entries if key == "grab" or e.client == self.client)
        return next((entry.keeps_awake_for for entry in own if entry.keeps_awake_for), "")

    def step_out(self, client: str) -> None:
        if client == self.client:
            self._start_grace_period()

    def client_left(self, client: str | None) -> None:
        """Ends idle and daylight if this is the client. None is every client: the bus has gone."""
        if client is None or client == self.client:
            self.attend("", {})

    def _attach(self, client: str, facts: Facts | None, attended: Mapping[str, Attended]) -> None:
        if self._grace:
            self._grace.cancel()
        self._grace, self._facts, self._attended = None, facts, attended
        if client and client != self.client:
            self.on_client_bound(client)
        self.client = client or None

    def _start_grace_period(self) -> None:
        self.client = None
        self._grace = self._grace or asyncio.get_running_loop().call_later(
            GRACE_S, self.attend, "", {}
        )

    def _start_panel(self, panel: Panel, old: PanelState | None) -> None:
        facts, last_use_ns = self._facts, None
        if old:
            panel.resume(old)
            if old.last_use_ns is not None or old.room is not None:  # there was a companion
                lux = {old.sensor: old.lux} if old.lux is not None and old.room is not None else {}
                self._facts = Facts({**lux, **(facts.lux if facts else {})})
                self._start_grace_period()
            last_use_ns = old.last_use_ns
        elif attended := self._attended.get(led_path(panel.led.spec.name)):
            panel.set_room(attended.room, attended.daylight)
            if attended.stage:
                last_use_ns = now_ns() - attended.stages[attended.stage - 1][0] * NS_PER_MS
        elif facts and self._is_first_config:
            last_use_ns = facts.last_use_ns or facts.started_ns
        if self._facts or self._attended:
            self._update(panel, last_use_ns, is_first=True)

    def _update(self, panel: Panel, last_use_ns: int | None = None, is_first: bool = False) -> None:
        """Brings a panel in step with the facts, or else with what Attend has said."""
        spec, facts, led = panel.spec, self._facts, panel.led
        attended = self._attended.get(led_path(led.spec.name), Attended())
        panel.use_stages(
            spec.idle if facts else attended.stages, last_use_ns, 0 if is_first else IDLE_FADE_MS
        )
        panel.block(facts.blocked if facts else "")
        if not facts:
            panel.set_room(attended.room, attended.daylight and "daylight" in led.overrides)
        elif (lux := facts.lux.get(spec.sensor)) is not None:
            panel.see_lux(None if lux == FAILED_LUX else lux, 0 if is_first else ROOM_FADE_MS)
        elif not spec.sensor or spec.dark_above_lux is None:
            panel.see_lux(None)

    def _then_swallows(self, replies: Iterable[list[PendingReply]]) -> asyncio.Future[bool]:
        waits = asyncio.gather(
            *(reply for some in replies for reply in some), return_exceptions=True
        )
        done: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        waits.add_done_callback(lambda _: done.set_result(bool(self.swallowing)))
        return done

    def _note(self, panel: Panel) -> None:
        is_served = self.panels.get(panel.led.spec.name) is panel
        for panels, is_in in (
            (self.swallowing, panel.would_swallow_a_touch),
            (self.probing, panel.needs_probing),
        ):
            if (is_in and is_served) != (panel in panels):
                panels.symmetric_difference_update({panel})
                self.on_change()
        if (
            self._store
            and not self._is_closed
            and (panel.led.spec.name in self._specs or self._attended)
        ):
            self._store.save(panel.led.spec.name, panel.hand_over())
