"""Passes what ledctld-auto reports, and the local time, to each LED's Panel.

Idle stages and daylight last only while the companion is on the bus, so that the light returns if
it dies. Night needs no companion.
"""

import asyncio
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Protocol

from ledctld.drivers.chip import CHECK_INTERVAL_NS
from ledctld.lights.facts import Facts, PanelFacts
from ledctld.lights.led import Led
from ledctld.lights.night import LocalTime
from ledctld.lights.panel import NIGHT_FADE_MS, Panel, PanelState
from ledctld.lights.pending_writes import PendingReply
from ledctld.lights.player import now_ns
from ledctld.vocabulary.spec import AutoSpec

# How long the facts outlive a companion that is restarting. A Pi Zero is slow during an upgrade.
GRACE_S = 30


class PanelStore(Protocol):
    """Carries each LED's PanelState through a restart of the daemon."""

    def load_all(self) -> dict[str, PanelState]:
        """Returns each stored PanelState, by the LED's name."""

    def save(self, led: str, state: PanelState | None) -> None:
        """Stores the PanelState of an LED. None removes it."""


class SensesListener(Protocol):
    """The methods of BoardListener that Senses calls. See there for the meaning of each."""

    def client_bound(self, client: str) -> None: ...

    def input_needs_changed(self) -> None: ...


