"""Works out which step of a fade or a pattern is under way, and which level of it is due."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import ceil
from typing import NamedTuple

from ledctld.drivers.base import Trial
from ledctld.lights.scale import Scale
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.values import Value

FOREVER = -1
NS_PER_MS = 1_000_000


class ChannelCurrents(NamedTuple):
    """Holds the currents that a colour LED carries at one moment."""

    pairs_ma: Color
    channels: frozenset[str]


class Step(NamedTuple):
    """Says to ramp to a value in so many ms. Without a colour it has the setting's."""

    value: Value
    color: Color | None = None
    ms: int = 0
    # Of an origin that its value and colour do not give exactly.
    currents: ChannelCurrents | None = None


class Segment(NamedTuple):
    """Holds the ramp from one step to the next. One of no length is a rest."""

    start: Step
    end: Step
    elapsed_ns: int = 0
    length_ns: int = 0


def is_steady(steps: Sequence[Step]) -> bool:
    return len({(step.value, step.color) for step in steps}) == 1


class Timeline:
    """Plays steps from a start time, so many times or for ever."""

    def __init__(self, steps: Sequence[Step], repeat: int, origin: Step, start_ns: int) -> None:
        self.steps, self.origin, self._start_ns = steps, origin, start_ns
        self._ends_ns = list(accumulate(step.ms * NS_PER_MS for step in steps))
        self._endless = repeat == FOREVER
        if self._endless and is_steady(steps):
            repeat = 1  # at rest from then on, and in need of no timer
        self._rest_ns = None if repeat == FOREVER else start_ns + repeat * self._ends_ns[-1]

    @property
    def end_ns(self) -> int | None:
        """Returns the time at which it ends, or None if it never does."""
        return None if self._endless else self._rest_ns

    def over(self, time_ns: int) -> bool:
        return not self._endless and self._rest_ns is not None and time_ns >= self._rest_ns

    def segment(self, time_ns: int) -> Segment:
        time_ns = max(time_ns, self._start_ns)
        if self._rest_ns is not None and time_ns >= self._rest_ns:
            return Segment(self.steps[-1], self.steps[-1])
        cycle, offset_ns = divmod(time_ns - self._start_ns, self._ends_ns[-1])
        index = bisect_right(self._ends_ns, offset_ns)
        begin_ns = self._ends_ns[index - 1] if index else 0
        start = self.steps[index - 1] if cycle or index else self.origin
        return Segment(
            start, self.steps[index], offset_ns - begin_ns, self._ends_ns[index] - begin_ns
        )


class Layer(NamedTuple):
    """Describes a fade, a pattern or a hold."""

    source: str
    timeline: Timeline
    must_show: bool = False  # even where the setting's colour or channels would be dark
    direction: int = 0  # of the fade of a relative step
    rank: tuple[int, int] = (0, 0)  # of a hold: its priority, then its age
    channels: frozenset[str] | None = None  # of a hold that brings its own
    is_ceiling: bool = False  # a hold that only caps what is beneath every other hold
    caps_holds: bool = False  # a ceiling that also caps the holds below NIGHT_PRIORITY
    trial: Trial | None = None  # of a hold of `ledctl verify`


def ramp(scale: Scale, first: int, last: int, segment: Segment) -> tuple[int, int]:
    """Returns the level that is due, and the ns until the next.

    A level is shown from the moment the ramp reaches it, so the last comes exactly
    at the end, however few levels there are.
    """
    if first == last:
        return first, segment.length_ns - segment.elapsed_ns
    marks = scale.marks
    span = marks[last] - marks[first]
    position = marks[first] + span * segment.elapsed_ns / segment.length_ns
    if last > first:
        level = bisect_right(marks, position, first + 1, last) - 1
        following = level + 1
    else:
        level = bisect_left(marks, position, last + 1, first)
        following = level - 1
    due_ns = min(
        ceil(segment.length_ns * (marks[following] - marks[first]) / span), segment.length_ns
    )
    return level, max(due_ns - segment.elapsed_ns, 1)
