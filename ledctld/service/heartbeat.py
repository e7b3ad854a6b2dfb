"""The one timer of an idle daemon: checks the chips, and feeds systemd's watchdog."""

import asyncio
import logging
from collections.abc import Callable

from ledctld.service.systemd import Systemd
from ledctld.wires.api import Job, Worker

log = logging.getLogger(__name__)

INTERVAL_S = 4.0


class Heartbeat:
    """The watchdog is fed only while the pulse thread answers, so a hung one ends the process."""

    def __init__(self, systemd: Systemd, pulse: Worker, check: Callable[[], None]) -> None:
        self._systemd, self._pulse, self._check = systemd, pulse, check
        self._interval_s = min(INTERVAL_S, systemd.watchdog_s / 3 or INTERVAL_S)
        self._missed = 0
        self._loop = asyncio.get_running_loop()
        self._timer = self._loop.call_later(self._interval_s, self._beat)

    def stop(self) -> None:
        self._timer.cancel()

    def _beat(self) -> None:
        self._timer = self._loop.call_later(self._interval_s, self._beat)
        missed = self._missed
        self._missed += 1
        if not missed:
            if self._systemd.watchdog_s:
                self._systemd.notify("WATCHDOG=1")
            self._pulse.start(_nothing(), self._answered)
        elif missed == 1:
            log.error("the pulse thread does not answer; systemd's watchdog will restart ledctld")
        self._check()

    def _answered(self, _error: Exception | None) -> None:
        self._missed = 0


def _nothing() -> Job:
    yield from ()
