"""Finds the wiring mistakes that only this machine's devices reveal, without changing any pin.

A Pi's GPIO driver hands out a pin even while I2C or Wi-Fi is using it, and only a reboot restores
that function. So such pins must be refused before they are claimed.
"""

import os
import re
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import chain

from ledctld.vocabulary import pi
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, I2cRef, LineRef, PwmRef, WireUse
from ledctld.wires import device_tree, gpio, hard_pwm, i2c, pwm_controllers
from ledctld.wires.pin_checks import WireFinding, used_twice
from ledctld.wires.pin_checks.without_board import frequency_findings


def find_conflicts(chips: Sequence[ChipSpec]) -> list[WireFinding]:
    """Returns the problems. A device that is absent is left for its chip to report."""
    problems = list(frequency_findings(chips))
    resolved: list[tuple[Hashable, WireUse]] = []
    uses = [use for chip in chips for use in chip.wires]
    outputs = _pwm_outputs(chips)
    with suppress(WireError), gpio.controllers() as present:
        guard = PinGuard(present, chips)
        for use in (use for use in uses if use not in outputs):
            with suppress(WireError):
                if isinstance(use.wire, LineRef):
                    resolved.append((line := present.find(use.wire), use))
                    if why := guard.conflict(use.wire, line):
                        problems.append(WireFinding(use, why))
    for use in uses:
        with suppress(WireError):
            if isinstance(use.wire, I2cRef):
                path = os.path.realpath(i2c.find_adapter(use.wire.bus))
                resolved.append((("i2c", path, use.wire.address), use))
            elif output := outputs.get(use):
                resolved.append(((hard_pwm.find_controller(output), output.output), use))
    for use, first in used_twice(resolved):
        advice = "another bus" if isinstance(use.wire, I2cRef) else "another line"
        text = f"on this board {use.wire} is also {first.place} ({first.wire}); use {advice}"
        problems.append(WireFinding(use, text))
    return problems


def _pwm_outputs(chips: Sequence[ChipSpec]) -> dict[WireUse, PwmRef]:
    """Returns the PWM output behind each config key that drives one.

    That includes a key which names a PCA9685's pin as a GPIO line, since we drive that pin as a PWM
    output too. Two keys that name one pin in both ways are then seen to clash.
    """
    outputs = {}
    for chip in chips:
        behind = pwm_controllers.outputs_behind_lines(chip)
        of_line = dict(zip(chip.lines.values(), behind, strict=False))
        for use in chip.wires:
            if isinstance(use.wire, PwmRef):
                outputs[use] = use.wire
            elif isinstance(use.wire, LineRef) and use.wire in of_line:
                outputs[use] = of_line[use.wire]
    return outputs


class PinGuard:
    """Protects the pins that a Pi needs, and those of the config's own buses and PWM outputs."""

    def __init__(self, present: gpio.Controllers, chips: Iterable[ChipSpec]) -> None:
        self._present = present
        # Each maps a BCM number to a description of what uses that line, or may use it.
        self._taken: dict[int, str] = {}  # certainly in use
        self._suspect: dict[int, str] = {}  # may belong to a bus whose pins are not known
        self._undecided: dict[int, str] = {}  # may belong to a bus that has not appeared yet
        users = [chip for chip in chips if chip.i2c or chip.pwm_pins]
        if users and (controller := present.pi_controller()):
            pins = device_tree.PinMap(controller)
            for chip in users:
                self._note_outputs(chip, pins)
                if chip.i2c:
                    self._note_bus(chip, pins)

    def _note_bus(self, chip: ChipSpec, pins: device_tree.PinMap) -> None:
        """Records which pins the chip's I2C bus uses or, if that is not known, may use."""
        assert chip.i2c
        bus = f"SDA or SCL of {chip.i2c}, the bus of chip {chip.name}"
        possible = {*pins.i2c_pins(), *chain(*pi.LINES_OF_BUS.values())}
        try:
            path = os.path.realpath(i2c.find_adapter(chip.i2c.bus))
        except WireError:
            self._undecided |= dict.fromkeys(possible, bus)
            return
        device = f"{device_tree.SYS}/class/i2c-dev/{os.path.basename(path)}"
        if known := pins.pins_of(device):
            self._taken |= dict.fromkeys(known, bus)
        elif not device_tree.is_off_the_header(device):
            self._taken |= dict.fromkeys(pi.LINES_OF_BUS.get(path, ()), bus)
            self._suspect |= dict.fromkeys(possible, bus)

    def _note_outputs(self, chip: ChipSpec, pins: device_tree.PinMap) -> None:
        for pwm in chip.pwm_pins.values():
            with suppress(WireError):
                folder = hard_pwm.find_controller(pwm)
                output_of = pi.PWM_OUTPUT_OF_LINE.get(pwm_controllers.devices()[folder], {})
                for line in pins.pins_of(folder):
                    if output_of.get(line) == pwm.output:
                        self._taken[line] = f"the pin of {pwm}, the output of chip {chip.name}"

    def reason_to_wait(self, ref: LineRef, line: gpio.Line) -> str | None:
        """Says why a line cannot be claimed for now, or returns None.

        The line may belong to a configured I2C bus that has not appeared yet, or whose pins are
        unknown. The chip then stays missing, and is tried again.
        """
        if not self._present.on_a_pi(line):
            return None
        if bus := self._undecided.get(line.offset):
            return (
                f"{ref} may be {bus}, which is not there yet; enable that bus, or use another line"
            )
        by_label = f"{self._present.label(line)}:{line.offset}"
        if (bus := self._suspect.get(line.offset)) and str(ref).lower() != by_label:
            return (
                f"{ref} may be {bus}, whose pins this board does not tell; use another line. "
                f'To really use {ref}, write "{by_label}"'
            )
        return None

    def conflict(self, ref: LineRef, line: gpio.Line) -> str | None:
        """Says why this line must not be claimed, or returns None.

        A line that the Pi uses is refused. So is a "GPIOn" that is not on the header, since that
        number is probably a header position. Another spelling of such a line is accepted.
        """
        if not self._present.on_a_pi(line):
            return None
        if use := self._taken.get(line.offset):
            why = "claiming it would disable that until you reboot"
            return f"{ref} is {use}, and {why}; use another line"
        insisted = f"{self._present.label(line)}:{line.offset}"
        if re.fullmatch("GPIO[0-9]+", ref.name) and self._has_other_purpose(line):
            purpose = self._present.name(line).strip("-") or "not connected"
            advice = "write the line's BCM number, not its pin's"
            if meant := pi.LINE_OF_HEADER_PIN.get(line.offset):
                advice = f'for header pin {line.offset}, write "GPIO{meant}"'
            return (
                f"{ref} is not on the header: on this board it is {purpose}; {advice}. "
                f'To really use {ref}, write "{insisted}"'
            )
        return None

    def _has_other_purpose(self, line: gpio.Line) -> bool:
        """Tells whether a line that is not on the header has a function's name, such as SD1_CLK."""
        if line.offset in pi.HEADER_LINES or self._present.name(line) == f"GPIO{line.offset}":
            return False
        # An old kernel names no lines. Allow the line then, since this may be a Compute Module.
        return bool(self._present.name(line) or self._present.name(line._replace(offset=0)))
