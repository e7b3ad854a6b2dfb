"""Offers org.ledctld1.Simulator, which only a daemon on simulated chips has."""

import asyncio
from collections.abc import Mapping
from typing import TypeVar

from ledctld.bus.interfaces import Manager
from ledctld.bus.objects import Interface, Method
from ledctld.sim.simulated_chip import SimulatedChip
from ledctld.sim.wires import SimWires
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import choices, quoted

T = TypeVar("T")


def simulator_interface(wires: SimWires) -> Interface[Manager]:
    def chip_of(manager: Manager, led: str) -> SimulatedChip:
        return wires.sim_chips[_find("LED", led, manager.board.leds).chip.spec.name]

    def current(manager: Manager, led: str) -> asyncio.Task[float]:
        async def read(sim_chip: SimulatedChip) -> float:
            await asyncio.sleep(sim_chip.model.settle_ns / 1e9)
            return sim_chip.led_currents_ma()[led]

        return asyncio.create_task(read(chip_of(manager, led)))

    def history(manager: Manager, led: str) -> list[list[float]]:
        chip_of(manager, led)
        return [list(entry) for entry in list(wires.history.of_led[led])]

    def unplug(manager: Manager, chip: str) -> None:
        checked = _find("chip", chip, manager.board.chips)
        wires.sim_chips[chip].unplug()
        wires.history.note(wires.sim_chips[chip])
        checked.check()  # as the kernel's hang-up has the daemon do

    def plug(manager: Manager, chip: str) -> None:
        _find("chip", chip, manager.board.chips)
        wires.sim_chips[chip].absent = False

    return Interface[Manager](
        names.SIMULATOR,
        methods={
            "GetCurrent": Method({"led": "s"}, current, ("current", "d")),
            "GetHistory": Method({"led": "s"}, history, ("history", "a(dd)")),
            "Unplug": Method({"chip": "s"}, unplug),
            "Plug": Method({"chip": "s"}, plug),
        },
    )


def _find(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InvalidValueError(f"no such {kind}: {quoted(name)}; {choices(name, known)}")
    return known[name]
