"""Finds the wiring mistakes that can be seen in the config alone."""

import re
from collections.abc import Iterator, Mapping, Sequence

from ledctld.vocabulary import pi
from ledctld.vocabulary.spec import ChipSpec, I2cRef, KernelRef, LineRef, WireUse
from ledctld.wires.pin_checks import WireFinding, used_twice
from ledctld.wires.pin_checks.spellings import spelling_warning
from ledctld.wires.pwm_controllers import frequency_problems


def check_wires(chips: Mapping[str, ChipSpec], files: Mapping[str, str]) -> Iterator[WireFinding]:
    """Yields problems, and warnings for what is probably wrong but depends on the board.

    `files` gives the file in which each chip is defined.
    """
    uses = [use for chip in chips.values() for use in chip.wires]
    for use, first in used_twice((use.wire.identity, use) for use in uses):
        where = "" if files[first.chip] == files[use.chip] else f" in {files[first.chip]}"
        what, advice = _wire_and_advice(use, chips[use.chip].part)
        yield WireFinding(use, f"{what} is already used by {first.place}{where}; {advice}")
    yield from _twin_spellings(uses)
    yield from _bus_lines(uses)
    yield from frequency_findings(list(chips.values()), by_name_alone=True)
    for use, line in _lines(uses):
        chip = chips[use.chip]
        may_be_tied = use.key in chip.tieable_keys
        text = spelling_warning(line, use.key, may_be_tied)
        if text := text or _wrong_line_on_a_pi(line, chip.lighting_levels.get(use.key)):
            yield WireFinding(use, text, "warning")


def frequency_findings(
    chips: Sequence[ChipSpec], by_name_alone: bool = False
) -> Iterator[WireFinding]:
    """Warns of each pwm_hz that its controller cannot produce. Only that chip will be in fault."""
    for chip, output, why in frequency_problems(chips, by_name_alone):
        yield WireFinding(WireUse(chip.name, "pwm_hz", output), why, "warning")


def _wire_and_advice(use: WireUse, part: str) -> tuple[str, str]:
    if isinstance(use.wire, I2cRef):
        advice = f"the address is fixed, so a second {part} needs another bus or a kernel mux"
        return f"address {use.wire.address:#x} on {use.wire}", advice
    if isinstance(use.wire, KernelRef):
        return str(use.wire), "give each table its own `device`"
    kind = "line" if isinstance(use.wire, LineRef) else "output"
    return f"the {kind} {use.wire}", f"give each pin its own {kind}"


def _lines(uses: Sequence[WireUse]) -> list[tuple[WireUse, LineRef]]:
    return [(use, use.wire) for use in uses if isinstance(use.wire, LineRef)]


def _twin_spellings(uses: Sequence[WireUse]) -> Iterator[WireFinding]:
    """Warns of two spellings, such as "gpiochip0:17" and "GPIO17", that may be one line."""
    by_key = {line.key: use for use, line in _lines(uses)}
    for use, line in _lines(uses):
        if re.match("gpiochip|pinctrl", line.key) and (twin := by_key.get(f"gpio{line.offset}")):
            text = (
                f"{line} may be the same line as {twin.place}; if it is, the daemon will refuse "
                "this file (`ledctl doctor` can tell)"
            )
            yield WireFinding(use, text, "warning")


def _bus_lines(uses: Sequence[WireUse]) -> Iterator[WireFinding]:
    """Warns of a line that is SDA or SCL of a configured I2C bus on a Raspberry Pi."""
    signals = {
        spelling: f"{signal} of {use.wire}, the bus of chip {use.chip}"
        for use in uses
        if isinstance(use.wire, I2cRef)
        for signal, n in zip(("SDA", "SCL"), pi.LINES_OF_BUS.get(use.wire.bus, ()), strict=False)
        for spelling in (f"gpio{n}", f"gpiochip0:{n}")
    }
    for use, line in _lines(uses):
        if signal := signals.get(line.key):
            advice = "there the daemon will refuse this file, so use another line"
            yield WireFinding(use, f"on a Raspberry Pi {line} is {signal}; {advice}", "warning")


def _wrong_line_on_a_pi(line: LineRef, lit_while: bool | None) -> str | None:
    """Warns of a line that is not on a Pi's header, or whose default pull lights the LED at boot.

    `lit_while` is True if this pin lights the LED when high, False if it does when low, and None if
    it cannot do so alone.
    """
    if not (match := re.fullmatch("gpio([0-9]+)", line.key)):
        return None
    if (number := int(match[1])) not in pi.HEADER_LINES:
        meant = pi.LINE_OF_HEADER_PIN.get(number)
        advice = (
            f'for header pin {number}, write "GPIO{meant}"'
            if meant
            else "header lines end at GPIO27"
        )
        return f"on a Raspberry Pi {line} is no header line; {advice}" if line.name else None
    if lit_while == (number in pi.PULLED_UP_LINES):
        pull, better = ("up", "GPIO9 to GPIO27") if lit_while else ("down", "GPIO4 to GPIO8")
        return (
            f"a Raspberry Pi pulls {line} {pull}, so the LED lights at boot until ledctld starts; "
            f"use one of {better}, or fit a resistor that pulls the other way"
        )
    return None
