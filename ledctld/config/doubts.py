"""Warnings: what is allowed but unwise, and what only the board could show to be wrong."""

import re
from collections.abc import Iterator, Mapping

from ledctld.config.clashes import Finding
from ledctld.config.problem import join_keys
from ledctld.vocabulary import pi
from ledctld.vocabulary.spec import ChipSpec


def find_doubts(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    yield from _twin_spellings(chips)
    yield from _bus_lines(chips)


def _bus_lines(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    users = {
        spelling: f"{signal} of {chip.i2c}, the bus of chip {chip.name}"
        for chip in chips.values()
        if chip.i2c
        for signal, offset in zip(
            ("SDA", "SCL"), pi.LINES_OF_BUS.get(chip.i2c.bus, ()), strict=False
        )
        for spelling in (f"gpio{offset}", f"gpiochip0:{offset}")
    }
    for name, chip in chips.items():
        for pin, line in chip.lines.items():
            if line.key in users:
                cure = "there the daemon will refuse this file, so use another line"
                yield name, pin, f"on a Raspberry Pi {line} is {users[line.key]}; {cure}"


def _twin_spellings(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    lines = [(name, pin, line) for name, chip in chips.items() for pin, line in chip.lines.items()]
    by_key = {line.key: join_keys("chip", name, pin) for name, pin, line in lines}
    for name, pin, line in lines:
        twin = f"gpio{line.offset}"
        if re.match("gpiochip|pinctrl", line.key) and twin in by_key:
            yield (
                name,
                pin,
                f"{line} may be the same line as {by_key[twin]}; if it is, the daemon will refuse "
                "this file (`ledctl doctor` can tell)",
            )
