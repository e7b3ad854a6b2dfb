"""Reads ledctld-auto's first calls early, for a start that inherits no PanelState.

The calls stay queued, and are answered later like any other. Reading them before the LEDs are lit
keeps an idle panel from flashing.
"""

from collections.abc import Iterable
from contextlib import suppress

from dbus_next import Message

from ledctld.bus.interfaces import ATTEND, REPORT
from ledctld.lights.facts import Facts, PanelFacts, read_attend, read_report
from ledctld.vocabulary.errors import LedError


def read_early_facts(calls: Iterable[Message]) -> Facts | None:
    """Returns what the companion has reported, if anything. Invalid calls are skipped."""
    reported = None
    decided: dict[str, PanelFacts] = {}
    for call in calls:
        method = call.member, call.signature
        with suppress(LedError):
            if method == ("Report", "".join(REPORT.values())):
                reported = read_report(*call.body)
            elif method == ("Attend", ATTEND["leds"]):
                decided |= read_attend(*call.body).decided or {}
            elif method == ("HoldCeiling", "sus") and call.body[2] == "idle":
                # The companion of 0.2.0 dims with a ceiling. Treat it as a stage that is in force.
                stage = [(1, call.body[0])], 1, -1, False
                decided |= read_attend({call.path.rpartition("/")[2]: stage}).decided or {}
    return reported or (Facts(decided=decided) if decided else None)
