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

# PWM has more levels than a fast ramp needs to show. Fifty frames a second look smooth.
_PWM_FRAME_NS = 20 * NS_PER_MS
# Three components change up to three times as often as one, so close changes share a frame.
_COLOR_FRAME_NS = 10 * NS_PER_MS


def ramp_level(
    level_maps: LevelMaps, first: int, last: int, elapsed_ns: int, length_ns: int
) -> tuple[int, int]:
    """Returns the level that is due between two levels, and the ns until it next changes."""
    spec, left_ns = level_maps.spec, length_ns - elapsed_ns
    # On a part that needs a reset for each level in this direction, a ramp would strobe.
    must_jump = spec.blinks_going_up if last > first else spec.blinks_going_down
    if first == last or must_jump:
        return last, left_ns
    marks = level_maps.full_scale.marks
    span = marks[last] - marks[first]
    position = marks[first] + span * elapsed_ns / length_ns
    if last > first:
        level = bisect_right(marks, position, first + 1, last) - 1
        following = level + 1
    else:
        level = bisect_left(marks, position, last + 1, first)
        following = level - 1
    wait_ns = ceil(length_ns * (marks[following] - marks[first]) / span) - elapsed_ns
    return level, min(max(wait_ns, _PWM_FRAME_NS if spec.under_pwm else 1), left_ns)


def ramp_output(
    level_maps: LevelMaps,
    first: Output,
    last: Output,
    elapsed_ns: int,
    length_ns: int,
    lights_at_once: bool,
) -> tuple[Output, int]:
    """Returns the output that is due between two outputs, and the ns until it next changes.

    With `lights_at_once`, a ramp from dark shows the lowest level from its start.
    """
    if changes_hue(first, last):
        return _ramp_components(level_maps, first, last, elapsed_ns, length_ns)
    # The components stay in proportion, so only the brightest needs a ramp. The others are rounded
    # from it, which keeps the hue better at low levels than separate ramps would.
    level, wait_ns = ramp_level(level_maps, first.level, last.level, elapsed_ns, length_ns)
    if lights_at_once and last.level and not level:
        # Skip the wake-up at level 1's own time, since nothing changes then.
        if last.level == 1:
            wait_ns = length_ns - elapsed_ns
        else:
            marks = level_maps.full_scale.marks
            wait_ns = ceil(length_ns * marks[2] / marks[last.level]) - elapsed_ns
        level = 1
    lit_end = last if last.level else first
    return (Output(level, lit_end.channels, lit_end.mix) if level else DARK), wait_ns


def changes_hue(first: Output, last: Output) -> bool:
    """Tells whether both outputs are lit, and their components are in different proportions."""
    return bool(first.level and last.level) and first.mix != last.mix


def _ramp_components(
    level_maps: LevelMaps, first: Output, last: Output, elapsed_ns: int, length_ns: int
) -> tuple[Output, int]:
    """Ramps red, green and blue separately, so that none overshoots or reverses.

    The LED is never dark on the way, because a falling component reaches 0 only at the end.
    """
    levels_ma = level_maps.spec.levels_ma
    currents_ma, waits_ns = [], []
    ends_ma = zip(level_maps.components_ma(first), level_maps.components_ma(last), strict=True)
    for first_ma, last_ma in ends_ma:
        first_level = _component_level(levels_ma, first_ma)
        last_level = _component_level(levels_ma, last_ma)
        level, wait_ns = ramp_level(level_maps, first_level, last_level, elapsed_ns, length_ns)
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
