"""Takes the requests for one LED, and keeps its chip showing the result."""

import asyncio
from collections.abc import Callable, Iterable
from typing import Protocol

from ledctld.drivers.base import DARK, Output
from ledctld.drivers.chip import Chip, Waiter
from ledctld.lights import status
from ledctld.lights.frames import Frame, State, frame_at, frame_with
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import AutoCap, Cap, CapKind, Overrides, OverridesEdit
from ledctld.lights.patterns import Pattern
from ledctld.lights.pending_writes import Edit, PendingReply, PendingWrites, Request
from ledctld.lights.player import Player, now_ns
from ledctld.lights.scale import check_share
from ledctld.lights.setting import (
    NOTHING_SET,
    Resolved,
    SettingStore,
    lit_again,
    resolve,
    with_value,
)
from ledctld.lights.transitions import Transitions
from ledctld.vocabulary.colors import Color, parse_color
from ledctld.vocabulary.errors import UnavailableError
from ledctld.vocabulary.names import DarkReason, Effect
from ledctld.vocabulary.spec import LedSpec, SceneEntry
from ledctld.vocabulary.values import Target, Value, parse_target


class LedListener(Protocol):
    """What an Led tells its Board, on the event loop."""

    def led_changed(self, led: "Led") -> None:
        """Called when a request is confirmed or rolled back, or an effect ends."""

    def frame_shown(self, led: "Led") -> None:
        """Called after each frame. Only the level, the lit channels or the source have changed."""


def _is_set_dark(state: State) -> bool:
    return not (state.pattern or (state.resolved.enabled and state.resolved.is_lit_when_enabled))


