"""What is only wrong between chips: a wire or a name used twice."""

import re
from collections.abc import Iterator, Mapping

from ledctld.config.problem import join_keys
from ledctld.vocabulary import pi
from ledctld.vocabulary.names import chip_path, led_path
from ledctld.vocabulary.spec import ChipSpec

# The chip, the key in its table, and the message.
Finding = tuple[str, str, str]


def find_clashes(chips: Mapping[str, ChipSpec], files: Mapping[str, str]) -> Iterator[Finding]:
    first: dict[object, tuple[str, str]] = {}
    for name, chip in chips.items():
        for token, key, what, cure in _claims(chip):
            if token in first:
                other, other_key = first[token]
                place = join_keys("chip", other, other_key)
                if files[other] != files[name]:
                    place += f" in {files[other]}"
                yield name, key, f"{what} is already used by {place}; {cure}"
            first.setdefault(token, (name, key))


def find_doubts(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    """What may be one wire, though only the hardware can tell."""
    yield from _twin_spellings(chips)
    yield from _bus_lines(chips)


def _bus_lines(chips: Mapping[str, ChipSpec]) -> Iterator[Finding]:
    users = {
        spelling: f"{signal} of {chip.i2c}, the bus of chip {chip.name}"
        for chip in chips.values()
        for signal, offset in zip(("SDA", "SCL"), pi.LINES_OF_BUS.get(chip.i2c, ()), strict=False)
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


def _claims(chip: ChipSpec) -> Iterator[tuple[object, str, str, str]]:
    rename = "rename one (on D-Bus, - and _ are the same)"
    yield chip_path(chip.name), "", f"the name {chip.name}", rename
    for led in chip.leds:
        yield led_path(led.name), join_keys(led.group, "name"), f"the LED name {led.name}", rename
    for pin, line in chip.lines.items():
        yield ("line", line.key), pin, f"the line {line}", "give each pin its own line"
    for pin, pwm in chip.pwm_pins.items():
        yield pwm, pin, f"the output {pwm}", "give each pin its own output"
    if chip.i2c:
        cure = "the address is fixed, so a second CAT3626 needs another bus or a kernel mux"
        yield ("i2c", chip.i2c.lower()), "i2c", f"address 0x66 on {chip.i2c}", cure
