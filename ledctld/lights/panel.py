"""Decides one LED's idle stage, daylight, night and automatic brightness, from plain facts.

Each decision is an edit of the LED's table of overrides, and is kept nowhere else.
"""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ledctld.lights.led import Led
from ledctld.lights.night import night_number
from ledctld.lights.overrides import Key, Override, keep_awake_reasons, with_entry, woken
from ledctld.lights.pending_writes import PendingReply
from ledctld.lights.player import now_ns
from ledctld.lights.status import holds_dark
from ledctld.lights.timeline import NS_PER_MS
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.lux import brightness_for, direction_of_change
from ledctld.vocabulary.names import HOLD_SOURCE, NIGHT_SOURCE
from ledctld.vocabulary.spec import AutoSpec
from ledctld.vocabulary.values import OFF, Value

IDLE_FADE_MS, ROOM_FADE_MS, NIGHT_FADE_MS = 1000, 600, 500
# So long before a stage, ledctld-auto is asked to look for other programs' grabs.
_PROBE_LEAD_NS = 500 * NS_PER_MS

Stages = Sequence[tuple[int, Value]]  # the ms since the last use, and the ceiling


class PanelState(NamedTuple):
    """Holds what a panel hands to the next process, so that a restart moves no wire."""

    last_use_ns: int | None = None  # None if it has no idle stages, or is being kept awake
    sensor: str = ""
    lux: float | None = None
    room: float | None = None
    daylight: bool | None = None  # whether it is lifted; None if there is none
    lifted_night: int = 0
    is_manual: bool = False


