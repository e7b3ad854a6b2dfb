"""Decides which fade leads from the present light to a new setting.

A fade starts from the limited light. That is the setting, its fade and any pattern, lowered by
night and the programs' limits. Holds and ceilings are ignored, because they only cover that light
for a while, and it carries on beneath them.
"""

from ledctld.drivers.base import Output
from ledctld.lights.fades import Point, aim, fade_layer, point_at
from ledctld.lights.frames import Frame, State, frame_with
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.setting import Fade, Leg, Resolved
from ledctld.lights.status import limit_level_at
from ledctld.lights.timeline import NS_PER_MS, Layer


class FadePlanner:
    """Plans fades that start from one state at one moment. It has no side effects."""

    def __init__(self, level_maps: LevelMaps, state: State, now_ns: int) -> None:
        """`state` must not contain a fade or a pattern that has ended by `now_ns`."""
        self._level_maps, self._state, self._now_ns = level_maps, state, now_ns
        fade = self._fade = state.setting.fade
        # The parts of the fade that are still running.
        self.brightness_leg = self._if_running(fade and fade.brightness)
        self.color_leg = self._if_running(fade and fade.color)

    def light(self, with_pattern: bool = False, with_limits: bool = True) -> Frame:
        """Returns what the setting and its fade show now, without holds and ceilings."""
        state = self._state if with_pattern else self._state._replace(pattern=None)
        limits = state.limits if with_limits else ()
        return frame_with(self._level_maps, state, None, limits, self._now_ns)

    def plan(
        self,
        target: Resolved,
        brightness_ms: int | None,
        color_ms: int | None,
        start: Frame | None = None,
    ) -> tuple[Fade, Layer] | None:
        """Returns the fade to `target` and its Layer, or None if the light is to jump there.

        Each of the two times is 0 for a jump, or None to let that leg of the present fade run on. A
        leg that is asked for again, with the same target and time, also runs on. If nothing
        changes, the present Fade itself is returned. `start` replaces the light to start from.
        """
        old = self._state.resolved
        is_same_brightness = not start and _goal(target) == _goal(old)
        brightness = self._leg(self.brightness_leg, brightness_ms, is_same_brightness)
        color = self._leg(self.color_leg, color_ms, target.color == old.color)
        if not brightness and not color:
            return None
        keeps_brightness = brightness is not None and brightness is self.brightness_leg
        keeps_color = color is not None and color is self.color_leg
        is_only_color = brightness_ms is None  # it must not prolong a pattern's brightness
        if self._state.pattern and not (start or is_only_color or keeps_brightness or keeps_color):
            start = self.light(with_pattern=True)
        if start:  # this light may differ from the setting in both brightness and colour
            point, shown = self._point_of(start), start.output
            brightness, color = brightness or color, color or brightness
        else:
            point, shown = self._here(with_limits=not keeps_brightness)
        if not keeps_color and (not point.brightness or point.color == target.color):
            color = None  # a fade from dark is in the new colour from the start
        if not (first_leg := brightness or color):
            return None

        is_jump = 0 in (brightness_ms, color_ms) or target.channels != old.channels
        running, layer = self._fade, self._state.fade
        has_same_legs = brightness is self.brightness_leg and color is self.color_leg
        if running and layer and has_same_legs and not is_jump:
            return running, layer
        limit_ma = running.limit_ma if running and keeps_brightness else self._limit_ma(first_leg)
        if brightness_ms == 0:
            point = point._replace(brightness=aim(self._level_maps, target, point.color, limit_ma))
        fade = self._new_fade(point, brightness, color, limit_ma)
        return fade, fade_layer(self._level_maps, target, fade, None if is_jump else shown)

    def under_raised_limits(self, after: "FadePlanner") -> tuple[Fade, Layer]:
        """Returns the running fade with a higher aim and the same end, after a limit has risen.

        `after` is a planner for the state that has the new limits.
        """
        target, brightness, color = self._state.resolved, self.brightness_leg, self.color_leg
        first_leg = brightness or color
        assert first_leg
        point, shown = self._here(with_limits=True)
        limit_ma = after._limit_ma(first_leg)
        if not brightness:  # only the colour is fading, so the brightness returns at once
            point = point._replace(brightness=aim(self._level_maps, target, point.color, limit_ma))
        fade = self._new_fade(point, brightness, color, limit_ma)
        return fade, fade_layer(self._level_maps, target, fade, shown if brightness else None)

    def _if_running(self, leg: Leg | None) -> Leg | None:
        return leg if leg and leg.end_ns > self._now_ns else None

    def _leg(self, running: Leg | None, ms: int | None, has_same_target: bool) -> Leg | None:
        if ms is None or (running and running.ms == ms and has_same_target):
            return running
        return Leg(self._now_ns + ms * NS_PER_MS, ms) if ms else None

    def _here(self, with_limits: bool) -> tuple[Point, Output]:
        """Returns the exact point that the setting and its fade have reached, and its output."""
        free = self.light(with_limits=False)
        light = self.light() if with_limits and self._state.limits else free
        if not self._fade or light.output != free.output:
            return self._point_of(light), light.output
        target = self._state.resolved
        return point_at(self._level_maps, target, self._fade, self._now_ns), light.output

    def _point_of(self, frame: Frame) -> Point:
        """Returns the point that is exactly at a frame's level."""
        lit = self._state.resolved._replace(brightness=frame.brightness, enabled=True)
        return Point(aim(self._level_maps, lit, frame.color, None), frame.color)

    def _limit_ma(self, leg: Leg) -> float | None:
        """Returns the current that the limits will allow when this leg ends, if there are any."""
        if not self._state.limits:
            return None
        level = limit_level_at(self._level_maps, self._state, leg.end_ns)
        return self._level_maps.spec.levels_ma[level]

    def _new_fade(
        self, start: Point, brightness: Leg | None, color: Leg | None, limit_ma: float | None
    ) -> Fade:
        from_ma = self._level_maps.full_scale.current_at(start.brightness)
        from_color, top = color and start.color, self._level_maps.top
        return Fade(self._now_ns, from_ma, from_color, brightness, color, limit_ma, top)


def _goal(resolved: Resolved) -> float:
    return resolved.brightness if resolved.enabled else 0.0
