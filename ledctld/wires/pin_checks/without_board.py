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
    for use, line in _lines(uses):
        lit_while = chips[use.chip].lighting_levels.get(use.key)
        if text := _likely_meant(line) or _wrong_line_on_a_pi(line, lit_while):
            yield WireFinding(use, text, "warning")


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


def _likely_meant(line: LineRef) -> str | None:
    """Recognises other programs' names for a pin. It only warns, as a line may have any name."""
    text = str(line).lower()
    if match := re.fullmatch(r"(?:pin|board|header|physical|p1|j8)[ _:-]*([0-9]{1,2})", text):
        bcm = pi.LINE_OF_HEADER_PIN.get(int(match[1]))
        cure = f'write "GPIO{bcm}"' if bcm is not None else "choose another: it is no GPIO"
        cure = f"for pin {match[1]} of a Raspberry Pi's header, {cure}"
    elif match := re.fullmatch(r"[!~^]+\s*(?:gpio|bcm)?([0-9]{1,2})", text):
        cure = f'write "GPIO{match[1]}"; on part = "PWM", active_low = true inverts it'
    elif match := re.fullmatch(r"(?:board\.)?(?:d|gp|io|gpio *pin) *([0-9]{1,2})", text):
        cure = f'on a Raspberry Pi, write "GPIO{match[1]}"'
    elif re.fullmatch(r"(?:wpi|wiringpi) *[0-9]{1,2}", text):
        cure = 'write its BCM number, as in "GPIO17", and not its wiringPi number'
    elif match := re.fullmatch(r"(?:.*/)?pwm(?:chip)?[ _-]?([0-9]?)/?", text):
        cure = f'a PWM output is a controller and a number, such as "pwmchip0:{match[1] or 0}"'
    elif text.startswith("/"):
        cure = "an LED or a backlight in /sys belongs to its kernel driver; name a GPIO line"
    elif text in (
        "gnd",
        "ground",
        "vin",
        "vcc",
        "3v3",
        "3.3v",
        "5v",
        "none",
        "nc",
        "true",
        "false",
    ):
        cure = 'a pin that may be tied is "high" or "low"'
    else:
        return None
    return f'"{line}" is taken as the name of a line, which few boards have; {cure}'


def _wrong_line_on_a_pi(line: LineRef, lit_while: bool | None) -> str | None:
    if not (match := re.fullmatch("gpio([0-9]+)", line.key)):
        return None
    if (number := int(match[1])) not in pi.HEADER_LINES:
        meant = pi.LINE_OF_HEADER_PIN.get(number)
        cure = f'for header pin {number}, write "GPIO{meant}"' if meant else "those end at GPIO27"
        return f"on a Raspberry Pi {line} is no header line; {cure}" if line.name else None
    if lit_while == (number in pi.PULLED_UP_LINES):
        pull, better = ("up", "GPIO9 to GPIO27") if lit_while else ("down", "GPIO4 to GPIO8")
        return (
            f"a Raspberry Pi pulls {line} {pull}, so the LED lights at boot until ledctld starts; "
            f"use one of {better}, or fit a resistor that pulls the other way"
        )
    return None
