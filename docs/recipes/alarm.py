#!/usr/bin/python3
"""Blinks an LED for as long as this process lives.    Usage: alarm.py [LED]

There is no clean-up to forget: when the process ends, even by `kill -9`, the LED goes back to its
setting. After a restart of the daemon, the alarm is raised again.
"""

import signal
import sys

from ledctld.client import Led

led = Led(sys.argv[1] if len(sys.argv) > 1 else "panel")
with led.hold("max", blink=0.3, priority=100, reason="alarm"):
    print("alarm raised", flush=True)
    signal.pause()
