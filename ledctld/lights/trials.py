"""Checks a caller's way of reaching a level, so that no trial can hog the pulse thread."""

from collections.abc import Mapping
from itertools import count

from ledctld.drivers.base import Trial
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import choices, quoted

_serials = count(1)


def read_trial(timing: Mapping[str, float], parameters: Mapping[str, float]) -> Trial:
    """`parameters` are the chip's own."""
    most: dict[str, float] = {}
    if "steps" in parameters:
        most = {
            "reset": 1,
            "laps": limits.LAPS if parameters["wraps"] else 0,
            "shutdown_ms": limits.SHUTDOWN_MS,
            "setup_us": limits.SETUP_US,
            "last_low_us": parameters["max_low_us"],
            # Wider than a configured train may be, since a trial is rare and asked for.
            "pulse_us": min(parameters["max_low_us"], 4 * limits.TRAIN_US / parameters["steps"]),
        }
    for key, value in timing.items():
        if key not in most:
            raise InvalidValueError(f"this chip has no way {quoted(key)}; {choices(key, most)}")
        if not 0 <= value <= most[key]:
            raise InvalidValueError(f"{key} {value} is out of range; valid: 0 to {most[key]:g}")
    return Trial(
        next(_serials),
        reset=bool(timing.get("reset")),
        laps=int(timing.get("laps", 0)),
        shutdown_ns=round(timing.get("shutdown_ms", 0) * 1e6),
        setup_ns=round(timing.get("setup_us", 0) * 1e3),
        pulse_ns=round(timing.get("pulse_us", 0) * 1e3),
        last_low_ns=round(timing.get("last_low_us", 0) * 1e3),
    )
