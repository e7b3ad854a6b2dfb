"""Computes the output in the middle of a ramp. Fades, patterns and caps all use this.

A ramp moves linearly in brightness, so its current follows the LED's gamma curve. It shows a level
from the moment that it reaches it, so the last level comes exactly at the end. A colour is three
such ramps, one for each component.
"""

from bisect import bisect_left, bisect_right
from math import ceil

from ledctld.drivers.base import DARK, Output
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.timeline import NS_PER_MS
from ledctld.vocabulary.colors import Color

# PWM has more levels than a fast ramp needs to show. Fifty frames a second look smooth.
_PWM_FRAME_NS = 20 * NS_PER_MS
# Each write to a kernel backlight sends a uevent, which costs udevd more than a frame costs us.
_BACKLIGHT_FRAME_NS = 50 * NS_PER_MS
# Three components change up to three times as often as one, so close changes share a frame.
_COLOR_FRAME_NS = 10 * NS_PER_MS


def ramp_level(
    level_maps: LevelMaps,
    first: int,
    last: int,
    elapsed_ns: int,
    length_ns: int,
    start: float | None = None,
) -> tuple[int, int]:
    """Returns the level that is due between two levels, and the ns until it next changes.

    `start` is the ramp's exact brightness at its start, if that lies between `first` and one of
    its neighbours. The level `first` is shown until the ramp reaches another.
    """
    spec, left_ns = level_maps.spec, length_ns - elapsed_ns
    # On a part that needs a reset for each level in this direction, a ramp would strobe.
    must_jump = spec.blinks_going_up if last > first else spec.blinks_going_down
    if first == last or must_jump:
        return last, left_ns
    marks = level_maps.full_scale.marks
    if start is None:
        start = marks[first]
    elif last > first:
        start = min(max(start, marks[max(first - 1, 0)]), marks[first + 1])
    else:
        start = min(max(start, marks[first - 1]), marks[min(first + 1, len(marks) - 1)])
    if not (span := marks[last] - start):
        return last, left_ns
    position = start + span * elapsed_ns / length_ns
    if last > first:
        level = bisect_right(marks, position, first + 1, last) - 1
        following = level + 1
    else:
        level = bisect_left(marks, position, last + 1, first)
        following = level - 1
    wait_ns = ceil(length_ns * (marks[following] - start) / span) - elapsed_ns
    least_ns = _BACKLIGHT_FRAME_NS if spec.is_backlight else _PWM_FRAME_NS if spec.under_pwm else 1
    return level, min(max(wait_ns, least_ns), left_ns)


def ramp_output(
    level_maps: LevelMaps,
    first: Output,
    last: Output,
    elapsed_ns: int,
    length_ns: int,
    starts: Color | None,
) -> tuple[Output, int]:
    """Returns the output that is due between two outputs, and the ns until it next changes.

    Only a fade gives `starts`, the exact brightness of red, green and blue at the start of the
    ramp. With `starts`, a ramp up from dark shows level 1 at once.
    """
    if changes_hue(first, last):
        return _ramp_components(level_maps, first, last, elapsed_ns, length_ns, starts)
    # The components stay in proportion, so only the brightest needs a ramp. The others are rounded
    # from it, which keeps the hue better at low levels than separate ramps would.
    first_level, start = first.level, None
    if starts:
        first_level, start = first_level or min(last.level, 1), max(starts)
    level, wait_ns = ramp_level(level_maps, first_level, last.level, elapsed_ns, length_ns, start)
    lit_end = last if last.level else first
    return (Output(level, lit_end.channels, lit_end.mix) if level else DARK), wait_ns


def changes_hue(first: Output, last: Output) -> bool:
    """Tells whether both outputs are lit, and their components are in different proportions."""
    return bool(first.level and last.level) and first.mix != last.mix


def _ramp_components(
    level_maps: LevelMaps,
    first: Output,
    last: Output,
    elapsed_ns: int,
    length_ns: int,
    starts: Color | None,
) -> tuple[Output, int]:
    """Ramps red, green and blue separately, so that none overshoots or reverses.

    The LED is never dark on the way, because a falling component reaches 0 only at the end.
    """
    levels_ma = level_maps.spec.levels_ma
    currents_ma, waits_ns = [], []
    ends_ma = zip(level_maps.components_ma(first), level_maps.components_ma(last), strict=True)
    for (first_ma, last_ma), start in zip(ends_ma, starts or (None,) * 3, strict=True):
        first_level = _component_level(levels_ma, first_ma)
        last_level = _component_level(levels_ma, last_ma)
        level, wait_ns = ramp_level(
            level_maps, first_level, last_level, elapsed_ns, length_ns, start
        )
        # Keep the exact current until the first change: a CAT3626 under PWM can show a weak
        # component that lies between two of the LED's levels.
        currents_ma.append(first_ma if level == first_level else levels_ma[level])
        waits_ns.append(wait_ns)
    red_ma, green_ma, blue_ma = currents_ma
    output = level_maps.output_of((red_ma, green_ma, blue_ma), first.channels | last.channels)
    return output, min(max(min(waits_ns), _COLOR_FRAME_NS), length_ns - elapsed_ns)


def _component_level(levels_ma: tuple[float, ...], current_ma: float) -> int:
    """Rounds as the drivers round a component: to the nearest level, and upward on a tie."""
    above = min(bisect_right(levels_ma, current_ma), len(levels_ma) - 1)
    midpoint_ma = (levels_ma[above - 1] + levels_ma[above]) / 2
    return above if current_ma >= midpoint_ma * (1 - 1e-12) else above - 1
