"""A copy of the daemon's objects that its signals keep current."""

import asyncio
from contextlib import suppress
from typing import Any

from ledctld.client.connection import Client, Properties, merge, of_kind, unwrap
from ledctld.vocabulary.errors import LedError


class Mirror:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._objects: dict[str, Properties] = {}
        self._refresh: asyncio.Task[None] | None = None
        self.running = True
        self.changed = asyncio.Event()

    async def start(self) -> None:
        await self._client.listen(self._on_signal, changes=True)
        await self._read_all()
        self._client.stop_starting_it()

    def leds(self) -> list[tuple[Properties, Properties]]:
        """Each LED with its chip."""
        leds = of_kind(self._objects, "LED")
        return [(led, self._objects[led["Chip"]]) for led in leds if led["Chip"] in self._objects]

    async def _read_all(self) -> None:
        self._objects = await self._client.objects()
        self.running = True
        self.changed.set()

    async def _read_again(self) -> None:
        with suppress(LedError):  # it has gone again, and will be back with another signal
            await self._read_all()

    def _on_signal(self, path: str, member: str, body: list[Any]) -> None:
        if member == "PropertiesChanged" and path in self._objects:
            self._objects[path].update(unwrap(body[1]))
        elif member == "InterfacesAdded":
            self._objects[body[0]] = merge(body[1])
        elif member == "InterfacesRemoved":
            self._objects.pop(body[0], None)
        elif member == "NameOwnerChanged":
            self._objects, self.running = {}, False
            if body[2]:
                self._refresh = asyncio.create_task(self._read_again())
        self.changed.set()
