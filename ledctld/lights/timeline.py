"""Fades and patterns: which level is due when. Pure arithmetic on nanoseconds."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import ceil

from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError, LimitError
from ledctld.vocabulary.scale import Scale, check_share

FOREVER = -1
NS_PER_MS = 1_000_000

# Each step: ramp to this brightness in so many ms.
Pattern = Sequence[tuple[float, int]]


def check_pattern(pattern: Pattern, steady_allowed: bool = False) -> None:
    if len(pattern) > limits.PATTERN_STEPS:
        raise LimitError(
            f"the pattern has {len(pattern)} steps; the limit is {limits.PATTERN_STEPS}"
        )
    if not pattern:
        raise InvalidValueError("the pattern is empty; give at least one (brightness, ms) pair")
    values = {check_share("brightness", brightness) for brightness, _ in pattern}
    total_ms = sum(ms for _, ms in pattern)
    if total_ms < limits.PATTERN_MIN_MS and not (steady_allowed and len(values) == 1):
        raise InvalidValueError(
            f"the pattern lasts {total_ms} ms; its steps must add up to "
            f"{limits.PATTERN_MIN_MS} ms or more"
        )


class Timeline:
    """A level is shown from the moment the ramp reaches it, so a ramp's last level
    comes exactly at its end, however few levels there are."""

    def __init__(self, pattern: Pattern, repeat: int, origin: float, start_ns: int) -> None:
        self._targets = [brightness for brightness, _ in pattern]
        self._ends_ns = list(accumulate(ms * NS_PER_MS for _, ms in pattern))
        self._origin, self._start_ns = origin, start_ns
        self._period_ns = self._ends_ns[-1]
        if repeat == FOREVER and len(set(self._targets)) == 1:
            repeat = 1  # steady from then on, and in need of no timer
            self._endless = True
        else:
            self._endless = repeat == FOREVER
        self._rest_ns = None if repeat == FOREVER else start_ns + repeat * self._period_ns

    def over(self, time_ns: int) -> bool:
        return not self._endless and self._rest_ns is not None and time_ns >= self._rest_ns

    def sample(self, scale: Scale, time_ns: int) -> tuple[int, int | None]:
        """The level at that time, and the next time at which to look again."""
        time_ns = max(time_ns, self._start_ns)
        if self._rest_ns is not None and time_ns >= self._rest_ns:
            return scale.level(self._targets[-1]), None
        cycle, offset_ns = divmod(time_ns - self._start_ns, self._period_ns)
        step = bisect_right(self._ends_ns, offset_ns)
        begin_ns = self._ends_ns[step - 1] if step else 0
        length_ns = self._ends_ns[step] - begin_ns
        elapsed_ns = offset_ns - begin_ns
        first = scale.level(self._targets[step - 1] if cycle or step else self._origin)
        last = scale.level(self._targets[step])
        if first == last:
            return first, time_ns + length_ns - elapsed_ns
        marks = scale.marks
        span = marks[last] - marks[first]
        position = marks[first] + span * elapsed_ns / length_ns
        if last > first:
            level = bisect_right(marks, position, first + 1, last) - 1
            following = level + 1
        else:
            level = bisect_left(marks, position, last + 1, first)
            following = level - 1
        due_ns = min(ceil(length_ns * (marks[following] - marks[first]) / span), length_ns)
        return level, time_ns + max(due_ns - elapsed_ns, 1)