class Panel:
    """Keeps one LED's overrides in step with its [auto.LED] table, the clock and the senses."""

    def __init__(self, led: Led, on_change: Callable[["Panel"], None]) -> None:
        self.led, self.spec = led, AutoSpec()
        self.is_stage_near = False
        self._on_change = on_change
        self._stages: Stages = ()
        self._lux: float | None = None  # the last that was acted on, even if the sensor is gone
        self._due_ns: int | None = None
        self._timers: list[asyncio.TimerHandle] = []
        led.on_state = self._follow_state

    @property
    def would_swallow_a_touch(self) -> bool:
        """Tells whether the LED is dark, and a touch would light it."""
        led = self.led
        if not self.spec.swallow_touch or led.player.level or led.is_on:
            return False
        if self._is_off:
            return self.spec.touch_switches_on
        return self._is_held_dark("idle") and not (
            led.is_under("daylight") or self._is_held_dark("night")
        )

    @property
    def needs_probing(self) -> bool:
        """Tells whether it matters now if another program has grabbed the input devices."""
        return self.is_stage_near or "grab" in self.led.overrides or self._is_held_dark("idle")

    def configure(self, spec: AutoSpec, is_first: bool = False) -> None:
        """Takes a new table. The caller then tells it the stages and the lux."""
        old, self.spec = self.spec, spec
        if (old.sensor, old.curve) != (spec.sensor, spec.curve):
            self._lux = None
        if old.sensor != spec.sensor:
            self.set_room(None, too_bright=False)
        self.follow_clock(0 if is_first else NIGHT_FADE_MS, is_new=old.night != spec.night)
        self._on_change(self)

    def is_behind_the_clock(self) -> bool:
        """Tells whether a night has begun or ended. Any thread may call it."""
        entry = self.led.confirmed.overrides.get("night")
        return night_number(self.spec.night) != (entry.since if entry else 0)

    def follow_clock(self, fade_ms: int = NIGHT_FADE_MS, is_new: bool = False) -> None:
        old, night = self.led.overrides.get("night", Override()), self.spec.night
        number = night_number(night)
        if number and night and (is_new or number != old.since):
            layer = self.led.ceiling(NIGHT_SOURCE, night.limit, fade_ms, caps_holds=True)
            is_lifted = old.is_lifted and number == old.since and not night.limit.amount
            self._set("night", Override(layer, since=number, is_lifted=is_lifted))
        elif old.since and not number:
            self._set("night", None)

    def use_stages(
        self, stages: Stages, last_use_ns: int | None = None, fade_ms: int = IDLE_FADE_MS
    ) -> None:
        """Takes idle stages, and enters the one that the time since the last use has reached."""
        entry = self.led.overrides.get("idle")
        is_later = last_use_ns is not None and entry and last_use_ns > entry.since
        if stages == self._stages and not is_later:
            return
        self._stages = stages
        if not stages:
            self._set("idle", None)
        elif entry and not is_later:
            self._enter_stage(entry.since, fade_ms)
        else:
            self._enter_stage(now_ns() if last_use_ns is None else last_use_ns, fade_ms)

    def use(self, pressed: bool) -> list[PendingReply]:
        """Acts on use. Only a press switches on: the finger on an "off" button lifts later."""
        replies = [reply] if (reply := self.led.wake()) else []
        if pressed and self.spec.touch_switches_on and self._is_off:
            with suppress(LedError):
                replies.append(self.led.switch("on", 0))
        return replies

    def step(self, direction: int) -> list[PendingReply]:
        with suppress(LedError):
            # No fade: its first level would come late.
            return [self.led.change("+5%" if direction > 0 else "5%-", 0)] if self.spec.keys else []
        return []

    def block(self, reason: str) -> None:
        """Keeps the LED awake while no input could wake it. "" ends that."""
        entry = Override(keeps_awake_for=reason) if reason and self._stages else None
        if entry != self.led.overrides.get("grab"):
            time_ns = now_ns()
            self.led.override(lambda table: with_entry(woken(table, time_ns), "grab", entry))

    def see_lux(self, lux: float | None, fade_ms: int = ROOM_FADE_MS) -> None:
        """Takes the sensor's reading, or None if there is none.

        What a person has set or lifted lasts until the room really changes.
        """
        if lux is None:
            self.set_room(None, too_bright=False)
            return
        is_news = self._lux is None or bool(direction_of_change(self._lux, lux))
        if is_news:
            self._lux = lux
        limit_lux, room = self.spec.dark_above_lux, brightness_for(lux, self.spec.curve)
        self.set_room(room, limit_lux is not None and lux > limit_lux, fade_ms, is_news)
        if is_news or not self.led.intended.is_manual:
            self.led.follow_room(fade_ms)

    def set_room(
        self, room: float | None, too_bright: bool, fade_ms: int = 0, is_news: bool = False
    ) -> None:
        """Notes the room's brightness, and starts or ends daylight. It changes no setting."""
        self.led.room, old = room, self.led.overrides.get("daylight")
        if too_bright and (not old or (old.is_lifted and is_news)):
            self._set(
                "daylight", Override(self.led.ceiling(HOLD_SOURCE + "daylight", OFF, fade_ms))
            )
        elif old and not too_bright:
            self._set("daylight", None)

    def hand_over(self) -> PanelState:
        state = self.led.confirmed
        keys: tuple[Key, ...] = ("idle", "daylight", "night")
        idle, daylight, night = map(state.overrides.get, keys)
        return PanelState(
            idle.since if idle and not keep_awake_reasons(state.overrides) else None,
            self.spec.sensor,
            self._lux,
            self.led.room,
            daylight.is_lifted if daylight else None,
            night.since if night and night.is_lifted else 0,
            state.is_manual,
        )

    def resume(self, old: PanelState) -> None:
        """Goes on from where the last process was, before the first light."""
        led, night = self.led, self.led.overrides.get("night")
        if night and night.since == old.lifted_night:
            self._set("night", night._replace(is_lifted=True))
        if old.sensor == self.spec.sensor:
            self._lux = old.lux
            self.set_room(old.room, too_bright=old.daylight is not None)
            if old.daylight:
                self._set("daylight", led.overrides["daylight"]._replace(is_lifted=True))
            led.resume(is_manual=old.is_manual and led.spec.restore)

    @property
    def _is_off(self) -> bool:
        setting = self.led.intended.setting
        return not (setting.enabled and setting.brightness)

    def _is_held_dark(self, key: Key) -> bool:
        return holds_dark(self.led.level_maps, self.led.confirmed, key)

    def _set(self, key: Key, entry: Override | None) -> None:
        self.led.override(lambda table: with_entry(table, key, entry))

    def _enter_stage(self, last_use_ns: int, fade_ms: int, at_least: int = 0) -> None:
        unused_ms = (now_ns() - last_use_ns) / NS_PER_MS
        stage = max(sum(after_ms <= unused_ms for after_ms, _ in self._stages), at_least)
        if not stage or keep_awake_reasons(self.led.overrides):
            self._set("idle", Override(since=last_use_ns))
            return
        layer = self.led.ceiling(HOLD_SOURCE + "idle", self._stages[stage - 1][1], fade_ms)
        self._set("idle", Override(layer, stage=stage, since=last_use_ns))

    def _follow_state(self) -> None:
        """Times the next stage from the table, which a refused request may have rolled back."""
        table, due_ns = self.led.overrides, None
        idle = table.get("idle")
        if idle and idle.stage < len(self._stages) and not keep_awake_reasons(table):
            due_ns = idle.since + self._stages[idle.stage][0] * NS_PER_MS
        if due_ns != self._due_ns:
            self._due_ns, self.is_stage_near = due_ns, False
            while self._timers:
                self._timers.pop().cancel()
            if idle and due_ns is not None:
                call_at = asyncio.get_running_loop().call_at
                self._timers = [
                    call_at((due_ns - _PROBE_LEAD_NS) / 1e9, self._on_stage_near),
                    call_at(
                        due_ns / 1e9, self._enter_stage, idle.since, IDLE_FADE_MS, idle.stage + 1
                    ),
                ]
        self._on_change(self)

    def _on_stage_near(self) -> None:
        self.is_stage_near = True
        self._on_change(self)
