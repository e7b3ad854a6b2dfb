#!/usr/bin/python3
"""Fades an LED to full, and prints each current on the way.    Usage: client.py [LED]"""

import asyncio
import sys

from dbus_next import BusType, Variant
from dbus_next.aio import MessageBus


async def main(name: str) -> None:
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    path = f"/org/ledctld1/led/{name}"
    proxy = bus.get_proxy_object("org.ledctld1", path, await bus.introspect("org.ledctld1", path))
    led = proxy.get_interface("org.ledctld1.Led")
    ended = asyncio.Event()

    def on_change(_interface: str, changed: dict[str, Variant], _invalidated: list[str]) -> None:
        if "Current" in changed:
            print(f"{changed['Current'].value:.2f} mA")
        if "Source" in changed and changed["Source"].value != "fade":
            ended.set()

    proxy.get_interface("org.freedesktop.DBus.Properties").on_properties_changed(on_change)
    await led.set_enabled(True)
    await led.call_fade(1.0, 500)
    await ended.wait()


asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "panel"))
