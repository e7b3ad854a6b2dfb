"""Reads what ledctld-auto senses from its first calls, for a start that has no hand-over."""

from collections.abc import Iterable
from contextlib import suppress

from dbus_next import Message

from ledctld.bus.interfaces import ATTEND, REPORT
from ledctld.lights.senses import Attended, Facts, read_attended, read_facts
from ledctld.vocabulary.errors import LedError


def read_sensed(calls: Iterable[Message]) -> tuple[Facts | None, dict[str, Attended]]:
    """Returns the last facts reported, and the LEDs attended. It skips calls that are not valid."""
    facts = None
    attended: dict[str, Attended] = {}
    for call in calls:
        method = call.member, call.signature
        with suppress(LedError):
            if method == ("Report", "".join(REPORT.values())):
                facts = read_facts(*call.body)
            elif method == ("Attend", ATTEND["leds"]):
                attended |= read_attended(*call.body)
            elif method == ("HoldCeiling", "sus") and call.body[2] == "idle":
                # In an upgrade from 0.2.0, whose companion takes a ceiling for a stage.
                stage = [(1, call.body[0])], 1, -1, False
                attended |= read_attended({call.path.rpartition("/")[2]: stage})
    return facts, attended
