"""Computes the way that a fade takes, from the Fade in a setting.

The brightness and the colour each reach the setting at their own time. The way therefore has one
or two straight stretches: to the moment at which the earlier of the two arrives, and from there to
the end. Along a stretch, red, green and blue each change evenly in brightness.

The points of the way are exact, and are rounded to levels only to be shown. A new fade starts from
such a point, so a stream of fades makes progress even if each is too brief to reach a new level.
"""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

from ledctld.drivers.base import Output
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.setting import Fade, Resolved
from ledctld.lights.timeline import NS_PER_MS, ExactLight, Layer, Step, Timeline
from ledctld.vocabulary.colors import Color
from ledctld.vocabulary.values import Value


class Point(NamedTuple):
    """A brightness from 0 to 1 and a colour, which may lie between two levels."""

    brightness: float
    color: Color


def point_at(level_maps: LevelMaps, target: Resolved, fade: Fade, time_ns: int) -> Point:
    """Returns the point that a fade to `target` has reached at this time."""
    way = _way(level_maps, target, fade)
    for (start_ns, start), (end_ns, end) in pairwise(way):
        if time_ns < end_ns:
            return _between(
                level_maps, start, end, max(time_ns - start_ns, 0) / (end_ns - start_ns)
            )
    return way[-1][1]


def aim(level_maps: LevelMaps, target: Resolved, color: Color, limit_ma: float | None) -> float:
    """Returns the brightness at which a fade to `target` ends, in this colour, within a limit."""
    brightness = target.brightness if target.enabled else 0.0
    scale = level_maps.for_channels(target.channels, color).scale
    if not scale.top:  # black has no levels, but its brightness counts again in the next colour
        return brightness
    level = scale.level(brightness)
    return scale.marks[level if limit_ma is None else min(level, scale.nearest_level(limit_ma))]


def fade_layer(
    level_maps: LevelMaps, target: Resolved, fade: Fade, shown: Output | None = None
) -> Layer:
    """Returns the Layer that shows a fade to `target`.

    `shown` is the output at the fade's start, which stays until the fade reaches another level.
    Without it, the fade's exact start is rounded to a level, away from the target.
    """
    way = _way(level_maps, target, fade)
    brightness, color = way[0][1]
    level_map = level_maps.for_channels(target.channels, color)
    if shown is None:
        shown = level_map.output(_level_passed(level_map.scale.marks, brightness, way[1][1]))
    reached_ma = level_map.scale.current_at(brightness)
    red, green, blue = (reached_ma * share for share in level_map.mix)
    origin = Step(Value("brightness", brightness), color, reached_ma=(red, green, blue))
    if level_maps.spec.rgb:
        origin = origin._replace(exact=ExactLight(level_maps.components_ma(shown), shown.channels))
    elif shown.level:
        origin = origin._replace(value=Value("level", shown.level))
    steps = [
        Step(Value("brightness", point.brightness), point.color, (end_ns - start_ns) / NS_PER_MS)
        for (start_ns, _), (end_ns, point) in pairwise(way)
    ]
    return Layer("fade", Timeline(steps, 1, origin, fade.start_ns))


def _way(level_maps: LevelMaps, target: Resolved, fade: Fade) -> list[tuple[int, Point]]:
    """Returns the two or three points at which the stretches of a fade begin and end, by time."""
    start = Point(level_maps.full_scale.position_of(fade.from_ma), fade.from_color or target.color)
    end = Point(aim(level_maps, target, target.color, fade.limit_ma), target.color)
    ends_ns = sorted({leg.end_ns for leg in (fade.brightness, fade.color) if leg})
    way = [(fade.start_ns, start), (ends_ns[-1], end)]
    if len(ends_ns) == 2:
        share = (ends_ns[0] - fade.start_ns) / (ends_ns[1] - fade.start_ns)
        if fade.color and fade.color.end_ns == ends_ns[0]:
            corner = Point(_between(level_maps, start, end, share).brightness, end.color)
        else:
            color = _mixed(level_maps, start.color, end.color, share)
            corner = Point(aim(level_maps, target, color, fade.limit_ma), color)
        way.insert(1, (ends_ns[0], corner))
    return way


def _between(level_maps: LevelMaps, start: Point, end: Point, share: float) -> Point:
    """Returns the point at this share of a stretch. The brighter end weighs more in its colour."""
    brightness = start.brightness + (end.brightness - start.brightness) * share
    weight = share * end.brightness / brightness if brightness else share
    return Point(brightness, _mixed(level_maps, start.color, end.color, min(weight, 1.0)))


def _mixed(level_maps: LevelMaps, first: Color, last: Color, weight: float) -> Color:
    """Mixes two colours so that each component's brightness moves by `weight`, from 0 to 1."""
    if first == last:
        return last
    power = level_maps.spec.color_gamma / level_maps.spec.gamma
    red, green, blue = (
        float(((1 - weight) * a**power + weight * b**power) ** (1 / power))
        for a, b in zip(first, last, strict=True)
    )
    return red, green, blue


def _level_passed(marks: list[float], brightness: float, towards: Point) -> int:
    """Rounds a brightness to a level: down if the fade rises to `towards`, and otherwise up.

    `marks` has the brightness of each level.
    """
    if towards.brightness >= brightness:
        return bisect_right(marks, brightness * (1 + 1e-9)) - 1
    return min(bisect_left(marks, brightness * (1 - 1e-9)), len(marks) - 1)
