"""`hold`: an override that lasts as long as a command, and dies with ledctl."""

import asyncio
import os
import signal
from argparse import Namespace
from contextlib import suppress
from typing import Any

from ledctld.cli.commands.change import blink_pattern, scale_of
from ledctld.cli.output import complain
from ledctld.client.connection import Client
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import plain, quoted


async def hold(client: Client, options: Namespace) -> int:
    """Returns the command's exit status."""
    reason = plain(options.reason or os.path.basename(options.program[0]))[: limits.REASON_CHARS]
    patterns = {}
    for led in await client.find("LED", options.led):
        peak = scale_of(led).brightness_of(options.value)
        patterns[led["Name"]] = blink_pattern(peak, options.blink) if options.blink else [[peak, 0]]
    held: dict[str, int] = {}

    async def take() -> None:
        for led, pattern in patterns.items():
            held[led] = await client.ask(
                led, "Hold", "a(du)ius", pattern, options.priority, 0, reason
            )

    async def take_again() -> None:
        try:
            await take()
        except LedError as error:
            complain(f"the hold was lost when ledctld restarted: {error}")

    retakes: list[asyncio.Task[None]] = []

    def owner_changed(_path: str, _member: str, body: list[Any]) -> None:
        held.clear()  # a new daemon has other ids
        if body[2]:
            retakes.append(asyncio.create_task(take_again()))

    await client.listen(owner_changed, changes=False)
    await take()
    client.stop_starting_it()
    status = await _run(options.program)
    # Leaving the bus would do it too, but not before our caller goes on.
    for name, hold_id in list(held.items()):
        with suppress(LedError):
            await client.ask(name, "Release", "u", hold_id)
    return status


async def _run(program: list[str]) -> int:
    try:
        child = await asyncio.create_subprocess_exec(*program)
    except OSError as error:
        raise LedError(
            f"cannot run {quoted(program[0])}: {error.strerror}; check its name"
        ) from None
    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGINT, lambda: None)  # the terminal tells the child itself
    for number in (signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, child.send_signal, number)
    status = await child.wait()
    return status if status >= 0 else 128 - status
