"""Holds on any number of LEDs."""

from contextlib import suppress

from ledctld.client.connection import Client
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import LedError


class HoldPool:
    """A client may have only so many holds, so this opens more connections as they fill."""

    def __init__(self, client: Client) -> None:
        self._first = client
        self._held: dict[Client, dict[int, str]] = {client: {}}  # the LED of each id

    @property
    def leds(self) -> set[str]:
        return {led for holds in self._held.values() for led in holds.values()}

    async def take(self, led: str, method: str, types: str, *arguments: object) -> int:
        roomy = [c for c, holds in self._held.items() if len(holds) < limits.HOLDS_PER_CLIENT]
        client = roomy[0] if roomy else await Client.connect(self._first.session, auto_start=False)
        hold_id = int(await client.ask(led, method, types, *arguments))
        self._held.setdefault(client, {})[hold_id] = led
        return hold_id

    async def release(self, hold_id: int) -> None:
        for holds in self._held.values():
            if led := holds.pop(hold_id, None):
                with suppress(LedError):  # it has ended by itself
                    await self._first.ask(led, "Release", "u", hold_id)

    async def release_all(self) -> None:
        """Leaving the bus would do it too, but not before our caller goes on."""
        for hold_id in [hold_id for holds in self._held.values() for hold_id in holds]:
            await self.release(hold_id)

    def forget(self, led: str | None = None) -> None:
        """Holds that the daemon no longer has: this LED's, or all."""
        for holds in self._held.values():
            for hold_id in [hold_id for hold_id, name in holds.items() if led in (None, name)]:
                del holds[hold_id]
