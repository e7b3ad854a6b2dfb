"""`watch`: a live view on a terminal, and a line for each change anywhere else."""

import asyncio
import fcntl
import os
import stat
import sys
from argparse import Namespace

from ledctld.cli.commands.show import led_record, led_row
from ledctld.cli.output import complain, print_json
from ledctld.client.connection import Client, Properties, matches
from ledctld.client.mirror import Mirror
from ledctld.vocabulary.text import plain

_GONE = "ledctld has stopped; waiting for it to come back"
_REMOVED = "{} is no longer in the config"


async def watch(client: Client, options: Namespace) -> int:
    if options.led != "*":
        await client.find("LED", options.led)
    mirror = Mirror(client)
    await mirror.start()
    live = sys.stdout.isatty() and not options.json
    showing = asyncio.create_task((_show_live if live else _show_lines)(mirror, options))
    lost = asyncio.create_task(client.wait_until_lost())
    if _only_writes_to_a_pipe(sys.stdout.fileno()):
        # The writing end of a pipe turns readable only when its reader has left.
        asyncio.get_running_loop().add_reader(sys.stdout, showing.cancel)
    try:
        done, _ = await asyncio.wait([showing, lost], return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    except asyncio.CancelledError:
        pass  # Ctrl-C is how a watch is meant to end
    return 0


def _only_writes_to_a_pipe(fd: int) -> bool:
    access = fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE
    return stat.S_ISFIFO(os.fstat(fd).st_mode) and access == os.O_WRONLY


def _chosen(mirror: Mirror, options: Namespace) -> list[tuple[Properties, Properties]]:
    return [pair for pair in mirror.leds() if matches(pair[0]["Name"], options.led)]


async def _show_lines(mirror: Mirror, options: Namespace) -> None:
    shown: dict[str, Properties] = {}
    while await mirror.changed.wait():
        mirror.changed.clear()
        if shown and not mirror.running:
            shown.clear()
            complain(_GONE)
        for name in list(shown):
            if await mirror.is_gone(name):
                del shown[name]
                complain(_REMOVED.format(name))
        for led, chip in _chosen(mirror, options):
            if shown.get(led["Name"]) != (record := led_record(led, chip)):
                shown[led["Name"]] = record
                if options.json:
                    print_json(record)
                else:
                    print(
                        plain("  ".join([*led_row(led, chip), chip["Error"]]).rstrip()), flush=True
                    )


async def _show_live(mirror: Mirror, options: Namespace) -> None:
    from ledctld.cli import view

    seen: set[str] = set()
    with view.screen() as draw:
        while await mirror.changed.wait():
            mirror.changed.clear()
            rows = [view.reported_row(*pair) for pair in _chosen(mirror, options)]
            seen.update(row.led["Name"] for row in rows)
            removed = [_REMOVED.format(name) for name in sorted(seen) if not mirror.has(name)]
            draw(view.panel(rows, [*removed, "Ctrl-C ends"] if mirror.running else [_GONE]))
            await asyncio.sleep(view.FRAME_S)
