"""Puts one LED's topmost layer on its chip, and paces fades and patterns.

The layers, from the top: holds, then a fade or pattern, then the setting.
"""

import asyncio
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from ledctld.drivers.base import DARK, Output
from ledctld.drivers.chip import Chip, Waiter
from ledctld.lights.setting import Setting
from ledctld.lights.timeline import Timeline
from ledctld.vocabulary.scale import Scale
from ledctld.vocabulary.spec import LedSpec
from ledctld.vocabulary.values import WHITE, Color

# An effect that is late by less than this still shows every level; beyond it, it skips ahead.
MAX_LAG_NS = 20_000_000


class Layer(NamedTuple):
    source: str
    timeline: Timeline
    rank: tuple[int, int] = (0, 0)  # of a hold: its priority, then its age
    channels: frozenset[str] | None = None  # of a hold that brings its own


class Look(NamedTuple):
    """What channels and colour make of an LED's levels."""

    scale: Scale
    channels: frozenset[str]
    mix: Color

    def output(self, level: int) -> Output:
        return Output(level, self.channels, self.mix) if level and self.channels else DARK


def make_look(spec: LedSpec, channels: frozenset[str] | None, color: Color) -> Look:
    channels = spec.channel_sets[-1] if channels is None else channels
    peak, mix = 1.0, WHITE
    if spec.rgb and channels:
        shares = [
            share * bool(pair & channels) for pair, share in zip(spec.rgb, color, strict=True)
        ]
        peak = max(shares)
        red, green, blue = (share / peak if peak else 0.0 for share in shares)
        mix = red, green, blue
    return Look(_scale(spec.levels_ma, spec.gamma, peak), channels, mix)


_scale = lru_cache(maxsize=64)(Scale)


class Player:
    def __init__(self, spec: LedSpec, chip: Chip, setting: Setting) -> None:
        self.setting = setting
        self.look = make_look(spec, setting.channels, setting.color)
        self.effect: Layer | None = None
        self.holds: dict[int, Layer] = {}
        self.source = "setting"
        self.on_change: Callable[[], None] = lambda: None
        self._spec, self._chip, self._index = spec, chip, chip.spec.leds.index(spec)
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._playhead_ns = self.now_ns()
        self._overdue_ns: int | None = None
        chip.on_wires.append(self._wires_changed)

    def now_ns(self) -> int:
        return round(self._loop.time() * 1e9)

    @property
    def level(self) -> int:
        """What is on the wires."""
        return self._chip.shown[self._index].level

    def use(self, setting: Setting) -> None:
        if (setting.channels, setting.color) != (self.setting.channels, self.setting.color):
            self.look = make_look(self._spec, setting.channels, setting.color)
        self.setting = setting

    def resting_output(self) -> Output:
        """What the setting alone shows."""
        return self.look.output(
            self.look.scale.level(self.setting.brightness) * self.setting.enabled
        )

    def position(self, under_holds: bool = True) -> float:
        """The brightness from which a new request takes over."""
        layer = self.effect if under_holds else self._top()
        time_ns = self._playhead_ns if layer is self._top() else self.now_ns()
        if layer and not layer.timeline.over(time_ns):
            return self.look.scale.marks[layer.timeline.sample(self.look.scale, time_ns)[0]]
        return self.setting.brightness * self.setting.enabled

    def fading(self) -> bool:
        effect = self.effect
        time_ns = self.now_ns() if self.holds else self._playhead_ns
        return bool(effect and effect.source == "fade" and not effect.timeline.over(time_ns))

    def render(self, waiter: Waiter | None = None, time_ns: int | None = None) -> None:
        self.halt()
        self._playhead_ns = self.now_ns() if time_ns is None else time_ns
        if self.effect and self.effect.timeline.over(self._playhead_ns):
            self.effect = None
        source = "setting"
        if layer := self._top():
            source = layer.source
            look = (
                self.look
                if layer.channels is None
                else make_look(self._spec, layer.channels, WHITE)
            )
            level, due_ns = layer.timeline.sample(look.scale, self._playhead_ns)
            output = look.output(level)
            if due_ns is not None:
                self._timer = self._loop.call_at(due_ns / 1e9, self._tick, due_ns)
        else:
            output = self.resting_output()
        self._chip.show(self._index, output, waiter)
        if source != self.source:
            self.source = source
            self.on_change()

    def halt(self) -> None:
        self._overdue_ns = None
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _top(self) -> Layer | None:
        return max(self.holds.values(), key=lambda hold: hold.rank) if self.holds else self.effect

    def _tick(self, due_ns: int) -> None:
        chip, index = self._chip, self._index
        if chip.state == "ok" and chip.wanted[index] != chip.shown[index]:
            self._overdue_ns = due_ns  # the hardware sets the pace: go on when it has caught up
        else:
            self.render(time_ns=max(due_ns, self.now_ns() - MAX_LAG_NS))

    def _wires_changed(self) -> None:
        self.on_change()
        if self._overdue_ns is not None:
            self._tick(self._overdue_ns)
