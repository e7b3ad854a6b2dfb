"""Owns one LED's setting, and turns each request into a pending edit of it."""

import asyncio
from collections.abc import Callable, Collection, Iterable
from functools import partial

from ledctld.drivers.chip import Chip
from ledctld.lights.frames import Frame, Layer, State, ceiling, frame_at
from ledctld.lights.idle import Idle
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.patterns import Pattern
from ledctld.lights.pending_writes import Edit, PendingReply, PendingWrites, Request
from ledctld.lights.player import Player, now_ns
from ledctld.lights.scale import check_share
from ledctld.lights.setting import Setting, SettingStore, first_setting, fit_channels
from ledctld.lights.status import effect_name, is_capped_dark, is_on
from ledctld.lights.timeline import Step
from ledctld.lights.transitions import Transitions
from ledctld.vocabulary.colors import Color, parse_color
from ledctld.vocabulary.errors import UnavailableError
from ledctld.vocabulary.names import HOLD_SOURCE, Effect
from ledctld.vocabulary.spec import LedSpec, SceneEntry
from ledctld.vocabulary.values import OFF, Value, parse_target


class Led:
    """Takes the requests for one LED, and keeps its chip showing the result."""

    player: Player

    def __init__(self, spec: LedSpec, chip: Chip, store: SettingStore) -> None:
        self.holds: dict[int, Layer] = {}
        self.idle = Idle(partial(self._cap, "idle"))
        self.too_bright = False  # the room is, and nobody has switched the LED on since
        self.source, self.is_on = "setting", False
        self.effect: Effect = ""
        self.on_change: Callable[[], None] = lambda: None  # a property may have changed
        self.on_frame: Callable[[], None] = lambda: None  # only the level or the source may have
        self._ceilings: dict[str, Layer] = {}  # of idle and daylight
        self._ambient: float | None = None
        self._effect_end: asyncio.TimerHandle | None = None
        self._store = store
        self._writes = PendingWrites(self._transitions, self._save)
        self._attach(spec, chip, None)

    @property
    def setting(self) -> Setting:
        return self._writes.state.setting

    @property
    def enabled_channels(self) -> list[str]:
        channels = self.setting.channels
        return sorted(self.spec.channel_sets[-1] if channels is None else channels)

    @property
    def intended(self) -> State:
        return self._writes.intended

    def frame_at(self, time_ns: int) -> Frame:
        return frame_at(self.level_maps, self._writes.intended, self._layers(), time_ns)

    @property
    def in_daylight(self) -> bool:
        return self.too_bright and self.setting.automatic

    def ceiling(self, source: str, value: Value, fade_ms: int) -> Layer:
        """Makes a ceiling that sinks from the light as it is beneath every hold."""
        ceilings = [layer for layer in self._layers() if layer.is_ceiling]
        level = frame_at(self.level_maps, self._writes.intended, ceilings, now_ns()).output.level
        return ceiling(source, level, self.level_maps, Step(value, ms=fade_ms), now_ns())

    def set_brightness(self, brightness: float) -> PendingReply:
        return self._submit(lambda t: t.set_brightness(check_share("Brightness", brightness)))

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
        return self._submit(lambda t: t.set_color(parse_color(color), ms), is_write=not ms)

    def step(self, levels: int) -> PendingReply:
        def level_of(setting: Setting) -> int:
            level_map = self.level_maps.for_channels(setting.channels, setting.color)
            return level_map.scale.level(setting.brightness)

        return self._submit(
            lambda t: t.move(Value("level", levels, relative=True)), result=level_of
        )

    def adjust(self, delta: float) -> PendingReply:
        change = Value("brightness", delta, relative=True)
        return self._submit(lambda t: t.move(change), result=lambda setting: setting.brightness)

    def change(self, value: str, ms: int) -> PendingReply:
        return self._submit(lambda t: t.change(parse_target(value), ms), is_write=not ms)

    def switch(self, state: str, ms: int) -> PendingReply:
        """Switches on or off, or toggles. Switching on also lifts idle and daylight."""
        held_dark = is_capped_dark(self.level_maps, self._ceilings.values())
        on = self._transitions(self._writes.intended, now_ns()).switches_on(state, held_dark)
        self.chip.require_ok()
        capped = self.frame_at(now_ns()) if on and self._ceilings else None
        if on:
            self.too_bright = False
            self._ceilings.clear()
        # Asked anew in the edit: after a refused write, a toggle may go the other way.
        reply = self._submit(
            lambda t: t.switch(t.switches_on(state, held_dark), ms, capped), is_write=not ms
        )
        if on:
            self.idle.wake()
        return reply

    def wake(self) -> PendingReply | None:
        was_idle = self.idle.stage
        self.idle.wake()
        return self.refresh() if was_idle else None

    def fade(self, brightness: float, ms: int) -> PendingReply:
        target = check_share("brightness", brightness)
        return self._submit(lambda t: t.set_brightness(target, ms), is_write=False)

    def follow(self, brightness: float, ms: int) -> PendingReply:
        target = check_share("brightness", brightness)
        self.chip.require_ok()
        self._ambient = target
        return self._follow_ambient(ms)

    def follow_room(self, brightness: float, too_bright: bool, ms: int) -> PendingReply:
        """Follows the light sensor, also on a chip that is away."""
        self.set_ambient(check_share("brightness", brightness), too_bright, ms)
        return self._follow_ambient(ms)

    def set_ambient(self, brightness: float | None, too_bright: bool, ms: int = 0) -> None:
        """Changes no setting."""
        self._ambient, self.too_bright = brightness, too_bright
        dark = too_bright and self._writes.intended.setting.automatic
        if dark != ("daylight" in self._ceilings):
            self._cap("daylight", OFF if dark else None, ms)

    def set_automatic(self, automatic: bool) -> asyncio.Future[tuple[object, object]]:
        self._submit_unconfirmed(lambda t: t.set_automatic(automatic), now_ns())
        self.set_ambient(self._ambient, self.too_bright)
        return asyncio.gather(self._follow_ambient(ms=0), self.refresh())

    def play(self, pattern: Pattern, repeat: int) -> PendingReply:
        return self._submit(lambda t: t.play(pattern, repeat, must_show=False), is_write=False)

    def play_values(self, pattern: Pattern, repeat: int) -> PendingReply:
        return self._submit(lambda t: t.play(pattern, repeat, must_show=True), is_write=False)

    def enter_scene(self, entry: SceneEntry, ms: int, start_ns: int) -> PendingReply:
        """Applies a scene's entry. Never raises, so a scene is never half applied."""
        return self._submit_unconfirmed(lambda t: t.enter_scene(entry, ms), start_ns)

    def stop(self) -> asyncio.Future[tuple[object, object]]:
        """Ends the effect, also on a chip that is away, or the effect would come back with it."""
        stopped = self._submit_unconfirmed(Transitions.stop, now_ns())
        return asyncio.gather(stopped, self.refresh())

    def refresh(self, result: object = None) -> PendingReply:
        """Shows the topmost layer. Cannot fail: a chip that is away gets it on its return."""
        done: PendingReply = asyncio.get_running_loop().create_future()
        self.player.render(now_ns(), lambda _: done.set_result(result))
        self._announce()
        return done

    def move_to(self, spec: LedSpec, chip: Chip) -> None:
        """Moves to a new chip after a reload, once the old one has stopped.

        The effect and the holds go on. A trial ends, since it was checked against the old chip.
        """
        self.player.halt()
        self.on_change = self.on_frame = lambda: None  # it will be announced as a new object
        was_saved = self.spec.restore
        self.holds = {
            hold_id: hold._replace(channels=fit_channels(spec, hold.channels))
            for hold_id, hold in self.holds.items()
            if not hold.trial
        }
        self._attach(spec, chip, self._writes.state)
        if spec.restore and not was_saved and self._writes.state.chosen:
            self._store.save(spec.name, self.setting)

    def shut_down(self) -> None:
        """Ends every timer, effect and hold for good, once the chip takes no more requests."""
        self.player.halt()
        self.idle.halt()
        self.holds.clear()
        self._ceilings.clear()
        self._writes.state = State(self.setting, self._writes.state.chosen)
        self._announce()

    def _layers(self) -> Collection[Layer]:
        if not self._ceilings:
            return self.holds.values()
        return [*self.holds.values(), *self._ceilings.values()]

    def _cap(self, reason: str, value: Value | None, fade_ms: int) -> None:
        if value is None:
            self._ceilings.pop(reason, None)
        else:
            self._ceilings[reason] = self.ceiling(HOLD_SOURCE + reason, value, fade_ms)
        self.refresh()

    def _follow_ambient(self, ms: int) -> PendingReply:
        room = None if self.too_bright else self._ambient
        request = self._writes.plan(lambda t: t.follow(room, ms), now_ns(), is_write=False)
        return self._enqueue(request._replace(is_transient=True))

    def _transitions(self, state: State, time_ns: int) -> Transitions:
        return Transitions(self.level_maps, state, time_ns, self._ambient)

    def _attach(self, spec: LedSpec, chip: Chip, old: State | None) -> None:
        self.spec, self.chip, self.level_maps = spec, chip, LevelMaps(spec)
        earlier = self._store.load(spec.name) if spec.restore else None
        if old and old.chosen:
            earlier = old.setting
        state = State(first_setting(self.level_maps, earlier), earlier is not None)
        self._writes.state = state._replace(effect=old.effect) if old else state
        self.player = Player(spec, chip, self.frame_at, self._on_wires)
        self.player.render(now_ns())
        self._announce()

    def _submit(
        self, edit: Edit, is_write: bool = True, result: Callable[[Setting], object] | None = None
    ) -> PendingReply:
        request = self._writes.plan(edit, now_ns(), is_write)
        self.chip.require_ok()
        if result:
            request = request._replace(result=result(request.outcome.setting))
        return self._enqueue(request)

    def _submit_unconfirmed(self, edit: Edit, time_ns: int) -> PendingReply:
        """Counts without waiting for the wires, so also on a chip that is away."""
        return self._enqueue(self._writes.plan(edit, time_ns, is_write=False))

    def _enqueue(self, request: Request) -> PendingReply:
        writes = self._writes

        def settled(error: UnavailableError | None) -> None:
            if not writes.pending or writes.pending[0] is not request:
                return  # it fell with an earlier write
            if error:
                writes.roll_back(error)
                self.player.render(now_ns())
            else:
                writes.confirm_first()
            self._announce()

        writes.pending.append(request)
        self.player.render(request.time_ns, settled if request.is_write else None)
        if not request.is_write:
            writes.confirm_until_a_write()
            self._announce()
        return request.reply

    def _save(self, request: Request) -> None:
        if self.spec.restore:
            save = self._store.save_later if request.is_transient else self._store.save
            save(self.spec.name, request.outcome.setting)

    def _announce(self) -> None:
        time_ns, layers = now_ns(), self._layers()
        state = self._writes.state.at(time_ns)
        self.source = frame_at(self.level_maps, state, layers, time_ns).source
        self.effect, self.is_on = effect_name(state), is_on(self.level_maps, state, layers)
        if self._effect_end:
            self._effect_end.cancel()
            self._effect_end = None
        # Beneath a hold, no frame would tell of the effect's end.
        if state.effect and (end_ns := state.effect.timeline.end_ns):
            self._effect_end = asyncio.get_running_loop().call_at(
                end_ns / 1e9 + 0.001, self._end_effect
            )
        self.on_change()

    def _end_effect(self) -> None:
        """Announces an effect's end, but only once its last level is on the wires."""
        self.player.render(now_ns(), lambda _: self._announce())

    def _on_wires(self, frame: Frame | None) -> None:
        if frame and not self._writes.pending:
            self.source = frame.source
        self.on_frame()
