"""What is only wrong between chips: a wire or a name used twice."""

from collections.abc import Iterator, Mapping

from ledctld.config.problem import join_keys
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
        cure = f"the address is fixed, so a second {chip.part} needs another bus or a kernel mux"
        yield (
            ("i2c", chip.i2c.bus.lower()),
            "i2c",
            f"address {chip.i2c.address:#x} on {chip.i2c}",
            cure,
        )
