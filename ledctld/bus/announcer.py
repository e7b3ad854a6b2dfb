"""Sends PropertiesChanged: at most 20 a second for each object, and always for the last change."""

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


class Watch:
    """The Announcer's record of one object: its last values, and which of them are unannounced."""

    def __init__(self, bus_object: BusObject[Any]) -> None:
        self.bus_object = bus_object
        self.properties = [
            (interface.name, name, prop)
            for interface in bus_object.interfaces.values()
            for name, prop in interface.properties.items()
            if prop.emits == "true"
        ]
        indexed = [(index, prop) for index, (_, _, prop) in enumerate(self.properties)]
        self.getters = [(index, prop.get) for index, prop in indexed]
        self.per_frame_getters = [(index, prop.get) for index, prop in indexed if prop.per_frame]
        self.values = [get(bus_object.target) for _, get in self.getters]
        self.changed: set[int] = set()
        self.quiet_until_s = 0.0


class Announcer:
    """Compares each object's properties with their last values, and signals the changes."""

    def __init__(self, send: Callable[[Message], None], congested: Callable[[], bool]) -> None:
        self._send, self._congested = send, congested
        self._loop = asyncio.get_running_loop()
        self._watches: dict[str, Watch] = {}

    def watch(self, bus_object: BusObject[Any]) -> Watch:
        """Starts watching an object. Pass the result to `compare` whenever it may have changed."""
        watch = self._watches[bus_object.path] = Watch(bus_object)
        return watch

    def unwatch(self, path: str) -> None:
        del self._watches[path]

    def compare(self, watch: Watch, per_frame_only: bool = False) -> None:
        """Notes which properties have changed, and schedules the signal.

        They are compared now, and not when the signal is sent. A client may read a value that has
        changed back by then, and it must still get a signal.
        """
        is_scheduled, target = bool(watch.changed), watch.bus_object.target
        for index, get in watch.per_frame_getters if per_frame_only else watch.getters:
            if (value := get(target)) != watch.values[index]:
                watch.values[index] = value
                watch.changed.add(index)
        if watch.changed and not is_scheduled:
            self._loop.call_at(watch.quiet_until_s, self._on_due, watch)

    def flush(self) -> None:
        """Sends every PropertiesChanged that is being delayed."""
        for watch in self._watches.values():
            self._announce(watch)

    def _on_due(self, watch: Watch) -> None:
        if self._congested():
            self._loop.call_later(INTERVAL_S, self._on_due, watch)
        elif self._watches.get(watch.bus_object.path) is watch:
            self._announce(watch)

    def _announce(self, watch: Watch) -> None:
        if not watch.changed:
            return  # `flush` has sent it already
        by_interface: dict[str, list[_Change]] = {}
        for index in sorted(watch.changed):
            interface, name, prop = watch.properties[index]
            value = watch.values[index]
            change = name, prop.signature, _as_tuples(value)
            by_interface.setdefault(interface, []).append(change)
        watch.changed.clear()
        for interface, changes in by_interface.items():
            self._send(_signal(watch.bus_object.path, interface, *changes))
        watch.quiet_until_s = self._loop.time() + INTERVAL_S * len(by_interface)


def _as_tuples(value: object) -> object:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _as_lists(value: object) -> object:
    return list(map(_as_lists, value)) if isinstance(value, tuple) else value


@lru_cache(maxsize=_SIGNALS_KEPT)
def _signal(path: str, interface: str, *changes: _Change) -> Message:
    """Builds the signal. It is cached, since an effect sends the same few over and over."""
    values = {name: Variant(signature, _as_lists(value)) for name, signature, value in changes}
    return ReusableSignal(
        path=path,
        interface=names.PROPERTIES,
        member="PropertiesChanged",
        message_type=MessageType.SIGNAL,
        signature="sa{sv}as",
        body=[interface, values, []],
    )
