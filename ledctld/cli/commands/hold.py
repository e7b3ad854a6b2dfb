"""`hold`: an override that lasts as long as a command, and dies with ledctl."""

import asyncio
import os
from argparse import Namespace
from contextlib import suppress

from ledctld.cli.commands.child import run_child
from ledctld.cli.output import complain
from ledctld.client import patterns
from ledctld.client.connection import CallError, Client, names_of
from ledctld.client.holds import HoldPool
from ledctld.client.mirror import Mirror
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import plain


async def hold(client: Client, options: Namespace) -> int:
    """Returns the command's exit status."""
    leds = names_of(await client.find("LED", options.led))
    holder = _Holder(client, options)
    await holder.mirror.start()
    for led in leds:
        await holder.take(led)
    keeping = asyncio.create_task(holder.keep(leds))
    status = await run_child(options.program)
    keeping.cancel()
    await holder.pool.release_all()
    return status


class _Holder:
    def __init__(self, client: Client, options: Namespace) -> None:
        self.mirror, self.pool = Mirror(client), HoldPool(client)
        self.mirror.on_new_daemon = self.pool.forget
        value, blink_ms = options.value, options.blink
        pattern = patterns.blink(value, blink_ms) if blink_ms else patterns.steady(value)
        reason = plain(options.reason or os.path.basename(options.program[0]))
        self._arguments = (pattern, options.priority, 0, reason[: limits.REASON_CHARS])
        self._told: set[str] = set()  # the LEDs whose loss has had its line

    async def take(self, led: str) -> None:
        await self.pool.take(led, "HoldValues", "a(su)ius", *self._arguments)
        self._told.discard(led)

    async def keep(self, leds: list[str]) -> None:
        """Takes each hold that a restart or a reload has cost, as soon as it can."""
        while await self.mirror.changed.wait():
            self.mirror.changed.clear()
            for led in leds:
                if await self.mirror.is_gone(led):
                    self.pool.forget(led)
                    self._tell(led, "it is no longer in the config")
                elif self.mirror.has(led) and led not in self.pool.leds:
                    with suppress(LedError):  # the daemon has gone again
                        await self._take_again(led)

    async def _take_again(self, led: str) -> None:
        try:
            await self.take(led)
        except CallError as error:
            if error.about_one_led:
                self._tell(led, str(error))

    def _tell(self, led: str, why: str) -> None:
        if led not in self._told:
            self._told.add(led)
            complain(f"{led} is not held until that can be done again: {why}")
