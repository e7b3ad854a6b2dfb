"""Checks the timing of a caller's trial, so that no trial can hog the pulse thread."""

from collections.abc import Mapping
from itertools import count

from ledctld.drivers.base import Trial
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import choices, quoted

_serials = count(1)


def read_trial(timing: Mapping[str, float], most: Mapping[str, float]) -> Trial:
    """Checks each key of `timing` against its limit in `most`. Raises InvalidValueError."""
    for key, value in timing.items():
        if key not in most:
            raise InvalidValueError(
                f"this chip has no timing key {quoted(key)}; {choices(key, most)}"
            )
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
