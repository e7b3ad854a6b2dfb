"""Owns one LED's setting, and turns each request into a pending edit of it."""

import asyncio
from collections.abc import Callable, Iterable

from ledctld.drivers.chip import Chip, Waiter
from ledctld.lights.frames import Frame, State, ceiling, frame_at
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.overrides import Key, Overrides, OverridesEdit, in_force, woken
from ledctld.lights.patterns import Pattern
from ledctld.lights.pending_writes import Edit, PendingReply, PendingWrites, Request
from ledctld.lights.player import Player, now_ns
from ledctld.lights.scale import check_share
from ledctld.lights.setting import Setting, SettingStore, first_setting, fit_channels
from ledctld.lights.status import effect_name, is_on
from ledctld.lights.timeline import Layer, Step
from ledctld.lights.transitions import Transitions
from ledctld.vocabulary.colors import Color, parse_color
from ledctld.vocabulary.errors import UnavailableError
from ledctld.vocabulary.names import Effect
from ledctld.vocabulary.spec import LedSpec, SceneEntry
from ledctld.vocabulary.values import Value, parse_target


class Led:
    """Takes the requests for one LED, and keeps its chip showing the result."""

    player: Player

    def __init__(self, spec: LedSpec, chip: Chip, store: SettingStore) -> None:
        self.source, self.is_on = "setting", False
        self.effect: Effect = ""
        self.room: float | None = None  # the brightness that suits the room's light
        self.on_change: Callable[[], None] = lambda: None  # a property may have changed
        self.on_frame: Callable[[], None] = lambda: None  # only the level or the source may have
        self.on_state: Callable[[], None] = lambda: None  # a request counts, or it has gone dark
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
        state = self._writes.intended
        return frame_at(self.level_maps, state, state.layers, time_ns)

    @property
    def overrides(self) -> Overrides:
        """Returns the table as it will be once every pending request is confirmed."""
        return self._writes.intended.overrides

    @property
    def confirmed(self) -> State:
        return self._writes.state

    def is_under(self, key: Key) -> bool:
        """Tells whether idle, daylight or night is in force."""
        return in_force(self._writes.state.overrides, key, self.setting.automatic)

    def ceiling(self, source: str, value: Value, fade_ms: int, caps_holds: bool = False) -> Layer:
        """Makes a ceiling that sinks from the light that it will cap."""
        state, time_ns = self._writes.intended, now_ns()
        layers = [layer for layer in state.layers if layer.is_ceiling or caps_holds]
        level = frame_at(self.level_maps, state, layers, time_ns).output.level
        layer = ceiling(source, level, self.level_maps, Step(value, ms=fade_ms), time_ns)
        return layer._replace(caps_holds=caps_holds)

    def override(self, edit: OverridesEdit) -> PendingReply:
        """Edits the table, also on a chip that is away. The reply waits for the wires."""
        done: PendingReply = asyncio.get_running_loop().create_future()
        request = self._writes.plan(lambda t: t.override(edit), now_ns(), is_write=False)
        self._enqueue(request, lambda _: done.set_result(None))
        return done

    def wake(self) -> PendingReply | None:
        time_ns = now_ns()
        return (
            self.override(lambda table: woken(table, time_ns)) if "idle" in self.overrides else None
        )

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
        return self._submit(lambda t: t.switch(state, ms), is_write=not ms)

    def fade(self, brightness: float, ms: int) -> PendingReply:
        target = check_share("brightness", brightness)
        return self._submit(lambda t: t.set_brightness(target, ms), is_write=False)

    def follow(self, brightness: float, ms: int) -> PendingReply:
        target = check_share("brightness", brightness)
        self.chip.require_ok()
        self.room = target
        return self.follow_room(ms)

    def follow_room(self, ms: int) -> PendingReply:
        """Goes to the room's brightness, unless in daylight; also on a chip that is away."""
        room = None if "daylight" in self.overrides else self.room
        request = self._writes.plan(lambda t: t.follow(room, ms), now_ns(), is_write=False)
        return self._enqueue(request._replace(is_transient=True))

    def set_automatic(self, automatic: bool) -> asyncio.Future[tuple[object, object]]:
        self._submit_unconfirmed(lambda t: t.set_automatic(automatic), now_ns())
        return asyncio.gather(self.follow_room(ms=0), self.refresh())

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

    def refresh(self) -> PendingReply:
        """Shows the topmost layer. Never fails: a chip that is away gets it on its return."""
        done: PendingReply = asyncio.get_running_loop().create_future()
        self.player.render(now_ns(), lambda _: done.set_result(None))
        self._announce()
        return done

    def resume(self, is_manual: bool) -> None:
        """Takes over from the last process whether a person has set the brightness."""
        self._writes.state = self._writes.state._replace(is_manual=is_manual)

    def move_to(self, spec: LedSpec, chip: Chip) -> None:
        """Moves to a new chip, once a reload has stopped the old one. Effects and holds go on."""
        self.player.halt()
        self.on_change = self.on_frame = lambda: None  # it will be announced as a new object
        was_saved = self.spec.restore
        table = {
            key: entry._replace(layer=layer._replace(channels=fit_channels(spec, layer.channels)))
            if (layer := entry.layer)
            else entry
            for key, entry in self.overrides.items()
        }
        self._attach(spec, chip, self._writes.state._replace(overrides=table))
        # What was saved before `restore = false` is stale, and must not come back.
        starts_saving = spec.restore and not was_saved
        if starts_saving and (self._writes.state.chosen or self._store.load(spec.name)):
            self._store.save(spec.name, self.setting)

    def shut_down(self) -> None:
        """Ends every timer, effect and hold for good, once the chip takes no more requests."""
        self.player.halt()
        self._writes.state = State(self.setting, self._writes.state.chosen)
        self._announce()

    def _transitions(self, state: State, time_ns: int) -> Transitions:
        return Transitions(self.level_maps, state, time_ns, self.room)

    def _attach(self, spec: LedSpec, chip: Chip, old: State | None) -> None:
        self.spec, self.chip, self.level_maps = spec, chip, LevelMaps(spec)
        earlier = old.setting if old and old.chosen else None
        if spec.restore and not old:
            earlier = self._store.load(spec.name)
        state = State(first_setting(self.level_maps, earlier), earlier is not None)
        self._writes.state = (
            old._replace(setting=state.setting, chosen=state.chosen) if old else state
        )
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

    def _enqueue(self, request: Request, waiter: Waiter | None = None) -> PendingReply:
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
        self.player.render(request.time_ns, settled if request.is_write else waiter)
        if not request.is_write:
            writes.confirm_until_a_write()
            self._announce()
        return request.reply

    def _save(self, request: Request) -> None:
        if self.spec.restore:
            save = self._store.save_later if request.is_transient else self._store.save
            save(self.spec.name, request.outcome.setting)

    def _announce(self) -> None:
        time_ns = now_ns()
        state = self._writes.state.at(time_ns)
        layers = state.layers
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
        self.on_state()

    def _end_effect(self) -> None:
        """Announces an effect's end, but only once its last level is on the wires."""
        self.player.render(now_ns(), lambda _: self._announce())

    def _on_wires(self, frame: Frame | None) -> None:
        if frame and not self._writes.pending:
            self.source = frame.source
        self.on_frame()
        if not self.player.level:
            self.on_state()
