"""Implements `test`, which lights each LED and channel in turn.

It uses only holds, and the daemon ends those when ledctl leaves the bus. So no setting has to be
restored, however the test is interrupted.
"""

import time
from argparse import Namespace

from ledctld.cli.output import current_text, print_error, print_json
from ledctld.client.calls import Client, hold_channels_call
from ledctld.client.errors import CallError
from ledctld.client.kept_hold import KeptHold
from ledctld.client.session import Session
from ledctld.vocabulary import limits


def lamp_test(client: Client, options: Namespace) -> int:
    status = 0
    session = Session(client.bus)
    # First hold every LED dark, so that only the one under test is lit.
    dark = {}
    for name in (led.name for led in client.find_leds(options.led)):
        try:
            dark[name] = _hold(session, name, [])
        except CallError as error:
            if error.kind != "Unavailable":
                raise
            print_error(f"{name}: {error}")
            status = 1
    shown = []
    for name, previous in dark.items():
        for channels in _turns(client.channel_sets(name)):
            lit = _hold(session, name, channels)
            # Releasing the previous hold returns once the chip shows the new one.
            session.release(previous)
            previous, led = lit, client.led(name)
            shown.append({"name": name, "channels": channels, "current": led.current})
            if not options.json:
                print(
                    f"{name}: {' '.join(channels)} at {current_text(led, led.current)}", flush=True
                )
            time.sleep(options.step / 1000)
        _hold(session, name, [])
        session.release(previous)
    session.release_all()
    if options.json:
        print_json(shown)
    return status


def _turns(channel_sets: list[list[str]]) -> list[list[str]]:
    """Lists each channel that can be lit alone, and then the largest set."""
    alone = [channels for channels in channel_sets if len(channels) == 1]
    return alone if channel_sets[-1] in alone else [*alone, channel_sets[-1]]


def _hold(session: Session, led: str, channels: list[str]) -> KeptHold:
    hold = KeptHold(led, hold_channels_call(led, channels, "lamp test", limits.TOP_PRIORITY))
    session.take(hold)
    return hold
