"""Owns all chips and LEDs, and moves them from one configuration to the next."""

import asyncio
from collections.abc import Iterable, Sequence

from ledctld.drivers.base import DARK
from ledctld.drivers.chip import Chip
from ledctld.lights import night
from ledctld.lights.hold_store import HoldStore
from ledctld.lights.holds import Holds
from ledctld.lights.led import Led
from ledctld.lights.level_maps import LevelMaps
from ledctld.lights.missing_levels import warn_of_missing_levels
from ledctld.lights.player import now_ns
from ledctld.lights.senses import PanelStore, Senses
from ledctld.lights.setting import NOTHING_SET, SettingStore, lit_again, resolve
from ledctld.lights.succession import Stop, Succession
from ledctld.vocabulary.errors import TRY_AGAIN, BusyError, InvalidValueError
from ledctld.vocabulary.names import HoldEnd
from ledctld.vocabulary.spec import BoardSpec, ChipSpec, KernelRef, LedSpec
from ledctld.vocabulary.text import choices, quoted
from ledctld.wires.api import Wires

# A chip on a dead bus takes seconds to fail, and must not delay the start or a reload.
_START_TIMEOUT_S = 0.5


class BoardListener:
    """Everything that the D-Bus layer needs to hear about. `bus.exports.Exports` overrides it.

    Like every listener in lights/ and drivers/, it is called only on the event loop.
    """

    def objects_changed(self) -> None:
        """Called when chips or LEDs have been added, removed or replaced."""

    def config_applied(self) -> None:
        """Called at the end of a start or a reload."""

    def chip_changed(self, chip: Chip) -> None:
        """Called when a chip's State or Error property has changed."""

    def led_changed(self, led: Led) -> None:
        """Called when any property of an LED may have changed."""

    def levels_changed(self, led: Led) -> None:
        """Called when an LED's device has opened, and has other levels than were assumed."""

    def frame_shown(self, led: Led) -> None:
        """Called when only an LED's level, lit channels or source may have changed."""

    def hold_ended(self, led: str, hold_id: int, why: HoldEnd) -> None:
        """Called when a client's hold, limit, ceiling or keep-awake request has ended."""

    def client_bound(self, client: str) -> None:
        """Called when a D-Bus client has asked for something that must end when it leaves.

        `client` is its unique bus name.
        """

    def input_needs_changed(self) -> None:
        """Called when `Senses.swallows_touch` or `Senses.needs_probing` may have changed."""


class WiringListener:
    """What the service needs to hear about the hardware. `service.daemon.Daemon` overrides it."""

    def chips_rewired(self, names: Sequence[str]) -> None:
        """Called when these chips have released their old wires, before they claim new ones."""


