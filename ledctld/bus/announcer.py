"""PropertiesChanged: at most 20 a second for each object, and the last change always."""

import asyncio
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from dbus_next import Message, MessageType, Variant

from ledctld.bus.connection import ReusableSignal
from ledctld.bus.objects import BusObject
from ledctld.vocabulary import names

# Twenty a second are enough for a live view, and each costs a wake-up.
INTERVAL_S = 0.05
_SIGNALS_KEPT = 512

# A property's name, signature and new value.
_Change = tuple[str, str, object]


class _Watch:
    def __init__(self, bus_object: BusObject[Any]) -> None:
        self.bus_object = bus_object
        self.properties = [
            (interface.name, name, prop)
            for interface in bus_object.interfaces.values()
            for name, prop in interface.properties.items()
            if prop.emits == "true"
        ]
        self.values = self.read()
        self.changed: set[int] = set()
        self.quiet_until = 0.0

    def read(self) -> list[object]:
        target = self.bus_object.target
        return [prop.get(target) for _, _, prop in self.properties]


class Announcer:
    def __init__(self, send: Callable[[Message], None], congested: Callable[[], bool]) -> None:
        self._send, self._congested = send, congested
        self._loop = asyncio.get_running_loop()
        self._watches: dict[str, _Watch] = {}

    def watch(self, bus_object: BusObject[Any]) -> Callable[[], None]:
        """Returns what to call whenever one of the object's properties may have changed."""
        watch = self._watches[bus_object.path] = _Watch(bus_object)
        return lambda: self._look(watch)

    def unwatch(self, path: str) -> None:
        del self._watches[path]

    def flush(self) -> None:
        """Sends what is still held back."""
        for watch in self._watches.values():
            self._announce(watch)

    def _look(self, watch: _Watch) -> None:
        # Compared now and not when the signal goes: a caller may read a value that is
        # gone again by then, and must still hear of its end.
        values = watch.read()
        if values == watch.values:
            return
        scheduled = bool(watch.changed)
        for index, value in enumerate(values):
            if value != watch.values[index]:
                watch.changed.add(index)
        watch.values = values
        if not scheduled:
            self._loop.call_at(watch.quiet_until, self._on_due, watch)

    def _on_due(self, watch: _Watch) -> None:
        if self._congested():
            self._loop.call_later(INTERVAL_S, self._on_due, watch)
        elif self._watches.get(watch.bus_object.path) is watch:
            self._announce(watch)

    def _announce(self, watch: _Watch) -> None:
        if not watch.changed:
            return  # a flush came first
        by_interface: dict[str, list[_Change]] = {}
        for index in sorted(watch.changed):
            interface, name, prop = watch.properties[index]
            value = watch.values[index]
            change = name, prop.signature, tuple(value) if isinstance(value, list) else value
            by_interface.setdefault(interface, []).append(change)
        watch.changed.clear()
        for interface, changes in by_interface.items():
            self._send(_signal(watch.bus_object.path, interface, *changes))
        watch.quiet_until = self._loop.time() + INTERVAL_S * len(by_interface)


@lru_cache(maxsize=_SIGNALS_KEPT)
def _signal(path: str, interface: str, *changes: _Change) -> Message:
    """An effect sends the same few over and over."""
    values = {
        name: Variant(signature, list(value) if isinstance(value, tuple) else value)
        for name, signature, value in changes
    }
    return ReusableSignal(
        path=path,
        interface=names.PROPERTIES,
        member="PropertiesChanged",
        message_type=MessageType.SIGNAL,
        signature="sa{sv}as",
        body=[interface, values, []],
    )
