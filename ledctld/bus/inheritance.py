"""Reads what is idle from the calls that have come before the lights are started."""

from collections.abc import Iterable

from dbus_next import Message

from ledctld.bus.interfaces import WATCHES
from ledctld.lights.attendant import Watch, read_watch
from ledctld.vocabulary import names


def watches_in(calls: Iterable[Message]) -> dict[str, Watch]:
    """By the LED's path. Raises LedError for a bad call."""
    watches: dict[str, Watch] = {}
    for call in calls:
        if (call.member, call.signature) == ("Attend", WATCHES):
            watches |= {names.led_path(name): read_watch(raw) for name, raw in call.body[0].items()}
        # In an upgrade the companion of 0.2.0 still runs, and it takes a ceiling for each stage.
        elif (call.member, call.signature) == ("HoldCeiling", "sus") and call.body[2] == "idle":
            watches[call.path] = read_watch(([(1, call.body[0])], 1, -1, False))
    return watches
