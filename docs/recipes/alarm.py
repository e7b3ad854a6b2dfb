#!/usr/bin/python3
"""Blinks an LED for as long as this process runs.    Usage: alarm.py [LED]

When the process ends, even by `kill -9`, the LED goes back to its setting. The alarm goes on
through a restart of the daemon.
"""

import signal
import sys

from ledctld.client import Led

led = Led(sys.argv[1] if len(sys.argv) > 1 else "panel")
with led.hold("max", blink=0.3, priority=100, reason="alarm"):
    print("alarm raised", flush=True)
    signal.pause()
