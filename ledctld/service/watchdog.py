"""Feeds systemd's watchdog for as long as both the event loop and the pulse thread run."""

import asyncio
import logging
import time

from ledctld.drivers.chip import CHECK_INTERVAL_NS
from ledctld.process.systemd import Systemd
from ledctld.wires.api import Job, Worker, ignore, ticks

log = logging.getLogger(__name__)


def feed_watchdog(systemd: Systemd, pulse: Worker) -> None:
    if not systemd.watchdog_s:
        return
    loop = asyncio.get_running_loop()
    interval_ns = min(CHECK_INTERVAL_NS, round(systemd.watchdog_s * 1e9 / 3))
    # Half an interval out of step with the pulse thread, so that neither waits for the GIL.
    waits_ns = ticks(lambda: time.monotonic_ns() + interval_ns // 2, interval_ns)
    missed = 0

    def show_life() -> Job:
        nonlocal missed
        for wait_ns in ticks(time.monotonic_ns, interval_ns):
            missed = 0
            yield wait_ns

    def feed() -> None:
        nonlocal missed
        missed += 1
        if missed == 1:
            systemd.notify("WATCHDOG=1")
        elif missed == 3:
            log.error("the pulse thread does not answer; systemd's watchdog will restart ledctld")
        loop.call_later(next(waits_ns) / 1e9, feed)

    pulse.start(show_life(), ignore)
    loop.call_later(next(waits_ns) / 1e9, feed)
