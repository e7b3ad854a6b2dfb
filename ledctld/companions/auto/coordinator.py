"""Joins the input devices and the sensors to the LEDs of the [auto.LED] tables."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from ledctld.client.calls import keep_awake_call
from ledctld.client.records import HoldId
from ledctld.companions.auto.ambient import SensorPoller
from ledctld.companions.auto.grab_watcher import GrabWatcher
from ledctld.companions.auto.panel import Panel
from ledctld.companions.runtime import Companion
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.spec import AutoSpec
from ledctld.vocabulary.text import printable

if TYPE_CHECKING:
    from ledctld.companions.auto.inputs import Inputs

log = logging.getLogger(__name__)

_RETRY_S = 2
# A probe costs three wake-ups, since the kernel makes the end of a grab wait.
_MOST_PROBE_S = 8.0
_LIFT_POLLS, _LIFT_POLL_S = 40, 0.05


class PanelCoordinator:
    def __init__(self, service: Companion) -> None:
        self._service, self._session = service, service.session
        self._loop = asyncio.get_running_loop()
        self._panels: dict[str, Panel] = {}
        self._pollers: dict[str, SensorPoller] = {}
        self._inputs: Inputs | None = None
        self._attended: str | None = None  # the daemon that knows the present tables
        self._keep_awakes: dict[str, HoldId] = {}
        self._grab_watcher: GrabWatcher | None = None

    def apply(self, specs: Mapping[str, AutoSpec]) -> None:
        """An LED whose table is as it was notices nothing."""
        old = {name: panel for name, panel in self._panels.items() if panel.spec == specs.get(name)}
        self._panels = {
            name: old.get(name) or Panel(self._service.client, name, spec)
            for name, spec in specs.items()
        }
        sensors = {spec.sensor for spec in specs.values() if spec.sensor}
        for sensor in self._pollers.keys() - sensors:
            self._pollers.pop(sensor).close()
        for sensor in sensors - self._pollers.keys():
            self._pollers[sensor] = SensorPoller(sensor, partial(self._room_changed, sensor))
        for panel in (panel for name, panel in self._panels.items() if name not in old):
            self._session.follow(panel.name)
            panel.read()
            if (poller := self._pollers.get(panel.spec.sensor)) and poller.lux is not None:
                panel.see_room(poller.lux)
        self._session.sync(timeout_s=0)
        self._watch_inputs(any(s.idle or s.keys or s.touch_switches_on for s in specs.values()))
        self._attended = None
        self.catch_up()
        self._watch_grabs()

    def catch_up(self) -> None:
        """With the daemon. A new one waits for our first call before it lights anything."""
        if self._attended != (newcomer := self._session.newcomer):
            try:
                self._service.client.attend({n: panel.watch() for n, panel in self._panels.items()})
                self._attended = newcomer
            except LedError:
                if self._session.mirror.daemon or newcomer:
                    self._loop.call_later(_RETRY_S, self._service.wakeup.set)
        for panel in self._panels.values():
            panel.tell_of_room()
            panel.see(self._session.mirror.led(panel.name))
        self._swallow()

    async def close(self) -> None:
        """Waits a moment for a swallowed finger to lift, or a program would get half a touch."""
        self._panels = {}
        if self._grab_watcher:
            self._grab_watcher.close()
        self._swallow()
        for _ in range(_LIFT_POLLS):
            if not (self._inputs and self._inputs.is_swallowing):
                break
            await asyncio.sleep(_LIFT_POLL_S)
        for poller in self._pollers.values():
            poller.close()
        with suppress(LedError):
            if not self._session.has_lost_the_bus and self._service.client.bus.is_restarting_us():
                self._service.client.step_out()

    def used(self, pressed: bool) -> None:
        for panel in self._panels.values():
            panel.use(pressed)
        self._loop.call_soon(self._swallow)

    def stepped(self, direction: int) -> None:
        for panel in self._panels.values():
            panel.step(direction)

    def _swallow(self) -> None:
        if self._inputs:
            self._inputs.swallow(any(panel.swallows for panel in self._panels.values()))

    def _room_changed(self, sensor: str, lux: float) -> None:
        for panel in self._panels.values():
            if panel.spec.sensor == sensor:
                panel.see_room(lux)

    def _watch_inputs(self, wanted: bool) -> None:
        if wanted and not self._inputs:
            from ledctld.companions.auto.inputs import Inputs  # once evdev is known to be there

            self._inputs = Inputs(self)
        elif self._inputs and not wanted:
            self._inputs.close()
            self._inputs = None

    def _watch_grabs(self) -> None:
        if self._grab_watcher:
            self._grab_watcher.close()
            self._grab_watcher = None
        first_ms = [panel.spec.idle[0][0] for panel in self._panels.values() if panel.spec.idle]
        if self._inputs and first_ms:
            every_s = min(max(min(first_ms) / 4000, 0.1), _MOST_PROBE_S)
            self._grab_watcher = GrabWatcher(self._inputs.blocked, every_s, self._keep_lit)
        else:
            self._keep_lit([])

    def _keep_lit(self, blocked: list[str]) -> None:
        """Keeps each idle panel awake for as long as no input could reach us."""
        lit = {name for name, panel in self._panels.items() if blocked and panel.spec.idle}
        reason = printable(f"another program has grabbed {', '.join(blocked)}")[
            : limits.REASON_CHARS
        ]
        for name in self._keep_awakes.keys() - lit:
            self._session.client.release(self._keep_awakes.pop(name))
        for name in lit - self._keep_awakes.keys():
            log.warning("%s stays lit: %s, so no input could wake it", name, reason)
            with suppress(LedError):
                self._keep_awakes[name] = self._service.client.hold(keep_awake_call(name, reason))
