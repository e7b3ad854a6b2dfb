"""Implements `test`, which lights each LED and channel in turn.

It uses only holds, which end when it leaves the bus. So there is nothing to put
back, however it is interrupted.
"""

import time
from argparse import Namespace

from ledctld.cli.output import print_error, print_json
from ledctld.client.calls import Client
from ledctld.client.errors import CallError
from ledctld.client.holds import KeptHold, KeptHolds
from ledctld.vocabulary import limits
from ledctld.vocabulary.text import number


def lamp_test(client: Client, options: Namespace) -> int:
    status = 0
    holds = KeptHolds(client.bus)
    dark = {}
    for name in (led.name for led in client.find_leds(options.led)):
        try:
            dark[name] = _hold(holds, name, [])
        except CallError as error:
            if error.kind != "Unavailable":
                raise
            print_error(f"{name}: {error}")
            status = 1
    shown = []
    for name, beneath in dark.items():
        for channels in _turns(client.channel_sets(name)):
            lit = _hold(holds, name, channels)
            holds.release(beneath)  # which returns once the wires carry the new one
            beneath, current_ma = lit, client.led(name).current
            shown.append({"name": name, "channels": channels, "current": current_ma})
            if not options.json:
                print(f"{name}: {' '.join(channels)} at {number(current_ma)} mA", flush=True)
            time.sleep(options.step / 1000)
        _hold(holds, name, [])
        holds.release(beneath)
    holds.release_all()
    if options.json:
        print_json(shown)
    return status


def _turns(channel_sets: list[list[str]]) -> list[list[str]]:
    """Lists each channel that can be lit alone, and then the largest set."""
    alone = [channels for channels in channel_sets if len(channels) == 1]
    return alone if channel_sets[-1] in alone else [*alone, channel_sets[-1]]


def _hold(holds: KeptHolds, led: str, channels: list[str]) -> KeptHold:
    hold = KeptHold(
        led,
        lambda client: client.hold_channels(
            led, channels, reason="lamp test", priority=limits.TOP_PRIORITY
        ),
    )
    holds.take(hold)
    return hold
