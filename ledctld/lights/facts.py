"""Checks what ledctld-auto reports, and says what that means for each LED."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import NamedTuple

from ledctld.lights.player import now_ns
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.lux import FAILED_LUX, brightness_for
from ledctld.vocabulary.spec import AutoSpec
from ledctld.vocabulary.text import printable
from ledctld.vocabulary.values import Value

# Each idle stage: the ms since the last use of an input device, and the ceiling from then on.
Stages = Sequence[tuple[int, Value]]


class Ambient(NamedTuple):
    """What the ambient light means for one LED. The default means that there is no sensor."""

    brightness: float | None = None
    is_daylight: bool = False
    lux: float | None = None


class PanelFacts(NamedTuple):
    """All that the companion's last call means for one LED. The default means no companion."""

    stages: Stages = ()
    ambient: Ambient | None = Ambient()  # None until the sensor has been read: change nothing
    blocked: str = ""  # why no input can arrive, or ""
    unused_since_ns: int | None = None  # where the idle time starts if the daemon has no record


class Facts(NamedTuple):
    """What the companion last reported about ambient light, user input and grabs.

    Times are on CLOCK_MONOTONIC.
    """

    lux: Mapping[str, float] = {}  # by sensor; one that has not been read yet is left out
    blocked: str = ""  # why no input can arrive, or ""
    started_ns: int = 0  # when the companion started
    last_use_ns: int = 0  # 0 if the companion has seen no use

    def for_panel(self, spec: AutoSpec) -> PanelFacts:
        """Returns what these facts mean for one LED, whose [auto.LED] table is `spec`."""
        unused_since_ns = self.last_use_ns or self.started_ns or None
        return PanelFacts(spec.idle, self._ambient(spec), self.blocked, unused_since_ns)

    def _ambient(self, spec: AutoSpec) -> Ambient | None:
        lux, threshold_lux = self.lux.get(spec.sensor), spec.dark_above_lux
        if lux is None:
            # Until the first reading, a daylight that is in force must not end.
            return None if spec.sensor and threshold_lux is not None else Ambient()
        if lux == FAILED_LUX:
            return Ambient()
        is_daylight = threshold_lux is not None and lux > threshold_lux
        return Ambient(brightness_for(lux, spec.curve), is_daylight, lux)


def read_report(lux: Mapping[str, float], blocked: str, started_ns: int, last_use_ns: int) -> Facts:
    """Checks the arguments of Report. Raises InvalidValueError."""
    if not all(isfinite(each) and (each >= 0 or each == FAILED_LUX) for each in lux.values()):
        raise InvalidValueError("give each sensor's lux, or -1 for one that has failed")
    reason = printable(blocked)[: limits.REASON_CHARS]
    return Facts(lux, reason, min(started_ns, now_ns()), min(last_use_ns, now_ns()))
