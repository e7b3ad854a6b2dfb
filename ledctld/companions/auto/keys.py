"""Turns presses of the brightness keys into steps."""

import asyncio
from collections import deque
from contextlib import suppress

from ledctld.client.connection import Client
from ledctld.vocabulary.errors import LedError

_STEPS = {1: "+5%", -1: "5%-"}
_BACKLOG = 32


class KeyStepper:
    def __init__(self, client: Client, led: str) -> None:
        self._client, self._led = client, led
        self._presses: deque[int] = deque(maxlen=_BACKLOG)
        self._news = asyncio.Event()

    def press(self, direction: int) -> None:
        self._presses.append(direction)
        self._news.set()

    async def run(self) -> None:
        while await self._news.wait():
            self._news.clear()
            while self._presses:
                with suppress(LedError):  # a press that finds no light is not kept for later
                    # No fade: its first level would come late.
                    step = _STEPS[self._presses.popleft()]
                    await self._client.ask(self._led, "Change", "su", step, 0)
