"""Finds the old chips that a new chip must wait for in a reload, in time linear in their number."""

import asyncio
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

from ledctld.vocabulary.spec import ChipSpec

Stop = asyncio.Future[Any]  # is done once one or more old chips have stopped


class Succession:
    """Indexes the stops of the old chips by the names and the wires that each one frees."""

    def __init__(self) -> None:
        self._by_name: dict[tuple[str, str], Stop] = {}
        self._by_identity: dict[Hashable, Stop] = {}
        # The next three are by the kind of wire.
        self._stops: dict[type, set[Stop]] = defaultdict(set)
        self._namespaces: dict[type, set[Hashable]] = defaultdict(set)
        self._all_stopped: dict[type, Stop] = {}

    def add(self, old: ChipSpec, stop: Stop, frees_wires: bool) -> None:
        """Records an old chip. Add all of them before the first call of `stops_before`."""
        self._by_name.update(dict.fromkeys(_names(old), stop))
        for wire in (use.wire for use in old.wires if frees_wires):
            self._by_identity[wire.identity] = stop
            self._stops[type(wire)].add(stop)
            self._namespaces[type(wire)].add(wire.namespace)

    def stops_before(self, new: ChipSpec, needs_wires: bool) -> list[Stop]:
        """Returns the stops that free this chip's name, its LEDs and, if it needs them, its wires.

        Spellings such as "GPIO17" and "gpiochip1:3" cannot be compared without the board. If any
        freed wire is in another namespace, the chip waits for all freed wires of that kind.
        """
        stops = [self._by_name.get(name) for name in _names(new)]
        for wire in (use.wire for use in new.wires if needs_wires):
            kind = type(wire)
            if self._namespaces[kind] <= {wire.namespace}:
                stops.append(self._by_identity.get(wire.identity))
                continue
            if kind not in self._all_stopped:
                self._all_stopped[kind] = asyncio.gather(*self._stops[kind])
            stops.append(self._all_stopped[kind])
        return [stop for stop in stops if stop]


def _names(chip: ChipSpec) -> Iterator[tuple[str, str]]:
    yield "chip", chip.name
    yield from (("led", led.name) for led in chip.leds)