class Led:
    """One LED. It passes each request to Transitions, and queues the result in PendingWrites.

    A request method raises at once if the request is bad. Otherwise it returns a future, which is
    done when the request is confirmed or refused.

    A request that sets a new light, such as `change` or `play`, also raises while the chip is not
    ok. Overrides, `stop` and automatic changes are accepted even then, and show when the chip
    returns.
    """

    def __init__(
        self, spec: LedSpec, chip: Chip, store: SettingStore, listener: LedListener
    ) -> None:
        self.source = "setting"
        self.effect: Effect = ""
        self._dark_reason: DarkReason = ""
        self._ambient: float | None = None
        self._effect_end: asyncio.TimerHandle | None = None
        self._store, self._listener = store, listener
        self._use_chip(spec, chip)
        setting = (spec.restore and store.load(spec.name)) or NOTHING_SET
        state = State(setting, resolve(self.level_maps, setting)).fitted(self.level_maps)
        self._writes = PendingWrites(state, self._transitions, self._save)
        self.refresh()

    # What the LED is doing.

    @property
    def confirmed(self) -> State:
        """The LED's state as D-Bus reports it, without the requests that are still pending."""
        return self._writes.confirmed

    @property
    def intended(self) -> State:
        """The LED's state as it will be once every pending request is confirmed."""
        return self._writes.intended

    @property
    def resolved(self) -> Resolved:
        """The brightness, the colour and the channels that the confirmed setting comes to."""
        return self.confirmed.resolved

    @property
    def last_brightness(self) -> float:
        """The brightness that switching on would give, if no light sensor chooses it."""
        if self.resolved.is_lit_when_enabled:
            return self.resolved.brightness
        return resolve(
            self.level_maps, lit_again(self.level_maps, self.confirmed.setting)
        ).brightness

    @property
    def overrides(self) -> Overrides:
        """The table of overrides, including the changes of requests that are still pending."""
        return self.intended.overrides

    @property
    def ambient(self) -> float | None:
        """The brightness that suits the ambient light, or None without a sensor."""
        return self._ambient

    @property
    def enabled_channels(self) -> list[str]:
        channels = self.resolved.channels
        return sorted(self.spec.channel_sets[-1] if channels is None else channels)

    @property
    def dark_reason(self) -> DarkReason:
        # A chip that is starting is usually still lit by the previous driver or process.
        is_down = self.chip.state != "ok" and not self.chip.is_starting
        return "chip" if is_down else self._dark_reason

    @property
    def is_on(self) -> bool:
        return not self.dark_reason

    @property
    def is_changing(self) -> bool:
        """Whether a fade, a counted pattern or a limit's fade is under way, even a hidden one."""
        return self._effect_end is not None

    @property
    def limit_level(self) -> int:
        return status.limit_level(self.level_maps, self.confirmed)

    @property
    def limit_reasons(self) -> list[str]:
        return status.limit_reasons(self.level_maps, self.confirmed)

    def is_under(self, kind: AutoCap) -> bool:
        """Tells whether the cap of idle, daylight or night is in force."""
        return self.confirmed.cap(kind) is not None

    def frame_at(self, time_ns: int) -> Frame:
        state = self._writes.intended
        frame = frame_at(self.level_maps, state, time_ns)
        if self.spec.has_trigger and frame.output.level:
            is_pattern = bool(state.top_hold) or frame.source == "pattern"
            return frame._replace(output=frame.output._replace(is_pattern=is_pattern))
        return frame

    # Requests that are refused while the chip is not ok.

    def set_brightness(self, brightness: float) -> PendingReply:
        target = Value("brightness", check_share("Brightness", brightness))
        return self._submit(lambda t: t.set_value(target))

    def set_level(self, level: int) -> PendingReply:
        return self._submit(lambda t: t.set_value(Value("level", level)))

    def set_current(self, current_ma: float) -> PendingReply:
        return self._submit(lambda t: t.set_value(Value("mA", current_ma)))

    def set_enabled(self, enabled: bool) -> PendingReply:
        return self._submit(lambda t: t.set_enabled(enabled))

    def set_channels(self, names: Iterable[str]) -> PendingReply:
        return self._submit(lambda t: t.set_channels(names))

    def set_color(self, color: Color) -> PendingReply:
        return self._submit(lambda t: t.set_color(color))

    def fade_color(self, color: str, ms: int) -> PendingReply:
        return self._submit(lambda t: t.set_color(parse_color(color), ms), is_effect=bool(ms))

    def step(self, levels: int) -> PendingReply:
        """Moves up or down by so many levels. Replies with the new level, within any limit."""

        def limited_level(state: State) -> int:
            setting = state.resolved
            scale = self.level_maps.for_channels(setting.channels, setting.color).scale
            limit = status.limit_level_at(self.level_maps, state, now_ns())
            return min(scale.level(setting.brightness), limit)

        change = Value("level", levels, relative=True)
        return self._submit(lambda t: t.move(change), result=limited_level)

    def adjust(self, delta: float) -> PendingReply:
        """Adds `delta` to the brightness. Replies with the new brightness."""
        change = Value("brightness", delta, relative=True)
        return self._submit(
            lambda t: t.move(change), result=lambda state: state.resolved.brightness
        )

    def change(self, value: str, ms: int) -> PendingReply:
        return self._submit(lambda t: t.change(parse_target(value), ms), is_effect=bool(ms))

    def step_by_key(self, direction: int) -> PendingReply:
        """Moves up or down by 5%, as a brightness key does. It never makes the LED dark."""
        step = Target(Value("brightness", 0.05 if direction > 0 else -0.05, relative=True))
        return self._submit(lambda t: t.change(step, 0, stays_lit=True))

    def switch(self, state: str, ms: int) -> PendingReply:
        return self._submit(lambda t: t.switch(state, ms), is_effect=bool(ms))

    def fade(self, brightness: float, ms: int) -> PendingReply:
        target = Value("brightness", check_share("brightness", brightness))
        return self._submit(lambda t: t.set_value(target, ms), is_effect=True)

    def play(self, pattern: Pattern, repeat: int) -> PendingReply:
        return self._submit(lambda t: t.play(pattern, repeat, must_show=False), is_effect=True)

    def play_values(self, pattern: Pattern, repeat: int) -> PendingReply:
        return self._submit(lambda t: t.play(pattern, repeat, must_show=True), is_effect=True)

    # Requests that are accepted even while the chip is not ok. They show when it returns.

    def override(self, edit: OverridesEdit) -> PendingReply:
        """Changes the table of overrides. `edit` takes the old table and returns the new one.

        The reply is sent once the chip shows the result, or has failed to. The change stays in
        force either way, so the reply is never an error.
        """
        done: PendingReply = asyncio.get_running_loop().create_future()
        request = self._writes.plan(lambda t: t.override(edit), now_ns(), waits_for_hardware=False)
        self._enqueue(request, lambda _: done.set_result(None))
        return done

    def new_cap(self, kind: CapKind, reason: str, value: Value, fade_ms: int) -> Cap:
        """Returns a cap that fades down from the present light. Add it with `override`."""
        cap = Cap(kind, reason, value, start_ns=now_ns(), fade_ms=fade_ms, top=self.level_maps.top)
        state = self.intended
        hold = state.top_hold if cap.is_limit else None  # a ceiling applies beneath the holds
        frame = frame_with(self.level_maps, state, hold, state.caps_over(hold), cap.start_ns)
        return cap._replace(from_ma=self.spec.levels_ma[frame.output.level])

    def wake(self) -> PendingReply | None:
        """Ends idle dimming and restarts the idle time. Returns None without idle stages."""
        if not self.overrides.idle:
            return None
        time_ns = now_ns()
        return self.override(lambda table: table.woken(time_ns))

    def set_from_outside(self, level: int) -> None:
        """Sets the level that another program has written to a backlight, as `ledctl set` would.

        A request of ours that is still pending is newer, and wins.
        """
        if self._writes.is_empty:
            target = Target(Value("level", level))
            self._submit_in_any_case(lambda t: t.change(target, 0), now_ns())

    def set_ambient(self, brightness: float | None) -> None:
        """Notes the brightness that suits the ambient light. The LED does not change yet."""
        self._ambient = brightness

    def follow_ambient(self, ms: int) -> PendingReply:
        """Goes to the brightness that suits the ambient light, except in daylight."""
        target = None if self.overrides.daylight else self._ambient
        request = self._writes.plan(
            lambda t: t.follow(target, ms), now_ns(), waits_for_hardware=False
        )
        return self._enqueue(request._replace(is_transient=True))

    def set_automatic(self, automatic: bool) -> asyncio.Future[tuple[object, object]]:
        self._submit_in_any_case(lambda t: t.set_automatic(automatic), now_ns())
        return asyncio.gather(self.follow_ambient(ms=0), self.refresh())

    def forget(self) -> asyncio.Future[tuple[object, object]]:
        """Drops the setting, so that the configured values apply again."""
        self._submit_in_any_case(Transitions.forget, now_ns())
        if self._store.load(self.spec.name):  # it may be from before `restore = false`
            self._store.save(self.spec.name, NOTHING_SET)
        return asyncio.gather(self.follow_ambient(ms=0), self.refresh())

    def enter_scene(self, entry: SceneEntry, ms: int, start_ns: int) -> PendingReply:
        """Applies a scene's entry. It never raises, so that a scene is never half applied.

        Board checks beforehand that every chip of the scene is ok.
        """
        return self._submit_in_any_case(lambda t: t.enter_scene(entry, ms), start_ns)

    def stop(self) -> asyncio.Future[tuple[object, object]]:
        """Ends the running pattern, or else the fade.

        This works even while the chip is not ok, so that an unwanted effect does not show again
        when the chip returns.
        """
        stopped = self._submit_in_any_case(Transitions.stop, now_ns())
        return asyncio.gather(stopped, self.refresh())

    def refresh(self) -> PendingReply:
        """Renders the present frame. Replies, without an error, once the write has been tried."""
        done: PendingReply = asyncio.get_running_loop().create_future()
        self.player.render(now_ns(), lambda _: done.set_result(None))
        self._announce()
        return done

    # Starting, reloading and stopping.

    def resume(self, is_manual: bool) -> None:
        """Restores, after a restart, whether a user has overruled the light sensor.

        That flag is `State.is_manual`. While it is set, the brightness follows the sensor again
        only after a real change of the ambient light.
        """
        self._writes.replace_confirmed(self.confirmed._replace(is_manual=is_manual))

    def move_to(self, spec: LedSpec, chip: Chip) -> None:
        """Takes a new spec. Effects and holds go on.

        `chip` is a new one after a reload has stopped the old one, or the same one if its device
        has opened with other levels.
        """
        self.player.halt()
        was_saved, old = self.spec.restore, self.confirmed._replace(overrides=self.overrides)
        self._use_chip(spec, chip)
        self._writes.replace_confirmed(old.fitted(self.level_maps))
        self.refresh()
        if spec.restore and not was_saved:  # what was saved before `restore = false` is stale
            self._store.save(spec.name, old.setting)

    def keep_found_light(self) -> None:
        """Makes the brightness that a backlight was found at its saved setting, if it has none.

        Otherwise the next boot would take over whatever idle or night had left. A dark backlight is
        not saved, so that it does not stay dark for good.
        """
        spec, state = self.spec, self.confirmed
        is_found = spec.is_backlight and spec.takes_found_light and spec.brightness.amount
        if is_found and spec.restore and not state.setting.brightness:
            setting = with_value(self.level_maps, state.setting, spec.brightness)
            self._writes.replace_confirmed(state._replace(setting=setting))
            self._store.save(spec.name, setting)

    def shut_down(self) -> Output:
        """Ends every effect, hold and ceiling. Call it once the chip takes no more requests.

        Returns the output to leave behind, according to `on_stop`. The limits stay in force, so
        that a stop at night or on a low battery does not make the LED brighter.
        """
        self.player.halt()
        old = self.confirmed
        limits = old.overrides.final_limits()
        self._writes.replace_confirmed(
            State(old.setting._replace(fade=None), old.resolved, overrides=limits)
        )
        self._announce()
        return self.frame_at(now_ns()).output if self.spec.keep_on_stop else DARK

    def _use_chip(self, spec: LedSpec, chip: Chip) -> None:
        self.spec, self.chip, self.level_maps = spec, chip, LevelMaps(spec)
        self.player = Player(spec, chip, self.frame_at, self._frame_shown)

    def _transitions(self, state: State, time_ns: int) -> Transitions:
        return Transitions(self.level_maps, state, time_ns, self._ambient)

    def _submit(
        self, edit: Edit, is_effect: bool = False, result: Callable[[State], object] | None = None
    ) -> PendingReply:
        """Queues a request, or raises if it is bad or the chip is not ok.

        `edit` computes the LED's next state, and `result` computes the reply's value from that
        state. With `is_effect`, the reply does not wait for the hardware. A chip that a fault has
        left dark accepts a request for dark.
        """
        request = self._writes.plan(edit, now_ns(), waits_for_hardware=not is_effect)
        if self.chip.is_left_dark and _is_set_dark(request.outcome):
            request = request._replace(waits_for_hardware=False)
        else:
            self.chip.require_ok()  # after the plan, so that a bad value is reported first
        if result:
            request = request._replace(result=result(request.outcome))
        return self._enqueue(request)

    def _submit_in_any_case(self, edit: Edit, time_ns: int) -> PendingReply:
        """Queues a request even if the chip is not ok. A failed write does not undo it."""
        return self._enqueue(self._writes.plan(edit, time_ns, waits_for_hardware=False))

    def _enqueue(self, request: Request, waiter: Waiter | None = None) -> PendingReply:
        """Makes a request's outcome the intended state, and sends its first frame to the chip.

        A request that waits for the hardware is confirmed or rolled back when the chip reports on
        that frame. For any other request, the chip's report goes to `waiter`.
        """

        def settle(error: UnavailableError | None) -> None:
            if not self._writes.is_next(request):
                return  # it was rolled back together with an earlier request
            if error:
                self._writes.roll_back(error)
                self.player.render(now_ns())  # so that the chip's retries show the confirmed state
            else:
                self._writes.confirm_next()
            self._announce()

        self._writes.add(request)
        if request.waits_for_hardware:
            self.player.render(request.time_ns, settle)
        else:
            self.player.render(request.time_ns, waiter)
            self._announce()
        return request.reply

    def _save(self, request: Request) -> None:
        if self.spec.restore:
            save = self._store.save_later if request.is_transient else self._store.save
            save(self.spec.name, request.outcome.setting)

    def _announce(self) -> None:
        """Updates the properties that are derived from the confirmed state, and reports them."""
        time_ns = now_ns()
        state = self.confirmed.at(time_ns)
        self.source = frame_at(self.level_maps, state, time_ns).source
        self.effect = status.effect_name(state)
        self._dark_reason = status.dark_reason(self.level_maps, state)
        if self._effect_end:
            self._effect_end.cancel()
            self._effect_end = None
        # An effect that is hidden by a hold produces no frames, so its end needs its own timer.
        if end_ns := status.next_end_ns(state, time_ns):
            self._effect_end = asyncio.get_running_loop().call_at(
                end_ns / 1e9 + 0.001, self._end_effect
            )
        self._listener.led_changed(self)

    def _end_effect(self) -> None:
        """Announces an effect's end, once its last level has been written to the chip."""
        self.player.render(now_ns(), lambda _: self._announce())

    def _frame_shown(self, frame: Frame | None) -> None:
        """Updates Source from the frame that the chip shows, unless a request is pending."""
        if frame and self._writes.is_empty:
            self.source = frame.source
        self._listener.frame_shown(self)
