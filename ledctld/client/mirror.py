"""A copy of the daemon's objects that its signals keep current."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ledctld.client.connection import Client, Properties, merge, of_kind, unwrap
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError

# A reload removes a changed chip's objects and at once adds them again. This is long enough to
# tell that from a removal.
SETTLE_S = 0.1


class Mirror:
    def __init__(self, client: Client, with_leds: bool = True) -> None:
        """Without the LEDs it has only the manager, and no effect wakes it."""
        self._client, self._with_leds = client, with_leds
        self._objects: dict[str, Properties] = {}
        self._refresh: asyncio.Task[None] | None = None
        self._missed: list[tuple[str, str, list[Any]]] | None = None  # while a read is under way
        self.running = False
        self.changed = asyncio.Event()
        self.on_new_daemon: Callable[[], None] = lambda: None  # or none: old hold ids are void

    async def start(self) -> None:
        """If this raises LedError, the mirror still fills when the daemon comes."""
        await self._client.listen(self._on_signal, "" if self._with_leds else names.ROOT_PATH)
        await self._read_all()
        self._client.stop_starting_it()

    @property
    def manager(self) -> Properties:
        return self._objects.get(names.ROOT_PATH, {})

    def leds(self) -> list[tuple[Properties, Properties]]:
        """Each LED with its chip."""
        leds = of_kind(self._objects, "LED")
        return [(led, self._objects[led["Chip"]]) for led in leds if led["Chip"] in self._objects]

    def has(self, led: str) -> bool:
        return names.led_path(led) in self._objects

    async def is_gone(self, led: str) -> bool:
        """Whether a reload has removed it."""
        if self.running and not self.has(led):
            await asyncio.sleep(SETTLE_S)
        return self.running and not self.has(led)

    async def _read_all(self) -> None:
        # Signals that follow the reply may be handled before this task gets to see it.
        missed = self._missed = []
        try:
            manager = await self._client.read(names.ROOT_PATH, names.MANAGER)
            objects = await self._client.objects() if self._with_leds else {}
            self._objects = {names.ROOT_PATH: manager, **objects}
        finally:
            if self._missed is missed:
                self._missed = None
        for signal in missed:
            self._apply(*signal)
        self.running = True
        self.changed.set()

    async def _read_again(self) -> None:
        with suppress(LedError):  # it has gone again, and will be back with another signal
            await self._read_all()

    def _on_signal(self, path: str, member: str, body: list[Any]) -> None:
        if member == "NameOwnerChanged":
            self._objects, self.running = {}, False
            self.on_new_daemon()
            if self._refresh:
                self._refresh.cancel()
            if body[2]:
                self._refresh = asyncio.create_task(self._read_again())
        elif self._missed is not None:
            self._missed.append((path, member, body))
        else:
            self._apply(path, member, body)
        self.changed.set()

    def _apply(self, path: str, member: str, body: list[Any]) -> None:
        if member == "PropertiesChanged" and path in self._objects:
            self._objects[path].update(unwrap(body[1]))
        elif member == "InterfacesAdded":
            self._objects[body[0]] = merge(body[1])
        elif member == "InterfacesRemoved":
            self._objects.pop(body[0], None)
