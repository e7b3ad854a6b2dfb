"""Decides one LED's idle stage, daylight, night and automatic brightness.

Each decision is stored only in the LED's table of overrides, so it is confirmed or rolled back with
the LED's other requests.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from ledctld.lights.facts import Ambient, PanelFacts, Stages
from ledctld.lights.led import Led
from ledctld.lights.night import night_number
from ledctld.lights.overrides import AutoCap, Daylight, Idle, Night
from ledctld.lights.pending_writes import PendingReply
from ledctld.lights.player import now_ns
from ledctld.lights.status import keeps_dark
from ledctld.lights.timeline import NS_PER_MS
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.lux import direction_of_change
from ledctld.vocabulary.names import NIGHT_REASON
from ledctld.vocabulary.spec import AutoSpec
from ledctld.vocabulary.values import OFF

IDLE_FADE_MS, AMBIENT_FADE_MS, NIGHT_FADE_MS = 1000, 600, 500
# This long before an idle stage, ledctld-auto is asked to look for other programs' grabs.
_PROBE_LEAD_NS = 500 * NS_PER_MS


class PanelState(NamedTuple):
    """What a panel hands to the next process, so that a restart does not change the light.

    It is stored as a list, so fields may only be added at the end.
    """

    last_use_ns: int | None = None  # None if it has no idle stages, or is being kept awake
    sensor: str = ""
    lux: float | None = None
    ambient: float | None = None  # the brightness that suits `lux`
    is_daylight_lifted: bool | None = None  # None if it is not daylight
    lifted_night: int = 0  # the number of the night that the user has lifted
    is_manual: bool = False


class Panel:
    """Applies one LED's [auto.LED] table. Every LED has a Panel, even without such a table.

    It is named after its typical use, the backlight of a touch panel.
    """

    def __init__(self, led: Led, on_change: Callable[["Panel"], None]) -> None:
        """`on_change` is called when `swallows_touch`, `needs_probing` or `state` may differ."""
        self.led, self.spec = led, AutoSpec()
        self._on_change = on_change
        self._stages: Stages = ()
        self._lux: float | None = None  # the last reading that was acted on
        self._is_stage_near = False
        self._next_stage_ns: int | None = None
        self._timers: list[asyncio.TimerHandle] = []

    @property
    def swallows_touch(self) -> bool:
        """Whether a touch should be kept from other programs, because the screen is dark.

        That is so during a night whose limit allows no light, and whenever a touch would light the
        LED. It needs `swallow_touch` in the config.
        """
        led = self.led
        if not self.spec.swallow_touch or led.player.level or led.is_on:
            return False
        if self._is_kept_dark("night"):
            return True
        if self._is_off:
            return self.spec.touch_switches_on
        return self._is_kept_dark("idle") and not led.is_under("daylight")

    @property
    def needs_probing(self) -> bool:
        """Whether ledctld-auto should now look for other programs' grabs of the input devices.

        A grab would keep a touch from waking the LED. That matters just before an idle stage, while
        a stage keeps the LED dark, and while a grab that was found earlier is keeping it awake.
        """
        is_grabbed = bool(self.led.overrides.input_blocked)
        return self._is_stage_near or is_grabbed or self._is_kept_dark("idle")

    @property
    def state(self) -> PanelState:
        confirmed = self.led.confirmed
        table = confirmed.overrides
        idle, daylight, night = table.idle, table.daylight, table.night
        return PanelState(
            idle.last_use_ns if idle and not table.keep_awake_reasons else None,
            self.spec.sensor,
            self._lux,
            self.led.ambient,
            daylight.is_lifted if daylight else None,
            night.number if night and night.is_lifted else 0,
            confirmed.is_manual,
        )

    def configure(self, spec: AutoSpec, now: datetime | None, fade_ms: int = NIGHT_FADE_MS) -> None:
        """Takes a new [auto.LED] table. Call `update` with the companion's facts afterwards.

        `now` and `fade_ms` are as for `check_night`.
        """
        if spec.curve_values:  # the LED's device may have other levels than the checker assumed
            shares = map(self.led.level_maps.white.scale.nearest_brightness, spec.curve_values)
            spec = spec._replace(
                curve=tuple(zip((lux for lux, _ in spec.curve), shares, strict=True))
            )
        old, self.spec = self.spec, spec
        if (old.sensor, old.curve) != (spec.sensor, spec.curve):
            self._lux = None
        if old.sensor != spec.sensor:
            self.set_ambient(Ambient())
        self.check_night(now, fade_ms, has_new_limit=old.night != spec.night)
        self._on_change(self)

    def resume(self, old: PanelState) -> None:
        """Continues from the previous process's PanelState. Call it before the chip starts."""
        led, night = self.led, self.led.overrides.night
        if night and night.number == old.lifted_night and self._is_kept_dark("night"):
            led.override(lambda table: table.with_lifted("night", True))
        if old.sensor == self.spec.sensor:
            self._lux = old.lux
            self.set_ambient(Ambient(old.ambient, is_daylight=old.is_daylight_lifted is not None))
            if old.is_daylight_lifted:
                led.override(lambda table: table.with_lifted("daylight", True))
            led.resume(is_manual=old.is_manual and led.spec.restore)

    def check_night(
        self, now: datetime | None, fade_ms: int, has_new_limit: bool = False
    ) -> PendingReply | None:
        """Starts or ends night if the local time calls for it. Returns None if nothing changes.

        `now` is the local time, and None counts as day. A new night's limit fades in over
        `fade_ms`. `has_new_limit` says that a reload has changed `night`, so that the cap of a
        night which is already under way must be replaced.
        """
        old, night = self.led.overrides.night, self.spec.night
        number = night_number(night, now)
        same = old if old and old.number == number else None
        new = None
        if number and night:
            if same and not has_new_limit:
                return None
            cap = self.led.new_cap("night", NIGHT_REASON, night.limit, fade_ms)
            new = Night(cap, number, bool(same and same.is_lifted and not night.limit.amount))
        return self.led.override(lambda table: table._replace(night=new)) if old or new else None

    def update(self, facts: PanelFacts, last_use_ns: int | None, is_start: bool = False) -> None:
        """Acts on what the companion has reported. With `is_start`, nothing fades.

        `last_use_ns` is when an input device was last used, or None if that is not known.
        """
        self._use_stages(facts.stages, last_use_ns, 0 if is_start else IDLE_FADE_MS)
        self._set_blocked(facts.blocked)
        if not (ambient := facts.ambient):
            return
        if ambient.lux is not None:
            self._follow_reading(ambient, ambient.lux, 0 if is_start else AMBIENT_FADE_MS)
        else:
            self.set_ambient(ambient)

    def set_ambient(self, ambient: Ambient, fade_ms: int = 0, has_changed: bool = False) -> None:
        """Notes the ambient light, and starts or ends daylight. The setting is not changed.

        If a user has lifted daylight by switching the LED on, it applies again only with
        `has_changed`, which says that the ambient light has really changed.
        """
        self.led.set_ambient(ambient.brightness)
        old = self.led.overrides.daylight
        if ambient.is_daylight and (not old or (old.is_lifted and has_changed)):
            cap = self.led.new_cap("daylight", "daylight", OFF, fade_ms)
            self.led.override(lambda table: table._replace(daylight=Daylight(cap)))
        elif old and not ambient.is_daylight:
            self.led.override(lambda table: table._replace(daylight=None))

    def use(self, pressed: bool) -> list[PendingReply]:
        """Wakes the panel because someone has used an input device.

        With `touch_switches_on`, a press also switches it on. A release or a movement does not,
        because it may come from the finger that has just pressed an "off" button.
        """
        replies = [reply] if (reply := self.led.wake()) else []
        is_dark = self._is_off or self._is_kept_dark("night")
        if pressed and self.spec.touch_switches_on and is_dark:
            with suppress(LedError):
                replies.append(self.led.switch("on", 0))
        return replies

    def step(self, direction: int) -> list[PendingReply]:
        """Acts on a brightness key. There is no fade, so that the user sees the change at once."""
        if self.spec.keys:
            with suppress(LedError):
                return [self.led.step_by_key(direction)]
        return []

    def led_changed(self) -> None:
        """Sets the timers for the next idle stage, after any change of the LED.

        The time comes from the "idle" entry in the LED's table of overrides. Panel keeps no copy of
        that entry, so the timers are also right after a failed request has been rolled back.
        """
        table, due_ns = self.led.overrides, None
        idle = table.idle
        if idle and idle.stage < len(self._stages) and not table.keep_awake_reasons:
            due_ns = idle.last_use_ns + self._stages[idle.stage][0] * NS_PER_MS
        if due_ns != self._next_stage_ns:
            self._next_stage_ns, self._is_stage_near = due_ns, False
            while self._timers:
                self._timers.pop().cancel()
            if idle and due_ns is not None:
                call_at = asyncio.get_running_loop().call_at
                next_stage = idle.last_use_ns, IDLE_FADE_MS, idle.stage + 1
                self._timers = [
                    call_at((due_ns - _PROBE_LEAD_NS) / 1e9, self._note_stage_is_near),
                    call_at(due_ns / 1e9, self._enter_stage, *next_stage),
                ]
        self._on_change(self)

    @property
    def _is_off(self) -> bool:
        setting = self.led.intended.resolved
        return not (setting.enabled and setting.brightness)

    def _is_kept_dark(self, kind: AutoCap) -> bool:
        return keeps_dark(self.led.level_maps, self.led.confirmed, kind)

    def _set_idle(self, idle: Idle | None) -> None:
        self.led.override(lambda table: table._replace(idle=idle))

    def _use_stages(self, stages: Stages, last_use_ns: int | None, fade_ms: int) -> None:
        """Takes a list of idle stages, and enters the one that is due since the last use."""
        entry = self.led.overrides.idle
        is_newer_use = last_use_ns is not None and entry and last_use_ns > entry.last_use_ns
        if stages == self._stages and not is_newer_use:
            return
        self._stages = stages
        if not stages:
            self._set_idle(None)
        elif entry and not is_newer_use:
            self._enter_stage(entry.last_use_ns, fade_ms)
        else:
            self._enter_stage(now_ns() if last_use_ns is None else last_use_ns, fade_ms)

    def _enter_stage(self, last_use_ns: int, fade_ms: int, at_least: int = 0) -> None:
        """Enters the idle stage that is due, or none if the LED is being kept awake.

        A timer passes the number of its stage as `at_least`, since it can fire 1 ns early.
        """
        unused_ms = (now_ns() - last_use_ns) / NS_PER_MS
        stage = max(sum(after_ms <= unused_ms for after_ms, _ in self._stages), at_least)
        if not stage or self.led.overrides.keep_awake_reasons:
            self._set_idle(Idle(last_use_ns))
            return
        cap = self.led.new_cap("idle", "idle", self._stages[stage - 1][1], fade_ms)
        self._set_idle(Idle(last_use_ns, stage, cap))

    def _note_stage_is_near(self) -> None:
        self._is_stage_near = True
        self._on_change(self)

    def _set_blocked(self, reason: str) -> None:
        """Keeps the LED awake while no input could wake it. An empty reason ends that."""
        reason = reason if self._stages else ""
        if reason != self.led.overrides.input_blocked:
            time_ns = now_ns()
            self.led.override(lambda table: table.woken(time_ns)._replace(input_blocked=reason))

    def _follow_reading(self, ambient: Ambient, lux: float, fade_ms: int) -> None:
        """Applies a sensor's reading to daylight and to the brightness.

        If a user has set the brightness or lifted daylight, that lasts until the lux has changed by
        more than noise.
        """
        has_changed = self._lux is None or bool(direction_of_change(self._lux, lux))
        if has_changed:
            self._lux = lux
        self.set_ambient(ambient, fade_ms, has_changed)
        if has_changed or not self.led.intended.is_manual:
            self.led.follow_ambient(fade_ms)
