"""Feeds systemd's watchdog for as long as both the event loop and the pulse thread are running."""

import logging
import time

from ledctld.drivers.chip import CHECK_INTERVAL_NS
from ledctld.lights.senses import call_at_next_tick
from ledctld.process.systemd import Systemd
from ledctld.wires.api import Job, Worker, ignore, ticks

log = logging.getLogger(__name__)


def feed_watchdog(systemd: Systemd, pulse: Worker) -> None:
    """Starts feeding. Both threads use the ticks of their other periodic work, to save wake-ups."""
    if not systemd.watchdog_s:
        return
    interval_ns = min(CHECK_INTERVAL_NS, round(systemd.watchdog_s * 1e9 / 3))
    ticks_since_pulse = 0  # the event loop's ticks since the pulse thread last ran

    def show_life() -> Job:
        nonlocal ticks_since_pulse
        for wait_ns in ticks(time.monotonic_ns, interval_ns):
            ticks_since_pulse = 0
            yield wait_ns

    def feed() -> None:
        nonlocal ticks_since_pulse
        ticks_since_pulse += 1
        if ticks_since_pulse == 1:
            systemd.notify("WATCHDOG=1")
        elif ticks_since_pulse == 3:
            log.error("the pulse thread does not answer; systemd's watchdog will restart ledctld")
        call_at_next_tick(feed, interval_ns)

    pulse.start(show_life(), ignore)
    call_at_next_tick(feed, interval_ns)
