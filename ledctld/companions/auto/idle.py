"""Dims an LED in stages while nobody touches the machine.

A stage is a ceiling in the daemon. That can only dim, changes no setting, lies beneath every other
hold, and ends when this process leaves the bus.
"""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from ledctld.client.connection import Client
from ledctld.vocabulary.errors import LedError

FADE_MS = 1000
_RETRY_S = 2


class Idler:
    def __init__(self, client: Client, led: str, stages: Sequence[tuple[int, str]]) -> None:
        self._client, self._led, self._stages = client, led, stages
        self._loop = asyncio.get_running_loop()
        self._touched_s = self._loop.time()
        self._stage = 0  # how many have been reached
        self._hold: int | None = None
        self._news = asyncio.Event()

    def touch(self) -> None:
        self._touched_s = self._loop.time()
        if self._stage:
            self._news.set()

    def daemon_changed(self) -> None:
        self._stage, self._hold = 0, None
        self._news.set()

    async def run(self) -> None:
        try:
            while True:
                self._news.clear()
                wait_s = await self._catch_up()
                with suppress(TimeoutError):
                    async with asyncio.timeout(wait_s):
                        await self._news.wait()
        finally:
            await self._release(self._hold)

    async def _catch_up(self) -> float | None:
        """Returns how long nothing will be due."""
        idle_ms = (self._loop.time() - self._touched_s) * 1000
        stage = sum(ms <= idle_ms for ms, _ in self._stages)
        if stage != self._stage:
            before, self._stage = self._stage, stage
            try:
                await self._move_to(stage)
            except LedError:  # the daemon or the chip is away, which they report themselves
                self._stage = before
                return _RETRY_S
        return (self._stages[stage][0] - idle_ms) / 1000 if stage < len(self._stages) else None

    async def _move_to(self, stage: int) -> None:
        new = None
        if stage:
            value = self._stages[stage - 1][1]
            new = await self._client.ask(self._led, "HoldCeiling", "sus", value, FADE_MS, "idle")
        old, self._hold = self._hold, new
        await self._release(old)

    async def _release(self, hold: int | None) -> None:
        if hold is not None:
            with suppress(LedError):  # it has ended with its LED or its daemon
                await self._client.ask(self._led, "Release", "u", hold)