class Board:
    """Owns the chips and the LEDs, from the start through each reload to the stop.

    It is the listener of every Chip and Led, and passes their reports on.
    """

    def __init__(
        self,
        wires: Wires,
        store: SettingStore,
        panel_store: PanelStore | None = None,
        listener: BoardListener | None = None,
        wiring_listener: WiringListener | None = None,
        local_time: night.LocalTime = night.local_time,
        hold_store: HoldStore | None = None,
    ) -> None:
        self._wires, self._store = wires, store
        self._listener = listener or BoardListener()
        self._wiring_listener = wiring_listener or WiringListener()
        self.spec = BoardSpec()
        self._led_names: set[str] = set()  # those of `spec`
        self.generation = 0  # how many configurations have been applied completely
        self.chips: dict[str, Chip] = {}
        self.leds: dict[str, Led] = {}
        self.holds = Holds(self.leds, self._listener, hold_store or HoldStore())
        self.senses = Senses(self._listener, local_time, panel_store)

    async def apply(self, spec: BoardSpec, inherited: Iterable[ChipSpec] = ()) -> None:
        """Moves to a new configuration. Chips whose spec is unchanged are not touched.

        Each changed or removed chip is stopped in a task of its own. A new chip starts as soon as
        the old chips that had its name, LEDs or wires have stopped, so one stuck chip does not
        delay the others. `inherited` are the chips that the previous process left driven.
        """
        self.spec = spec
        self._led_names = {led.name for new in spec.chips.values() for led in new.leds}
        self._wires.configure(list(spec.chips.values()))
        leaving = [
            chip.spec
            for name, chip in self.chips.items()
            if chip.configured != spec.chips.get(name)
        ]
        leaving += [old for old in inherited if not self._keeps_its_count(old)]
        self.senses.configure(spec.auto, later={led.name for old in leaving for led in old.leds})
        stops = {old.name: asyncio.create_task(self._stop_old_chip(old)) for old in leaving}
        succession = Succession()
        for old in leaving:
            succession.add(old, stops[old.name], frees_wires=not self._stays_wired(old))
        independent, successors = [], []
        for name, new in spec.chips.items():
            if name in self.chips and name not in stops:
                continue
            has_its_wires = name in self.chips and self.chips[name].spec.wired_like(new)
            if before := succession.stops_before(new, needs_wires=not has_its_wires):
                successors.append(self._start([new], after=before))
            else:
                independent.append(new)
        await asyncio.gather(self._start(independent), *successors, *stops.values())
        self.senses.finish_start()
        self.holds.finish_start()
        self.generation += 1
        self._listener.config_applied()

    async def stop(self, restarting: bool, shutting_down: bool = False) -> None:
        """Stops every chip as its `on_stop` says.

        The lights stay as they are if the service is `restarting`. While the machine is
        `shutting_down`, kernel lights stay as they are too, instead of being handed back.
        """

        async def stop_chip(chip: Chip) -> None:
            await chip.drain()  # only then is it known which requests are confirmed
            self.holds.close(restarting)
            outputs = [self.leds[led.name].shut_down() for led in chip.spec.leds]
            if restarting or not chip.spec.leds[0].restore_on_stop:
                await chip.stop(None if restarting else outputs)
            else:
                await (chip.stop(None) if shutting_down else self._hand_back(chip))

        self.senses.close()
        await asyncio.gather(*map(stop_chip, self.chips.values()))

    def client_left(self, client: str | None) -> None:
        """Ends what lasts only as long as this client. None means that the bus has gone."""
        self.holds.client_left(client)
        self.senses.client_left(client)

    def check(self) -> None:
        """Checks every chip now, for example because a GPIO controller was unplugged."""
        for chip in self.chips.values():
            chip.check()

    def check_night(self, fade_ms: int) -> asyncio.Future[list[object]]:
        """Starts or ends night by the local time. The future is done when the chips show that."""
        return asyncio.gather(*self.senses.check_night(fade_ms))

    def apply_scene(self, name: str, fade_ms: int) -> asyncio.Future[list[object]]:
        """Applies a scene to all of its LEDs, or raises and changes none. Their fades align."""
        if name not in self.spec.scenes:
            raise InvalidValueError(
                f"there is no scene {quoted(name)}; {choices(name, self.spec.scenes)}"
            )
        entries = self.spec.scenes[name]
        for led, entry in entries.items():
            if led not in self.leds:
                raise BusyError(f"a reload is still adding {led}; {TRY_AGAIN}")
            if entry.value.amount or not self.leds[led].chip.is_left_dark:
                self.leds[led].chip.require_ok()
        start_ns = now_ns()
        return asyncio.gather(
            *(
                self.leds[led].enter_scene(entry, fade_ms, start_ns)
                for led, entry in entries.items()
            )
        )

    # The methods of ChipListener and LedListener.

    def health_changed(self, chip: Chip) -> None:
        self._listener.chip_changed(chip)
        for led in self._leds_on(chip):
            self.led_changed(led)  # On and DarkReason depend on the chip's health

    def levels_changed(self, chip: Chip) -> None:
        for spec in chip.spec.leds:
            if (led := self.leds.get(spec.name)) and led.chip is chip:
                has_other_levels = spec.levels_ma != led.spec.levels_ma
                led.move_to(spec, chip)
                led.keep_found_light()
                self.senses.add_led(led)
                if has_other_levels:
                    self._listener.levels_changed(led)
                    warn_of_missing_levels(self.spec, spec)

    def set_from_outside(self, chip: Chip, level: int) -> None:
        for led in self._leds_on(chip):
            led.set_from_outside(level)

    def job_done(self, chip: Chip) -> None:
        for led in self._leds_on(chip):
            led.player.job_done()

    def led_changed(self, led: Led) -> None:
        self._listener.led_changed(led)
        self.senses.led_changed(led)

    def frame_shown(self, led: Led) -> None:
        self._listener.frame_shown(led)
        if not led.player.level:
            self.senses.led_changed(led)  # touches are swallowed once the panel is really dark

    def _leds_on(self, chip: Chip) -> list[Led]:
        """Returns the chip's LEDs. A chip inherited from the previous process has none."""
        leds = self.leds
        return [led for spec in chip.spec.leds if (led := leds.get(spec.name)) and led.chip is chip]

    def _stays_wired(self, old: ChipSpec) -> bool:
        return old.name in self.spec.chips and self.spec.chips[old.name].wired_like(old)

    def _keeps_its_count(self, old: ChipSpec) -> bool:
        return old.name in self.spec.chips and self.spec.chips[old.name].counts_like(old)

    def _is_taken_over(self, old: ChipSpec) -> bool:
        """Tells whether a table of the new config names this kernel light's device."""
        wires = (use.wire for chip in (old, *self.spec.chips.values()) for use in chip.wires)
        own, *others = (wire for wire in wires if isinstance(wire, KernelRef))
        return any(map(own.may_be, others))

    async def _stop_old_chip(self, old: ChipSpec) -> None:
        """Stops a chip that the new config changes or removes.

        A chip that stays on the same wires is left lit, for its new driver to take over. Any other
        is made dark, because nothing would report its light afterwards. The exception is a kernel
        light, which is handed back unless another table takes it over or `on_stop` is "off".
        """
        chip = self.chips.get(old.name) or Chip(old, self._wires, self)
        if self._stays_wired(old):
            await chip.stop(None, forget_count=not self._keeps_its_count(old))
        elif not old.leds[0].is_handed_back:
            await chip.stop([DARK] * len(old.leds), release=True)
        elif self._is_taken_over(old):
            await chip.stop(None)
        else:
            await self._hand_back(chip)
        for led in old.leds:
            if led.name not in self._led_names and led.name in self.leds:
                self.holds.end_for_reload(self.leds[led.name], only_trials=False)
                self.senses.remove_led(led.name)
                self.leds.pop(led.name).shut_down()
        if old.name not in self.spec.chips:
            self.chips.pop(old.name, None)
            self._wiring_listener.chips_rewired([old.name])
        self._listener.objects_changed()

    async def _hand_back(self, chip: Chip) -> None:
        """Stops a kernel light. A backlight is left at the level that switching on would give."""
        await chip.drain()
        name = chip.spec.leds[0].name
        led = self.leds.get(name)
        setting = led.confirmed.setting if led else self._store.load(name) or NOTHING_SET

        def level_of(spec: LedSpec) -> int:
            level_maps = LevelMaps(spec)
            lit = resolve(level_maps, lit_again(level_maps, setting))
            return level_maps.white.scale.level(lit.brightness)

        await chip.hand_back(level_of)

    async def _start(self, specs: Sequence[ChipSpec], after: Sequence[Stop] = ()) -> None:
        """Starts these chips once the stops in `after` have ended.

        Returns when each chip has had its first try, or after _START_TIMEOUT_S.
        """
        for stop in after:
            await stop
        self._wiring_listener.chips_rewired([spec.name for spec in specs])
        first_tries = [self._add_chip(spec).start() for spec in specs]
        self._listener.objects_changed()
        if first_tries:
            await asyncio.wait(first_tries, timeout=_START_TIMEOUT_S)

    def _add_chip(self, spec: ChipSpec) -> Chip:
        """Makes the chip and its LEDs. An LED that exists already moves to the new chip."""
        chip = self.chips[spec.name] = Chip(spec, self._wires, self)
        for led in spec.leds:
            if led.name in self.leds:
                self.holds.end_for_reload(self.leds[led.name], only_trials=True)
                self.leds[led.name].move_to(led, chip)
            else:
                self.leds[led.name] = Led(led, chip, self._store, self)
                self.holds.resume(self.leds[led.name])
            self.senses.add_led(self.leds[led.name])
        return chip
