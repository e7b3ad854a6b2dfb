"""Implements `wait`."""

from argparse import Namespace
from math import inf

from ledctld.cli.output import print_leds_as_json
from ledctld.client.calls import Client
from ledctld.client.session import Session
from ledctld.client.waiting import wait_while


def wait(client: Client, options: Namespace) -> int:
    """Waits for each matching LED in turn. An endless pattern is not waited for."""
    leds, session = client.find_leds(options.led), Session(client.bus)
    for name in (led.name for led in leds if led.changing):
        wait_while(session, name, lambda led: led.changing, timeout_s=inf)
    if options.json:
        print_leds_as_json(client, [led.name for led in leds], options.led)
    return 0
