"""Keeps a copy of the daemon's objects, which its signals keep current."""

from typing import NamedTuple

from ledctld.client import records
from ledctld.client.bus import plain_values
from ledctld.client.records import ChipState, LedState, ManagerState, Properties
from ledctld.client.transport import Reply, Signal
from ledctld.vocabulary import names


class Mirror(NamedTuple):
    """Holds the objects at one moment. It never changes, so any thread may read it.

    An object that a reload removes stays until Generation says that the reload is whole.
    """

    daemon: str = ""  # its unique name, or "" while there is none
    root: Properties = {}  # noqa: RUF012
    objects: dict[str, Properties] = {}  # noqa: RUF012
    removed: frozenset[str] = frozenset()

    def manager(self) -> ManagerState | None:
        return records.read(ManagerState, self.root) if self.daemon else None

    def leds(self) -> list[tuple[LedState, ChipState]]:
        return records.leds_in(self.objects)

    def led(self, name: str) -> LedState | None:
        properties = self.objects.get(names.led_path(name))
        return records.read(LedState, properties) if properties else None

    def with_manager(self, reply: Reply) -> "Mirror":
        return self._replace(root=plain_values(reply.body[0]))

    def with_objects(self, reply: Reply) -> "Mirror":
        objects = {path: records.merge(interfaces) for path, interfaces in reply.body[0].items()}
        return Mirror(reply.sender, self.root, objects)

    def with_signal(self, signal: Signal) -> "Mirror":
        _, path, member, body = signal
        if member == "InterfacesAdded":
            objects = self.objects | {body[0]: records.merge(body[1])}
            return self._replace(objects=objects, removed=self.removed - {body[0]})
        if member == "InterfacesRemoved":
            return self._replace(removed=self.removed | {body[0]})
        if member != "PropertiesChanged":
            return self
        changes = plain_values(body[1])
        if path in self.objects:
            return self._replace(objects=self.objects | {path: self.objects[path] | changes})
        if path != names.ROOT_PATH:
            return self
        if "Generation" not in changes:
            return self._replace(root=self.root | changes)
        kept = {path: each for path, each in self.objects.items() if path not in self.removed}
        return Mirror(self.daemon, self.root | changes, kept)
