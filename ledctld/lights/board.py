"""Holds all chips, LEDs and scenes, and moves them to a new configuration."""

import asyncio
from collections.abc import Callable, Iterable, Sequence

from ledctld.drivers.base import DARK
from ledctld.drivers.chip import Chip
from ledctld.lights.holds import Holds
from ledctld.lights.led import Led
from ledctld.lights.player import now_ns
from ledctld.lights.senses import PanelStore, Senses
from ledctld.lights.setting import SettingStore
from ledctld.vocabulary.errors import TRY_AGAIN, BusyError, InvalidValueError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec
from ledctld.vocabulary.text import choices, quoted
from ledctld.wires.api import Wires

# A chip on a dead bus takes seconds to fail, and must not hold up the rest.
_START_TIMEOUT_S = 0.5


class Board:
    """Owns the chips and the LEDs, from the start through each reload to the stop."""

    def __init__(
        self, wires: Wires, store: SettingStore, panel_store: PanelStore | None = None
    ) -> None:
        self.spec = BoardSpec()
        self.generation = 0  # how many configurations it has taken whole
        self.chips: dict[str, Chip] = {}
        self.leds: dict[str, Led] = {}
        self.holds = Holds(self.leds)
        self.senses = Senses(panel_store)
        self.on_change: Callable[[], None] = lambda: None  # chips or LEDs came or went
        self.on_applied: Callable[[], None] = lambda: None  # the last of a configuration's has
        # These chips have let go of their old wires, and have yet to take those in `spec`.
        self.on_rewired: Callable[[Iterable[str]], None] = lambda names: None
        self.on_chip_found: Callable[[], None] = lambda: None  # one that was missing is there
        self._wires, self._store = wires, store

    async def apply(self, spec: BoardSpec, inherited: Iterable[ChipSpec] = ()) -> None:
        """Replaces the chips that differ. A new one waits only for those whose place it takes.

        `inherited` are the chips that an earlier process left driven.
        """
        self.spec = spec
        self._wires.configure(list(spec.chips.values()))
        self.senses.configure(spec.auto)
        leaving = [
            chip.spec for name, chip in self.chips.items() if chip.spec != spec.chips.get(name)
        ]
        leaving += [old for old in inherited if not self._keeps_its_count(old)]
        stops = {old.name: asyncio.create_task(self._stop_old_chip(old)) for old in leaving}
        free, successions = [], []
        for name, new in spec.chips.items():
            if name in self.chips and name not in stops:
                continue
            if before := [stops[old.name] for old in leaving if self._replaces(new, old)]:
                successions.append(self._start([new], after=before))
            else:
                free.append(new)
        await asyncio.gather(self._start(free), *successions, *stops.values())
        self.generation += 1
        self.on_applied()

    async def stop(self, restarting: bool) -> None:
        """Obeys `on_stop`, unless a new process is about to take over the lights as they are."""

        async def stop_chip(chip: Chip) -> None:
            await chip.drain()  # only then is it known which writes count
            leds = [self.leds[led.name] for led in chip.spec.leds]
            self.holds.end_all()
            for led in leds:
                led.shut_down()
            kept = [
                led.frame_at(now_ns()).output if led.spec.keep_on_stop else DARK for led in leds
            ]
            await chip.stop(None if restarting else kept)

        self.senses.close()
        await asyncio.gather(*map(stop_chip, self.chips.values()))

    def client_left(self, client: str | None) -> None:
        """Ends what lasts only as long as this client. None is every client: the bus has gone."""
        self.holds.client_left(client)
        self.senses.client_left(client)

    def check(self) -> None:
        for chip in self.chips.values():
            chip.check()

    def apply_scene(self, name: str, fade_ms: int) -> asyncio.Future[list[object]]:
        if name not in self.spec.scenes:
            raise InvalidValueError(
                f"there is no scene {quoted(name)}; {choices(name, self.spec.scenes)}"
            )
        entries = self.spec.scenes[name]
        for led in entries:
            if led not in self.leds:
                raise BusyError(f"a reload is still adding {led}; {TRY_AGAIN}")
            self.leds[led].chip.require_ok()
        start_ns = now_ns()
        return asyncio.gather(
            *(
                self.leds[led].enter_scene(entry, fade_ms, start_ns)
                for led, entry in entries.items()
            )
        )

    def _stays_wired(self, old: ChipSpec) -> bool:
        return old.name in self.spec.chips and self.spec.chips[old.name].wired_like(old)

    def _keeps_its_count(self, old: ChipSpec) -> bool:
        return old.name in self.spec.chips and self.spec.chips[old.name].counts_like(old)

    def _replaces(self, new: ChipSpec, old: ChipSpec) -> bool:
        if new.name == old.name or any(a.name == b.name for a in new.leds for b in old.leds):
            return True
        return not (self._stays_wired(old) or self._keeps_its_wires(new)) and new.may_share_a_wire(
            old
        )

    def _keeps_its_wires(self, new: ChipSpec) -> bool:
        return new.name in self.chips and self.chips[new.name].spec.wired_like(new)

    async def _stop_old_chip(self, old: ChipSpec) -> None:
        """Stops a chip that a new config changes or removes.

        One that stays on its wires is left as it is, for its new driver to take over. Any other
        goes dark first, since nothing would report its light afterwards.
        """
        chip = self.chips.get(old.name) or Chip(old, self._wires)
        if self._stays_wired(old):
            await chip.stop(None, forget_count=not self._keeps_its_count(old))
        else:
            await chip.stop([DARK] * len(old.leds), release=True)
        wanted = {led.name for new in self.spec.chips.values() for led in new.leds}
        for led in old.leds:
            if led.name not in wanted and led.name in self.leds:
                self.holds.end_for_reload(self.leds[led.name], only_trials=False)
                self.senses.remove_led(led.name)
                self.leds.pop(led.name).shut_down()
        if old.name not in self.spec.chips:
            self.chips.pop(old.name, None)
            self.on_rewired([old.name])
        self.on_change()

    async def _start(
        self, specs: Sequence[ChipSpec], after: Sequence[asyncio.Task[None]] = ()
    ) -> None:
        for stop in after:
            await stop
        self.on_rewired(spec.name for spec in specs)
        tries = [self._add(spec).start() for spec in specs]
        self.on_change()
        if tries:
            await asyncio.wait(tries, timeout=_START_TIMEOUT_S)

    def _add(self, spec: ChipSpec) -> Chip:
        chip = self.chips[spec.name] = Chip(spec, self._wires)
        chip.health.on_found = self.on_chip_found
        for led in spec.leds:
            if led.name in self.leds:
                self.holds.end_for_reload(self.leds[led.name], only_trials=True)
                self.leds[led.name].move_to(led, chip)
            else:
                self.leds[led.name] = Led(led, chip, self._store)
            self.senses.add_led(self.leds[led.name])
        return chip
