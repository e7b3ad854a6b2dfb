"""Checks what ledctld-auto reports, and brings its two kinds of call into one form, the Facts.

Since 0.4.0 the companion calls Report with raw readings, and the daemon applies the [auto.LED]
tables. The companion of 0.3.0 applied the tables itself, and calls Attend with the results. Both
calls become Facts here, so that the rest of the daemon has only one kind of input.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import isfinite
from typing import NamedTuple

from ledctld.lights.player import now_ns
from ledctld.lights.scale import check_share
from ledctld.lights.timeline import NS_PER_MS
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.lux import FAILED_LUX, brightness_for
from ledctld.vocabulary.names import led_path
from ledctld.vocabulary.spec import AutoSpec
from ledctld.vocabulary.text import printable
from ledctld.vocabulary.values import Value, parse_absolute_value

# Each idle stage: the ms since the last use of an input device, and the ceiling from then on.
Stages = Sequence[tuple[int, Value]]
# For each LED: its idle stages, the stage in force, the ambient brightness or -1, and daylight.
AttendArgument = Mapping[str, tuple[Sequence[tuple[int, str]], int, float, bool]]


class Ambient(NamedTuple):
    """What the ambient light means for one LED. The default means that there is no sensor."""

    brightness: float | None = None
    is_daylight: bool = False
    lux: float | None = None  # None if the companion gave only its conclusion


class PanelFacts(NamedTuple):
    """All that the companion's last call means for one LED."""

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
    # If not None, the companion has applied the tables itself, and these are its results by the
    # LED's object path. An LED that is left out has no idle stages and no sensor.
    decided: Mapping[str, PanelFacts] | None = None

    def for_panel(self, led: str, spec: AutoSpec) -> PanelFacts:
        """Returns what these facts mean for one LED, whose [auto.LED] table is `spec`."""
        if self.decided is not None:
            return self.decided.get(led_path(led), PanelFacts())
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


NO_COMPANION = Facts(decided={})


def read_report(lux: Mapping[str, float], blocked: str, started_ns: int, last_use_ns: int) -> Facts:
    """Checks the arguments of Report. Raises InvalidValueError."""
    if not all(isfinite(each) and (each >= 0 or each == FAILED_LUX) for each in lux.values()):
        raise InvalidValueError("give each sensor's lux, or -1 for one that has failed")
    reason = printable(blocked)[: limits.REASON_CHARS]
    return Facts(lux, reason, min(started_ns, now_ns()), min(last_use_ns, now_ns()))


def read_attend(leds: AttendArgument) -> Facts:
    """Checks the argument of Attend. Raises InvalidValueError."""
    decided = {}
    for name, (raw_stages, stage, brightness, is_daylight) in leds.items():
        stages = tuple((ms, parse_absolute_value(value)) for ms, value in raw_stages)
        rises = all(a < b for a, b in pairwise([0, *(ms for ms, _ in stages)]))
        if not (rises and stage <= len(stages) <= limits.IDLE_STAGES):
            raise InvalidValueError(
                f"give up to {limits.IDLE_STAGES} stages with rising times, and a stage among them"
            )
        ambient = Ambient(
            None if brightness == -1 else check_share("brightness", brightness), is_daylight
        )
        unused_since_ns = now_ns() - stages[stage - 1][0] * NS_PER_MS if stage else None
        decided[led_path(name)] = PanelFacts(stages, ambient, unused_since_ns=unused_since_ns)
    return Facts(decided=decided)
