"""`test`: lights each LED and channel in turn.

It uses only holds, which end when it leaves the bus. So there is nothing to put
back, however it is interrupted.
"""

import asyncio
from argparse import Namespace

from ledctld.cli.output import complain, print_json
from ledctld.client.connection import CallError, Client, Properties
from ledctld.vocabulary.text import number

_PRIORITY = (1 << 31) - 1
_REASON = "lamp test"


async def lamp_test(client: Client, options: Namespace) -> int:
    status = 0
    dark: list[tuple[Properties, int]] = []
    for led in await client.find("LED", options.led):
        try:
            dark.append((led, await _hold(client, led["Name"], [])))
        except CallError as error:
            if error.kind != "Unavailable":
                raise
            complain(f"{led['Name']}: {error}")
            status = 1
    shown = []
    for led, _ in dark:
        name = led["Name"]
        for channels in _turns(await client.ask(name, "ListChannelSets")):
            hold_id = await _hold(client, name, channels)
            shown.append({"name": name, "channels": channels, "current": led["Levels"][-1]})
            if not options.json:
                print(f"{name}: {' '.join(channels)} at {number(led['Levels'][-1])} mA", flush=True)
            await asyncio.sleep(options.step / 1000)
            await client.ask(name, "Release", "u", hold_id)
    for led, hold_id in dark:
        await client.ask(led["Name"], "Release", "u", hold_id)
    if options.json:
        print_json(shown)
    return status


def _turns(channel_sets: list[list[str]]) -> list[list[str]]:
    """Each channel that can be lit alone, then the largest set."""
    alone = [channels for channels in channel_sets if len(channels) == 1]
    return alone + [channel_sets[-1]] * (len(channel_sets[-1]) > 1)


async def _hold(client: Client, led: str, channels: list[str]) -> int:
    arguments = ([[1.0, 0]], _PRIORITY, 0, _REASON, channels)
    return int(await client.ask(led, "HoldChannels", "a(du)iusas", *arguments))
