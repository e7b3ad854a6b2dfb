"""Warnings: what is allowed but unwise, and what only the board could show to be wrong."""

import re
from collections.abc import Iterator, Mapping

from ledctld.config.clashes import Finding
from ledctld.config.problem import join_keys
from ledctld.lights.level_maps import LevelMaps
from ledctld.parts import counting
from ledctld.vocabulary import pi
from ledctld.vocabulary.spec import ChipSpec, CountedSpec, PinSpec
from ledctld.vocabulary.text import number


def find_doubts(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    yield from _high_currents(chips)
    yield from _out_of_reach(chips)
    yield from _undimmed_outputs(chips)
    yield from _twin_spellings(chips)
    yield from _bus_lines(chips)


def _high_currents(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    for name, chip in chips.items():
        if isinstance(chip, CountedSpec) and (most_ma := chip.counting.recommended_ma):
            full_ma = counting.full_scale_ma(chip.counting, chip.rset_ohms)
            if full_ma > most_ma:
                yield (
                    name,
                    "rset",
                    f"full scale is {number(full_ma)} mA, above the {most_ma:g} mA recommended "
                    f"for the {chip.part}; a larger resistor lowers it",
                )


def _out_of_reach(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    for name, chip in chips.items():
        for led in (led for led in chip.leds if led.rgb):
            values = (
                ("brightness", led.brightness, led.color),
                ("min_brightness", led.min_brightness, None),
            )
            for key, value, color in values:
                if why := LevelMaps(led).shortfall(value, color):
                    yield name, key, f"{why}, so it shows that; write less, or a percentage"


def _undimmed_outputs(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    for name, chip in chips.items():
        if isinstance(chip, PinSpec) and chip.pwm_pins and not chip.pwm_hz:
            yield (
                name,
                "pwm_hz",
                "is not given, so it is only on or off; add pwm_hz = 1000 to dim it",
            )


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
