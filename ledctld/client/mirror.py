"""A copy of the daemon's objects that its signals keep current. Any thread may read it."""

import threading

from ledctld.client import records
from ledctld.client.bus import plain_values
from ledctld.client.records import ChipState, LedState, ManagerState, Properties
from ledctld.client.transport import Reply, Signal
from ledctld.vocabulary import names


class Mirror:
    """An object that a reload removes stays until Generation says that the reload is whole."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._objects: dict[str, Properties] = {}
        self._manager: Properties = {}
        self._removed: set[str] = set()
        self._daemon = ""  # the unique name of the one that `_objects` came from

    @property
    def daemon(self) -> str:
        """Its unique name, or "" while there is none."""
        return self._daemon

    def manager(self) -> ManagerState | None:
        with self._lock:
            return records.read(ManagerState, self._manager) if self._daemon else None

    def board(self) -> tuple[ManagerState, list[tuple[LedState, ChipState]]] | None:
        """At one moment: the manager, and each LED with its chip. None without a daemon."""
        with self._lock:
            if not self._daemon:
                return None
            return records.read(ManagerState, self._manager), records.leds_in(self._objects)

    def leds(self) -> list[tuple[LedState, ChipState]]:
        with self._lock:
            return records.leds_in(self._objects)

    def led(self, name: str) -> LedState | None:
        with self._lock:
            properties = self._objects.get(names.led_path(name))
            return records.read(LedState, properties) if properties else None

    # The rest is called on the reader's thread, in the order of the messages.

    def clear(self) -> None:
        with self._lock:
            self._objects, self._daemon = {}, ""

    def take_manager(self, reply: Reply) -> None:
        with self._lock:
            self._manager = plain_values(reply.body[0])

    def take_objects(self, reply: Reply) -> None:
        objects = {path: records.merge(interfaces) for path, interfaces in reply.body[0].items()}
        with self._lock:
            self._objects, self._removed, self._daemon = objects, set(), reply.sender

    def take_signal(self, signal: Signal) -> str:
        """Returns the path of the object that it is about."""
        _, path, member, body = signal
        with self._lock:
            if member == "InterfacesAdded":
                self._objects[path := body[0]] = records.merge(body[1])
                self._removed.discard(path)
            elif member == "InterfacesRemoved":
                self._removed.add(body[0])
            elif member == "PropertiesChanged" and path == names.ROOT_PATH:
                self._manager.update(plain_values(body[1]))
                while "Generation" in body[1] and self._removed:
                    self._objects.pop(self._removed.pop(), None)
            elif member == "PropertiesChanged" and path in self._objects:
                self._objects[path].update(plain_values(body[1]))
        return path
