"""Sends PropertiesChanged: at most 20 a second for each object, and always the last change."""

import asyncio
from collections.abc import Callable
from functools import lru_cache, partial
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


class _Tracked:
    def __init__(self, bus_object: BusObject[Any]) -> None:
        self.bus_object = bus_object
        self.properties = [
            (interface.name, name, prop)
            for interface in bus_object.interfaces.values()
            for name, prop in interface.properties.items()
            if prop.emits == "true"
        ]
        self.values = [prop.get(bus_object.target) for _, _, prop in self.properties]
        self.changed: set[int] = set()
        self.quiet_until = 0.0


class Announcer:
    """Compares each object's properties with their last values, and signals the changes."""

    def __init__(self, send: Callable[[Message], None], congested: Callable[[], bool]) -> None:
        self._send, self._congested = send, congested
        self._loop = asyncio.get_running_loop()
        self._tracked: dict[str, _Tracked] = {}

    def watch(self, bus_object: BusObject[Any]) -> Callable[[], None]:
        """Returns what to call whenever one of the object's properties may have changed."""
        tracked = self._tracked[bus_object.path] = _Tracked(bus_object)
        return self._change_detector(tracked, frames_only=False)

    def watch_frames(self, path: str) -> Callable[[], None]:
        """Returns a cheaper detector, for the properties that a frame can change."""
        return self._change_detector(self._tracked[path], frames_only=True)

    def unwatch(self, path: str) -> None:
        del self._tracked[path]

    def flush(self) -> None:
        """Sends what is still held back."""
        for tracked in self._tracked.values():
            self._announce(tracked)

    def _change_detector(self, tracked: _Tracked, frames_only: bool) -> Callable[[], None]:
        getters = [
            (index, prop.get)
            for index, (_, _, prop) in enumerate(tracked.properties)
            if prop.per_frame or not frames_only
        ]
        return partial(self._detect_changes, tracked, getters)

    def _detect_changes(
        self, tracked: _Tracked, getters: list[tuple[int, Callable[[Any], object]]]
    ) -> None:
        # Compared now and not when the signal goes: a caller may read a value that is
        # gone again by then, and must still hear of its end.
        scheduled, target = bool(tracked.changed), tracked.bus_object.target
        for index, get in getters:
            if (value := get(target)) != tracked.values[index]:
                tracked.values[index] = value
                tracked.changed.add(index)
        if tracked.changed and not scheduled:
            self._loop.call_at(tracked.quiet_until, self._on_due, tracked)

    def _on_due(self, tracked: _Tracked) -> None:
        if self._congested():
            self._loop.call_later(INTERVAL_S, self._on_due, tracked)
        elif self._tracked.get(tracked.bus_object.path) is tracked:
            self._announce(tracked)

    def _announce(self, tracked: _Tracked) -> None:
        if not tracked.changed:
            return  # a flush came first
        by_interface: dict[str, list[_Change]] = {}
        for index in sorted(tracked.changed):
            interface, name, prop = tracked.properties[index]
            value = tracked.values[index]
            change = name, prop.signature, tuple(value) if isinstance(value, list) else value
            by_interface.setdefault(interface, []).append(change)
        tracked.changed.clear()
        for interface, changes in by_interface.items():
            self._send(_signal(tracked.bus_object.path, interface, *changes))
        tracked.quiet_until = self._loop.time() + INTERVAL_S * len(by_interface)


@lru_cache(maxsize=_SIGNALS_KEPT)
def _signal(path: str, interface: str, *changes: _Change) -> Message:
    """Builds the signal. It is cached, since an effect sends the same few over and over."""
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
