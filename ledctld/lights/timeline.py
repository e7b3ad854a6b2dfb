"""Describes fades, patterns and holds as steps in time, and finds the ramp that is under way."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from copy import copy
from itertools import accumulate
from typing import NamedTuple

from ledctld.drivers.base import Trial
from ledctld.lights.level_maps import Top
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.values import Value

FOREVER = -1
NS_PER_MS = 1_000_000


class ExactLight(NamedTuple):
    """The exact RGB currents and channels from which an effect starts in the middle of another.

    A value and a colour would be rounded to a level again, and the light could jump.
    """

    components_ma: Color
    channels: frozenset[str]


class Step(NamedTuple):
    """One step of a timeline: a ramp to `value` that takes `ms`.

    Without a colour, the setting's colour is used. This is not a relative step such as +10%, nor a
    step of a counting chip.
    """

    value: Value
    color: Color | None = None
    ms: float = 0
    # For the origin of an effect that starts from a light which the setting's colour cannot give,
    # such as the middle of a colour fade. It is in mA, so that it stays valid after a reload.
    exact: ExactLight | None = None
    # For the origin of a fade: the currents that its ramps start from, between two levels.
    reached_ma: Color | None = None


class Segment(NamedTuple):
    """The ramp from one step to the next. A length of 0 means that the light is steady."""

    start: Step
    end: Step
    elapsed_ns: int = 0
    length_ns: int = 0


def is_steady(steps: Sequence[Step]) -> bool:
    return len({(step.value, step.color) for step in steps}) == 1


class Timeline:
    """Plays steps from a start time, `repeat` times or FOREVER.

    The first ramp starts at `origin`, and each later repetition starts at the last step.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        repeat: int,
        origin: Step,
        start_ns: int,
        texts: Sequence[str] = (),
    ) -> None:
        """`repeat` is a count or FOREVER, and the first ramp starts from the value of `origin`.

        `texts` has each step's value as a client wrote it, if D-Bus is to report that.
        """
        self.steps, self.origin, self.start_ns, self.texts = steps, origin, start_ns, texts
        self._ends_ns = list(accumulate(round(step.ms * NS_PER_MS) for step in steps))
        self._is_endless = repeat == FOREVER
        if self._is_endless and is_steady(steps):
            repeat = 1  # the light never changes after the first pass, so it needs no timer
        self._steady_from_ns = None if repeat == FOREVER else start_ns + repeat * self._ends_ns[-1]

    @property
    def end_ns(self) -> int | None:
        """The time at which it ends, or None if it never does."""
        return None if self._is_endless else self._steady_from_ns

    def in_phase_with(self, old: "Timeline") -> "Timeline":
        """Returns this timeline with the start of `old`, if both repeat the same steps for ever."""
        if not (self._is_endless and old._is_endless and self.steps == old.steps):
            return self
        return Timeline(self.steps, FOREVER, old.origin, old.start_ns, self.texts)

    def in_step(self) -> "Timeline":
        """Returns this timeline for the key `in_step`: its cycles count from the clock's zero.

        A timeline that ends, or whose light never changes, is returned as it is.
        """
        if self._steady_from_ns is not None:
            return self
        return Timeline(self.steps, FOREVER, self.steps[-1], 0, self.texts)

    def with_values(self, convert: Callable[[Value], Value]) -> "Timeline":
        """Returns this timeline with the value of each step converted. It keeps its times."""
        new = copy(self)
        new.origin, *new.steps = (
            step._replace(value=convert(step.value), exact=None)
            for step in (self.origin, *self.steps)
        )
        return new

    def has_ended(self, time_ns: int) -> bool:
        end_ns = self.end_ns
        return end_ns is not None and time_ns >= end_ns

    def segment(self, time_ns: int) -> Segment:
        """Returns the ramp that is under way at this time, and how far it has got."""
        time_ns = max(time_ns, self.start_ns)
        if self._steady_from_ns is not None and time_ns >= self._steady_from_ns:
            return Segment(self.steps[-1], self.steps[-1])
        cycle, offset_ns = divmod(time_ns - self.start_ns, self._ends_ns[-1])
        index = bisect_right(self._ends_ns, offset_ns)
        begin_ns = self._ends_ns[index - 1] if index else 0
        start = self.steps[index - 1] if cycle or index else self.origin
        return Segment(
            start, self.steps[index], offset_ns - begin_ns, self._ends_ns[index] - begin_ns
        )


class Layer(NamedTuple):
    """A fade, a pattern or a hold: something that is shown in place of the setting."""

    source: str  # the value of the Source property while it shows
    timeline: Timeline
    must_show: bool = False  # it shows even if the setting's colour or channels would be dark
    rank: tuple[int, int] = (0, 0)  # a hold's priority and serial number; the highest shows
    channels: frozenset[str] | None = None  # set for a hold that ignores the setting's channels
    trial: Trial | None = None  # set for a hold of `ledctl verify`
    top: Top | None = None  # set by `fit_layer`
