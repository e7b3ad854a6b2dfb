"""Reads what is idle from the calls that have come before the lights are started."""

from collections.abc import Iterable

from dbus_next import Message

from ledctld.bus.interfaces import AUTO_STATES
from ledctld.lights.sensor_session import AutoState, read_auto_state
from ledctld.vocabulary import names


def auto_states_in(calls: Iterable[Message]) -> dict[str, AutoState]:
    """By the LED's path. Raises LedError for a bad call."""
    auto_states: dict[str, AutoState] = {}
    for call in calls:
        if (call.member, call.signature) == ("Attend", AUTO_STATES):
            auto_states |= {
                names.led_path(name): read_auto_state(raw) for name, raw in call.body[0].items()
            }
        # In an upgrade the companion of 0.2.0 still runs, and it takes a ceiling for each stage.
        elif (call.member, call.signature) == ("HoldCeiling", "sus") and call.body[2] == "idle":
            auto_states[call.path] = read_auto_state(([(1, call.body[0])], 1, -1, False))
    return auto_states
