"""A local copy of the daemon's D-Bus objects, which its D-Bus signals keep up to date."""

from typing import NamedTuple

from ledctld.client import records
from ledctld.client.bus import plain_values
from ledctld.client.records import ChipState, LedState, ManagerState, Properties
from ledctld.client.transport import Reply, Signal
from ledctld.vocabulary import names


class Mirror(NamedTuple):
    """The daemon's objects at one moment.

    A Mirror is immutable, so any thread may read it. Each `with_` method returns an updated copy.

    A reload may remove an object and then add it again. So a removed object stays in the mirror
    until the Generation property changes, which means that the reload is complete.
    """

    daemon: str = ""  # the daemon's unique bus name, or "" while it is not running
    # The manager's properties, and those of each LED and chip by its path.
    root: Properties = {}  # noqa: RUF012
    objects: dict[str, Properties] = {}  # noqa: RUF012
    removed: frozenset[str] = frozenset()  # the paths to drop when the reload is complete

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

    def with_object(self, path: str, reply: Reply) -> "Mirror":
        return self._replace(objects=self.objects | {path: plain_values(reply.body[0])})

    def with_signal(self, signal: Signal) -> "Mirror":
        """Applies PropertiesChanged, InterfacesAdded or InterfacesRemoved, and ignores others."""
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
