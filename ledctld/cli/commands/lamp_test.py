"""`test`: lights each LED and channel in turn.

It uses only holds, which end when it leaves the bus. So there is nothing to put
back, however it is interrupted.
"""

import asyncio
from argparse import Namespace

from ledctld.cli.output import complain, print_json
from ledctld.client.connection import CallError, Client, Properties
from ledctld.client.holds import HoldPool
from ledctld.vocabulary import limits
from ledctld.vocabulary.text import number

_REASON = "lamp test"


async def lamp_test(client: Client, options: Namespace) -> int:
    status = 0
    holds = HoldPool(client)
    dark: list[Properties] = []
    for led in await client.find("LED", options.led):
        try:
            await _hold(holds, led["Name"], [])
            dark.append(led)
        except CallError as error:
            if error.kind != "Unavailable":
                raise
            complain(f"{led['Name']}: {error}")
            status = 1
    shown = []
    for led in dark:
        name = led["Name"]
        for channels in _turns(await client.ask(name, "ListChannelSets")):
            hold_id = await _hold(holds, name, channels)
            shown.append({"name": name, "channels": channels, "current": led["Levels"][-1]})
            if not options.json:
                print(f"{name}: {' '.join(channels)} at {number(led['Levels'][-1])} mA", flush=True)
            await asyncio.sleep(options.step / 1000)
            await holds.release(hold_id)
    await holds.release_all()
    if options.json:
        print_json(shown)
    return status


def _turns(channel_sets: list[list[str]]) -> list[list[str]]:
    """Each channel that can be lit alone, then the largest set."""
    alone = [channels for channels in channel_sets if len(channels) == 1]
    return alone if channel_sets[-1] in alone else [*alone, channel_sets[-1]]


async def _hold(holds: HoldPool, led: str, channels: list[str]) -> int:
    arguments = ([[1.0, 0]], limits.TOP_PRIORITY, 0, _REASON, channels)
    return await holds.take(led, "HoldChannels", "a(du)iusas", *arguments)
