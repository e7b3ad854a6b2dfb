"""Reports what the input devices and the sensors show. The daemon decides what that means."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from ledctld.companions.auto.ambient import SensorPoller
from ledctld.companions.auto.grab_watcher import GrabWatcher
from ledctld.companions.runtime import Companion
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.spec import AutoSpec
from ledctld.vocabulary.text import printable

if TYPE_CHECKING:
    from ledctld.companions.auto.inputs import Inputs

log = logging.getLogger(__name__)

_RETRY_S = 2
# A moving finger sends a hundred events a second. The first is reported at once, and later ones
# at this interval.
_USE_EVERY_S = 0.1
# The longest interval between checks for other programs' grabs. Each costs three wake-ups.
_MOST_PROBE_S = 8.0
# How long a stop waits for a finger to leave a touch screen that we have grabbed.
_LIFT_POLLS, _LIFT_POLL_S = 40, 0.05


class Reporter:
    """Watches the devices that the [auto.LED] tables need, and grabs them when the daemon asks."""

    def __init__(self, service: Companion) -> None:
        self._service, self._session, self._client = service, service.session, service.client
        self._loop = asyncio.get_running_loop()
        self._pollers: dict[str, SensorPoller] = {}
        self._inputs: Inputs | None = None
        self._grab_watcher: GrabWatcher | None = None
        self._started_ns, self._last_use_ns, self._blocked = time.monotonic_ns(), 0, ""
        self._reported_to: str | None = None  # the daemon that has our latest report
        self._idle_leds = ""  # their names, for the log
        self._had_no_device = False
        self._seen_root: object = None
        self._pause: asyncio.TimerHandle | None = None
        self._is_used_in_pause = self._has_unreported_use = False

    def apply(self, specs: Mapping[str, AutoSpec]) -> None:
        """Opens the sensors and input devices that these tables need, and closes the others."""
        sensors = {spec.sensor for spec in specs.values() if spec.sensor}
        for sensor in self._pollers.keys() - sensors:
            self._pollers.pop(sensor).close()
        for sensor in sensors - self._pollers.keys():
            self._pollers[sensor] = SensorPoller(sensor, self._report_again)
        self._close_grab_watcher()
        if not any(spec.needs_input for spec in specs.values()):
            if self._inputs:
                self._inputs.close()
            self._inputs = None
        elif not self._inputs:
            from ledctld.companions.auto.inputs import Inputs  # once evdev is known to be there

            self._inputs = Inputs(self)
        first_ms = {led: spec.idle[0][0] for led, spec in specs.items() if spec.idle}
        if self._inputs and first_ms:
            every_s = min(max(min(first_ms.values()) / 4000, 0.1), _MOST_PROBE_S)
            self._idle_leds = ", ".join(first_ms)[:200]
            self._grab_watcher = GrabWatcher(self._inputs.blocked, every_s, self._note_grabs)
        else:
            self._blocked = ""
        self._seen_root = None
        self._report_again()

    def catch_up(self) -> None:
        """Sends our latest report if this daemon lacks it, and does what the daemon asks for.

        The daemon asks through two properties of its manager. SwallowTouch has us grab the touch
        screens, and ProbeGrabs has us look for other programs' grabs.
        """
        session = self._session
        if self._reported_to != (newcomer := session.newcomer):
            lux = {name: each.lux for name, each in self._pollers.items() if each.lux is not None}
            if self._has_unreported_use:  # no daemon saw that use, so the idle time starts now
                self._last_use_ns = time.monotonic_ns()
            try:
                self._client.report(lux, self._blocked, self._started_ns, self._last_use_ns)
                self._reported_to, self._has_unreported_use = newcomer, False
            except LedError:
                if session.mirror.daemon or newcomer:
                    self._loop.call_later(_RETRY_S, self._service.wakeup.set)
        mirror = session.mirror
        if mirror.root is not self._seen_root and (manager := mirror.manager()):
            self._seen_root = mirror.root  # obey each update once; a call's reply may be newer
            self._swallow(manager.swallow_touch)
            if self._grab_watcher:
                self._grab_watcher.want(manager.probe_grabs)
                if manager.probe_grabs:  # an idle stage is near, or is keeping a panel dark
                    self._warn_if_no_device()

    async def close(self) -> None:
        """Stops, after waiting for a swallowed touch to end so that no program gets half of it."""
        self._close_grab_watcher()
        for _ in range(_LIFT_POLLS):
            self._swallow(False)
            if not (self._inputs and self._inputs.is_swallowing):
                break
            await asyncio.sleep(_LIFT_POLL_S)
        for poller in self._pollers.values():
            poller.close()
        with suppress(LedError):
            if not self._session.has_lost_the_bus and self._client.bus.is_restarting_us():
                self._client.step_out()

    def used(self, pressed: bool) -> None:
        """Reports user input. A press is reported at once, and movement every _USE_EVERY_S."""
        if self._pause and not pressed:
            self._is_used_in_pause = True
            return
        if self._pause:
            self._pause.cancel()
        self._is_used_in_pause = False
        self._report_input(partial(self._client.report_use, pressed))
        self._pause = self._loop.call_later(_USE_EVERY_S, self._end_pause)

    def stepped(self, direction: int) -> None:
        self._report_input(partial(self._client.report_key, direction))

    def _report_input(self, call: Callable[[], bool]) -> None:
        self._last_use_ns, swallows = time.monotonic_ns(), False
        try:
            swallows = call()
        except LedError:  # without a daemon, only this one touch is swallowed
            self._has_unreported_use = True
        self._loop.call_soon(self._swallow, swallows)

    def _end_pause(self) -> None:
        self._pause = None
        if self._is_used_in_pause:
            self.used(pressed=False)

    def _report_again(self) -> None:
        self._reported_to = None
        self.catch_up()

    def _swallow(self, swallows: bool) -> None:
        if self._inputs:
            self._inputs.swallow(swallows)

    def _warn_if_no_device(self) -> None:
        has_no_device = not (self._inputs and self._inputs.can_wake_a_panel)
        if has_no_device and not self._had_no_device:
            log.warning(
                "%s dims when idle, but there is no touch screen, keyboard, mouse or gamepad to "
                "wake it; plug one in, or have a program run `ledctl wake`",
                self._idle_leds,
            )
        self._had_no_device = has_no_device

    def _note_grabs(self, devices: list[str]) -> None:
        reason = printable(f"another program has grabbed {', '.join(devices)}") if devices else ""
        if reason != self._blocked:
            if reason:
                log.warning("%s stays lit: %s, so no input could wake it", self._idle_leds, reason)
            self._blocked = reason
            self._report_again()

    def _close_grab_watcher(self) -> None:
        if self._grab_watcher:
            self._grab_watcher.close()
            self._grab_watcher = None
