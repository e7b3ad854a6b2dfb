"""PropertiesChanged: at most 30 a second for each object, and the last change always."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Any

from dbus_next import Message, Variant

from ledctld.bus.objects import BusObject
from ledctld.vocabulary import names

# A little over 1/30 s, so that no second holds 31 signals even as a listener times them.
INTERVAL_S = 0.036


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
        self._due: deque[_Watch] = deque()

    def watch(self, bus_object: BusObject[Any]) -> Callable[[], None]:
        """Returns what to call whenever one of the object's properties may have changed."""
        watch = self._watches[bus_object.path] = _Watch(bus_object)
        return lambda: self._look(watch)

    def unwatch(self, path: str) -> None:
        del self._watches[path]

    def flush(self) -> None:
        """At the daemon's end, sends what is still held back."""
        for watch in self._watches.values():
            self._announce(watch)

    def _look(self, watch: _Watch) -> None:
        # Compared now and not when the signal goes: a caller may read a value that is
        # gone again by then, and must still hear of its end.
        values = watch.read()
        if values == watch.values:
            return
        scheduled = bool(watch.changed)
        watch.changed.update(i for i, value in enumerate(values) if value != watch.values[i])
        watch.values = values
        if not scheduled:
            self._loop.call_at(watch.quiet_until, self._enqueue, watch)

    def _enqueue(self, watch: _Watch) -> None:
        self._due.append(watch)
        if len(self._due) == 1:
            self._loop.call_soon(self._announce_next)

    def _announce_next(self) -> None:
        """One object in each turn of the loop, so that a call never waits behind them all."""
        if self._congested():
            self._loop.call_later(INTERVAL_S, self._announce_next)
            return
        watch = self._due.popleft()
        if self._due:
            self._loop.call_soon(self._announce_next)
        if self._watches.get(watch.bus_object.path) is watch:
            self._announce(watch)

    def _announce(self, watch: _Watch) -> None:
        by_interface: dict[str, dict[str, Variant]] = {}
        for index in sorted(watch.changed):
            interface, name, prop = watch.properties[index]
            by_interface.setdefault(interface, {})[name] = Variant(
                prop.signature, watch.values[index]
            )
        watch.changed.clear()
        for interface, values in by_interface.items():
            self._send(
                Message.new_signal(
                    watch.bus_object.path,
                    names.PROPERTIES,
                    "PropertiesChanged",
                    "sa{sv}as",
                    [interface, values, []],
                )
            )
        watch.quiet_until = self._loop.time() + INTERVAL_S * len(by_interface)
