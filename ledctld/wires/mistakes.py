"""Mistakes in a config that only the board shows. Looking moves no pin.

A Pi's driver hands out a pin that I2C or Wi-Fi is using, and only a reboot gives it back.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from ledctld.vocabulary import pi
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, LineRef
from ledctld.wires import device_tree, gpio, hard_pwm, i2c


def find_mistakes(chips: Sequence[ChipSpec]) -> list[tuple[str, str]]:
    """(chip, problem) for each. What is absent is left for its chip to report."""
    problems = []
    uses: list[tuple[object, str, str, str]] = []
    with suppress(WireError), gpio.controllers() as present:
        guard = PinGuard(present, chips)
        for chip in chips:
            for pin, ref in chip.lines.items():
                with suppress(WireError):
                    line = present.find(ref)
                    uses.append((line, chip.name, pin, str(ref)))
                    if why := guard.objection(ref, line):
                        problems.append((chip.name, f"chip.{chip.name}.{pin}: {why}"))
    for chip in chips:
        if chip.i2c:
            with suppress(WireError):
                path = os.path.realpath(i2c.find_adapter(chip.i2c))
                uses.append((path, chip.name, "i2c", chip.i2c))
        for pin, pwm in chip.pwm_pins.items():
            with suppress(WireError):
                uses.append(((hard_pwm.find_controller(pwm), pwm.output), chip.name, pin, str(pwm)))
    return [*problems, *_used_twice(uses)]


def _used_twice(uses: Iterable[tuple[object, str, str, str]]) -> Iterator[tuple[str, str]]:
    first: dict[object, str] = {}
    for wire, name, key, spelling in uses:
        place = f"chip.{name}.{key}"
        if wire in first:
            cure = "another bus" if key == "i2c" else "another line"
            yield name, f"{place}: on this board {spelling} is also {first[wire]}; use {cure}"
        first.setdefault(wire, f"{place} ({spelling})")


class PinGuard:
    """Keeps a config from the pins that a Pi, or the config's own buses, need."""

    def __init__(self, present: gpio.Controllers, chips: Iterable[ChipSpec]) -> None:
        self._present = present
        self._bus_users: dict[int, ChipSpec] = {}
        on_buses = [chip for chip in chips if chip.i2c]
        if on_buses and (controller := present.pi_controller()):
            pins = device_tree.PinMap(controller)
            self._bus_users = {n: chip for chip in on_buses for n in _bus_lines(chip.i2c, pins)}

    def objection(self, ref: LineRef, line: gpio.Line) -> str | None:
        if not self._present.on_a_pi(line):
            return None
        if user := self._bus_users.get(line.offset):
            return (
                f"{ref} is SDA or SCL of {user.i2c}, the bus of chip {user.name}, and taking it "
                "would stop that bus until a reboot; use another line"
            )
        if re.fullmatch("GPIO[0-9]+", ref.name) and self._has_other_purpose(line):
            purpose = self._present.name(line).strip("-") or "not connected"
            cure = "write the line's BCM number, not its pin's"
            if meant := pi.LINE_OF_HEADER_PIN.get(line.offset):
                cure = f'for header pin {line.offset}, write "GPIO{meant}"'
            return (
                f"{ref} is not on the header: on this board it is {purpose}; {cure} "
                f'(or, to insist, "{self._present.label(line)}:{line.offset}")'
            )
        return None

    def _has_other_purpose(self, line: gpio.Line) -> bool:
        """A header line may be named for what it could be, as SPI_MOSI is."""
        if line.offset in pi.HEADER_LINES or self._present.name(line) == f"GPIO{line.offset}":
            return False
        # An old kernel names no line, and so cannot tell a Compute Module from a Pi.
        return bool(self._present.name(line) or self._present.name(line._replace(offset=0)))


def _bus_lines(bus: str, pins: device_tree.PinMap) -> Sequence[int]:
    with suppress(WireError):  # early in a boot, the adapter may be yet to come
        bus = os.path.realpath(i2c.find_adapter(bus))
    device = f"{device_tree.SYS}/class/i2c-dev/{os.path.basename(bus)}"
    return pins.pins_of(device) or pi.LINES_OF_BUS.get(bus, ())
