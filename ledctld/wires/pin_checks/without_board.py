"""Finds the wiring mistakes that the config shows by itself."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence

from ledctld.vocabulary import pi
from ledctld.vocabulary.spec import ChipSpec, I2cRef, LineRef, WireUse
from ledctld.wires.pin_checks import WireFinding, used_twice
from ledctld.wires.pwm_controllers import frequency_problems


def check_wires(chips: Mapping[str, ChipSpec], files: Mapping[str, str]) -> Iterator[WireFinding]:
    """Yields problems, and warnings of what only a board could prove wrong.

    `files` names the file that each chip stands in.
    """
    uses = [use for chip in chips.values() for use in chip.wires]
    for use, first in used_twice((_identity(use), use) for use in uses):
        where = "" if files[first.chip] == files[use.chip] else f" in {files[first.chip]}"
        what, cure = _wire_and_cure(use, chips[use.chip].part)
        yield WireFinding(use, f"{what} is already used by {first.place}{where}; {cure}")
    yield from _twin_spellings(uses)
    yield from _bus_lines(uses)
    yield from frequency_findings(list(chips.values()))


def frequency_findings(chips: Sequence[ChipSpec]) -> Iterator[WireFinding]:
    """Warns of each pwm_hz that a controller cannot make. Only that chip is then in fault."""
    for chip, output, why in frequency_problems(chips):
        yield WireFinding(WireUse(chip.name, "pwm_hz", output), why, "warning")


def _identity(use: WireUse) -> Hashable:
    if isinstance(use.wire, I2cRef):
        return "i2c", use.wire.bus.lower(), use.wire.address
    return ("line", use.wire.key) if isinstance(use.wire, LineRef) else use.wire


def _wire_and_cure(use: WireUse, part: str) -> tuple[str, str]:
    if isinstance(use.wire, I2cRef):
        cure = f"the address is fixed, so a second {part} needs another bus or a kernel mux"
        return f"address {use.wire.address:#x} on {use.wire}", cure
    kind = "line" if isinstance(use.wire, LineRef) else "output"
    return f"the {kind} {use.wire}", f"give each pin its own {kind}"


def _lines(uses: Sequence[WireUse]) -> list[tuple[WireUse, LineRef]]:
    return [(use, use.wire) for use in uses if isinstance(use.wire, LineRef)]


def _twin_spellings(uses: Sequence[WireUse]) -> Iterator[WireFinding]:
    by_key = {line.key: use for use, line in _lines(uses)}
    for use, line in _lines(uses):
        if re.match("gpiochip|pinctrl", line.key) and (twin := by_key.get(f"gpio{line.offset}")):
            text = (
                f"{line} may be the same line as {twin.place}; if it is, the daemon will refuse "
                "this file (`ledctl doctor` can tell)"
            )
            yield WireFinding(use, text, "warning")


def _bus_lines(uses: Sequence[WireUse]) -> Iterator[WireFinding]:
    signals = {
        spelling: f"{signal} of {use.wire}, the bus of chip {use.chip}"
        for use in uses
        if isinstance(use.wire, I2cRef)
        for signal, n in zip(("SDA", "SCL"), pi.LINES_OF_BUS.get(use.wire.bus, ()), strict=False)
        for spelling in (f"gpio{n}", f"gpiochip0:{n}")
    }
    for use, line in _lines(uses):
        if signal := signals.get(line.key):
            cure = "there the daemon will refuse this file, so use another line"
            yield WireFinding(use, f"on a Raspberry Pi {line} is {signal}; {cure}", "warning")
