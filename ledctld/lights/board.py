"""All chips, LEDs and scenes, and how they follow a new configuration."""

import asyncio
from collections.abc import Callable, Iterable, Mapping

from ledctld.drivers.base import DARK
from ledctld.drivers.chip import Chip
from ledctld.lights.holds import Holds
from ledctld.lights.led import Led
from ledctld.lights.setting import SettingStore, first_setting
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec
from ledctld.vocabulary.text import choices, quoted
from ledctld.wires.api import Wires

# A chip on a dead bus takes seconds to fail, and must not hold up the rest.
_START_TIMEOUT_S = 0.5


class Board:
    def __init__(self, wires: Wires, store: SettingStore) -> None:
        self.spec = BoardSpec()
        self.chips: dict[str, Chip] = {}
        self.leds: dict[str, Led] = {}
        self.holds = Holds(self.leds)
        self.on_change: Callable[[], None] = lambda: None  # chips, LEDs or scenes came or went
        self._wires, self._store = wires, store

    async def retire(self, old: Iterable[ChipSpec], new: BoardSpec) -> None:
        """Stops the chips that the new configuration changes.

        A chip that stays on its wires is left as it is, for its new driver to take
        over. Any other goes dark first, since nothing could speak for it afterwards.
        """
        stops = []
        for spec in old:
            successor, chip = new.chips.get(spec.name), self.chips.get(spec.name)
            if successor is None or not successor.wired_like(spec):
                chip = chip or Chip(spec, self._wires)
                stops.append(chip.stop([DARK] * len(spec.leds), release=True))
            elif chip and successor != spec:
                stops.append(chip.stop(None))
        await asyncio.gather(*stops)

    async def apply(self, spec: BoardSpec) -> None:
        """Starts the chips that are new or changed. Call `retire` first."""
        old_chips, old_leds = dict(self.chips), dict(self.leds)
        self.chips.clear()
        self.leds.clear()
        started = []
        for name, chip_spec in spec.chips.items():
            if name in old_chips and old_chips[name].spec == chip_spec:
                self.chips[name] = old_chips[name]
                self.leds.update({led.name: old_leds.pop(led.name) for led in chip_spec.leds})
            else:
                started.append(self._add(chip_spec, old_leds).start())
        for led in old_leds.values():
            led.player.halt()
        self.spec = spec
        self.holds.drop_orphans()
        if started:
            await asyncio.wait(started, timeout=_START_TIMEOUT_S)
        self.on_change()

    async def stop(self, restarting: bool) -> None:
        """Obeys `on_stop`, unless a new process is about to take over the lights as they are."""
        for led in self.leds.values():
            led.player.halt()
        stops = []
        for chip in self.chips.values():
            outputs = [
                self.leds[led.name].player.resting_output() if led.keep_on_stop else DARK
                for led in chip.spec.leds
            ]
            stops.append(chip.stop(None if restarting else outputs))
        await asyncio.gather(*stops)

    def check(self) -> None:
        for chip in self.chips.values():
            chip.check()

    def apply_scene(self, name: str, fade_ms: int) -> None:
        if name not in self.spec.scenes:
            raise InvalidValueError(
                f"there is no scene {quoted(name)}; {choices(name, self.spec.scenes)}"
            )
        entries = [(self.leds[led], entry) for led, entry in self.spec.scenes[name].items()]
        for led, _ in entries:
            led.chip.require_ok()
        start_ns = round(asyncio.get_running_loop().time() * 1e9)
        for led, entry in entries:
            led.enter_scene(entry, fade_ms, start_ns)

    def _add(self, spec: ChipSpec, old_leds: Mapping[str, Led]) -> Chip:
        chip = self.chips[spec.name] = Chip(spec, self._wires)
        for led_spec in spec.leds:
            old = old_leds.get(led_spec.name)
            earlier = self._store.recall(led_spec.name) if led_spec.restore else None
            # An LED that was never set follows the config, as it would after a restart.
            if old and (earlier or old.setting != first_setting(old.spec, None)):
                earlier = old.setting
            setting = first_setting(led_spec, earlier)
            led = self.leds[led_spec.name] = Led(led_spec, chip, setting, self._store.remember)
            if old:
                led.take_over(old)
            led.player.render()
        return chip
