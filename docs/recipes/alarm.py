#!/usr/bin/python3
"""Blinks an LED for as long as this process lives.    Usage: alarm.py [LED]

There is no clean-up to forget: when the process ends, even by `kill -9`, it
leaves the bus, and the LED goes back to its setting.
"""

import asyncio
import sys

from dbus_next import BusType
from dbus_next.aio import MessageBus

BLINK = [[1.0, 0], [1.0, 150], [0.0, 0], [0.0, 150]]  # jump on, stay, jump off, stay
PRIORITY = 100
UNTIL_WE_LEAVE = 0


async def main(name: str) -> None:
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    path = f"/org/ledctld1/led/{name}"
    proxy = bus.get_proxy_object("org.ledctld1", path, await bus.introspect("org.ledctld1", path))
    led = proxy.get_interface("org.ledctld1.Led")
    await led.call_hold(BLINK, PRIORITY, UNTIL_WE_LEAVE, "alarm")
    print("alarm raised", flush=True)
    await bus.wait_for_disconnect()


asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "panel"))