def call_at_next_tick(callback: Callable[[], None], interval_ns: int) -> asyncio.TimerHandle:
    """Schedules periodic work on the event loop, so that all such work shares one wake-up.

    The workers' periodic checks run at multiples of the interval. The event loop's ticks lie
    halfway between them, so that neither thread waits for the GIL.
    """
    # The extra millisecond keeps a timer that fires slightly early from repeating its own tick.
    ticks = (now_ns() + 1_000_000 + interval_ns // 2) // interval_ns
    return asyncio.get_running_loop().call_at((ticks + 0.5) * interval_ns / 1e9, callback)


class Senses:
    """Owns the panels, and keeps the companion's last report."""

    def __init__(
        self, listener: SensesListener, local_time: LocalTime, store: PanelStore | None
    ) -> None:
        self._listener, self._local_time, self._store = listener, local_time, store
        self._panels: dict[str, Panel] = {}
        self._specs: Mapping[str, AutoSpec] = {}
        self._facts: Facts | None = None  # None while there is no companion
        self._client: str | None = None  # the companion's unique bus name
        self._swallowing: set[Panel] = set()
        self._probing: set[Panel] = set()
        self._inherited = store.load_all() if store else {}
        self._is_starting, self._is_closed = True, False
        self._grace_timer: asyncio.TimerHandle | None = None
        self._night_timer: asyncio.TimerHandle | None = None

    @property
    def swallows_touch(self) -> bool:
        return bool(self._swallowing)

    @property
    def needs_probing(self) -> bool:
        return bool(self._probing)

    # Called by Board.

    def inherit(self, facts: Facts) -> None:
        """Takes what a running companion has reported before the first config is applied."""
        self._facts = facts
        self._start_grace_period()

    def configure(self, specs: Mapping[str, AutoSpec], later: Container[str]) -> None:
        """Takes the [auto.LED] tables of a new config.

        The LEDs named in `later` are on chips that are about to stop. Each keeps its old table
        until `add_led` or `remove_led`. Otherwise, removing its `night` would brighten it just
        before the stop.
        """
        self._specs = specs
        for name, panel in self._panels.items():
            if name not in later and panel.spec != (spec := specs.get(name, AutoSpec())):
                panel.configure(spec, self._local_time())
                self._update(panel)
        self._schedule_night_check()

    def finish_start(self) -> None:
        """Discards the inherited PanelState of each LED that the first config does not have."""
        self._is_starting = False
        for name in self._inherited:
            self._save(name, None)
        self._inherited = {}

    def add_led(self, led: Led) -> None:
        """Sets up the Panel of an LED that is new or has a new chip, before that chip starts.

        At the daemon's start, the idle time continues from the inherited PanelState or from the
        companion's report, so that an idle panel does not light up.
        """
        name = led.spec.name
        is_new = name not in self._panels
        panel = self._panels.setdefault(name, Panel(led, self._panel_changed))
        panel.configure(self._specs.get(name, AutoSpec()), self._local_time(), fade_ms=0)
        if not is_new:
            self._update(panel)
            return
        if old := self._inherited.pop(name, None):
            self._resume(panel, old)
        if not self._facts:
            return
        facts = self._facts.for_panel(panel.spec)
        if old:
            last_use_ns = old.last_use_ns
        else:  # an LED that a reload adds gets its full idle time
            last_use_ns = facts.unused_since_ns if self._is_starting else None
        panel.update(facts, last_use_ns, is_start=True)

    def remove_led(self, name: str) -> None:
        panel = self._panels[name]
        panel.configure(AutoSpec(), None)
        panel.update(PanelFacts(), None)  # cancels its idle timers
        del self._panels[name]
        self._panel_changed(panel)

    def led_changed(self, led: Led) -> None:
        if panel := self._panels.get(led.spec.name):
            panel.led_changed()

    def check_night(self, fade_ms: int) -> list[PendingReply]:
        now = self._local_time()
        replies = (panel.check_night(now, fade_ms) for panel in self._panels.values())
        return [reply for reply in replies if reply]

    def client_left(self, client: str | None) -> None:
        """Ends idle and daylight if this is the companion. None means that the bus has gone."""
        if client is None or client == self._client:
            self._use_facts(None, None)

    def close(self) -> None:
        """Stops saving and checking, so that the next process gets each PanelState as it is now."""
        self._is_closed = True
        self._schedule_night_check()

    # The companion's calls.

    def report(self, client: str, facts: Facts) -> None:
        """Implements Report. `client` is the companion's unique bus name."""
        if client != self._client:
            # After a restart of the companion, each reading stays valid until there is a new one.
            facts = facts._replace(lux={**self._lux, **facts.lux})
            self._listener.client_bound(client)
        self._use_facts(client, facts)

    def use(self, pressed: bool) -> asyncio.Future[bool]:
        """Implements ReportUse: wakes each panel. Replies with the new SwallowTouch."""
        return self._reply_with_swallow_flag(panel.use(pressed) for panel in self._panels.values())

    def key(self, direction: int) -> asyncio.Future[bool]:
        """Implements ReportKey, for a brightness key. Replies with the new SwallowTouch."""
        return self._reply_with_swallow_flag(
            panel.use(pressed=False) + panel.step(direction) for panel in self._panels.values()
        )

    def step_out(self, client: str) -> None:
        """Implements StepOut, with which the companion announces that it is restarting."""
        if client == self._client:
            self._start_grace_period()

    @property
    def _lux(self) -> Mapping[str, float]:
        return self._facts.lux if self._facts else {}

    def _use_facts(self, client: str | None, facts: Facts | None) -> None:
        """Replaces the companion and its facts, and has each panel act on them."""
        if self._grace_timer:
            self._grace_timer.cancel()
        self._client, self._facts, self._grace_timer = client, facts, None
        for panel in self._panels.values():
            self._update(panel, (facts and facts.last_use_ns) or None)

    def _start_grace_period(self) -> None:
        """Keeps the facts for GRACE_S without a companion, and drops them unless one reports."""
        self._client = None
        self._grace_timer = self._grace_timer or asyncio.get_running_loop().call_later(
            GRACE_S, self._use_facts, None, None
        )

    def _resume(self, panel: Panel, old: PanelState) -> None:
        """Restores a panel, and assumes that the companion which it had will report again."""
        panel.resume(old)
        if old.last_use_ns is not None or old.ambient is not None:
            lux = {old.sensor: old.lux} if old.lux is not None and old.ambient is not None else {}
            self.inherit(Facts({**lux, **self._lux}))

    def _update(self, panel: Panel, last_use_ns: int | None = None) -> None:
        panel.update(
            self._facts.for_panel(panel.spec) if self._facts else PanelFacts(), last_use_ns
        )

    def _schedule_night_check(self) -> None:
        """Polls the clock while any LED has a night. A timer would miss a change of the clock."""

        def check() -> None:
            self._schedule_night_check()
            self.check_night(NIGHT_FADE_MS)

        if self._night_timer:
            self._night_timer.cancel()
        is_needed = not self._is_closed and any(spec.night for spec in self._specs.values())
        self._night_timer = call_at_next_tick(check, CHECK_INTERVAL_NS) if is_needed else None

    def _reply_with_swallow_flag(
        self, replies: Iterable[list[PendingReply]]
    ) -> asyncio.Future[bool]:
        """Returns a future for `swallows_touch` as it is once these requests have been settled."""
        waits = asyncio.gather(
            *(reply for some in replies for reply in some), return_exceptions=True
        )
        done: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        waits.add_done_callback(lambda _: done.set_result(self.swallows_touch))
        return done

    def _panel_changed(self, panel: Panel) -> None:
        """Updates the sets behind `swallows_touch` and `needs_probing`, and saves PanelState."""
        name = panel.led.spec.name
        is_present = self._panels.get(name) is panel
        for panels, belongs in (
            (self._swallowing, is_present and panel.swallows_touch),
            (self._probing, is_present and panel.needs_probing),
        ):
            if belongs != (panel in panels):
                panels.symmetric_difference_update({panel})
                self._listener.input_needs_changed()
        is_automatic = is_present and name in self._specs
        self._save(name, panel.state if is_automatic else None)

    def _save(self, led: str, state: PanelState | None) -> None:
        if self._store and not self._is_closed:
            self._store.save(led, state)
