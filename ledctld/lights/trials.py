"""Checks a caller's way of reaching a level, so that no trial can hog the pulse thread."""

from collections.abc import Mapping
from itertools import count

from ledctld.drivers.base import Trial
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import choices, quoted

_serials = count(1)


def read_trial(way: Mapping[str, float], figures: Mapping[str, float]) -> Trial:
    """`figures` are the chip's own."""
    most: dict[str, float] = {}
    if "steps" in figures:
        most = {
            "reset": 1,
            "laps": limits.LAPS if figures["wraps"] else 0,
            "shutdown_ms": limits.SHUTDOWN_MS,
            "setup_us": limits.SETUP_US,
            "last_low_us": figures["max_low_us"],
            # Wider than a configured train may be, since a trial is rare and asked for.
            "pulse_us": min(figures["max_low_us"], 4 * limits.TRAIN_US / figures["steps"]),
        }
    for key, value in way.items():
        if key not in most:
            raise InvalidValueError(f"this chip has no way {quoted(key)}; {choices(key, most)}")
        if not 0 <= value <= most[key]:
            raise InvalidValueError(f"{key} {value} is out of range; valid: 0 to {most[key]:g}")
    return Trial(
        next(_serials),
        reset=bool(way.get("reset")),
        laps=int(way.get("laps", 0)),
        shutdown_ns=round(way.get("shutdown_ms", 0) * 1e6),
        setup_ns=round(way.get("setup_us", 0) * 1e3),
        pulse_ns=round(way.get("pulse_us", 0) * 1e3),
        last_low_ns=round(way.get("last_low_us", 0) * 1e3),
    )
