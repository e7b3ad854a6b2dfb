"""Advice for `ledctl doctor` on a Raspberry Pi: pins with another function, and PWM overlays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from ledctld.vocabulary import pi
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, LineRef, PwmRef, WireUse
from ledctld.wires import device_tree, gpio, hard_pwm, pwm_controllers
from ledctld.wires.device_tree import PinMap
from ledctld.wires.pin_checks import WireFinding
from ledctld.wires.pin_checks.on_board import PinGuard

_FUNCTIONS = {"i2c": "I2C", "spi": "SPI", "serial": "a UART", "pwm": "PWM"}
_OVERLAY = "`dtoverlay=pwm,pin=12,func=4` in /boot/firmware/config.txt puts output 0 on GPIO12"


def advise(chips: Sequence[ChipSpec]) -> Iterator[WireFinding]:
    """Yields nothing on other boards. Skips absent devices, which other checks report."""
    with suppress(WireError), gpio.controllers() as present:
        if not (controller := present.pi_controller()):
            return
        pins, device = PinMap(controller), _pwm_device(present.label(gpio.Line(controller, 0)))
        users, guard = pins.users(), PinGuard(present, chips)
        offsets: dict[WireUse, int] = {}
        for use in (use for chip in chips for use in chip.wires):
            with suppress(WireError):
                if isinstance(use.wire, PwmRef):
                    yield from (WireFinding(use, t, "warning") for t in _pwm_doubts(use.wire, pins))
                elif isinstance(use.wire, LineRef) and present.on_a_pi(
                    line := present.find(use.wire)
                ):
                    offsets[use] = line.offset
                    if why := guard.reason_to_wait(use.wire, line):
                        yield WireFinding(use, why, "warning")
                    elif line.offset in users:
                        yield WireFinding(
                            use, _in_use(str(use.wire), users[line.offset]), "warning"
                        )
        yield from _overlay_advice(chips, offsets, device, pins)


def _overlay_advice(
    chips: Sequence[ChipSpec], offsets: Mapping[WireUse, int], device: str, pins: PinMap
) -> Iterator[WireFinding]:
    """Suggests a hardware PWM output for each LED that uses software PWM or a missing output.

    A Pi can load only one `pwm` or `pwm-2chan` overlay, which has at most two pins. So the two
    outputs are shared out together, and every suggestion names the same overlay. They go first to
    LEDs that already use hardware PWM, and then to those whose present GPIO line can do PWM. The
    rest are offered `pwm-gpio`.

    `offsets` has the BCM number of each line in use, and `device` is this Pi's PWM controller.
    """
    output_of, present = pi.PWM_OUTPUT_OF_LINE[device], pwm_controllers.devices()
    routed = [n for folder in present if present[folder] == device for n in pins.pins_of(folder)]
    wishes: dict[WireUse, list[int]] = {}  # the lines that would suit it, the best first
    software, missing = [], []
    for chip in chips:
        for use in chip.wires:
            wire, dims = use.wire, chip.dimming_keys == (use.key,)
            if isinstance(wire, PwmRef) and _may_be_the_socs(wire, present):
                lines = [
                    n
                    for n in (*routed, *pi.PWM_FUNCTION_OF_LINE)
                    if output_of.get(n) == wire.output
                ]
                wishes[use] = [n for n in lines if n in pi.PWM_FUNCTION_OF_LINE]
                is_another_pis = wire.controller in pi.PWM_OUTPUT_OF_LINE.keys() - {device}
                if dims and (device not in present.values() or is_another_pis):
                    missing.append(use)
            # An active-low LED would be fully lit from the boot, as a disabled output is low.
            elif dims and use in offsets and chip.initial_bits is None:
                software.append(use)
    wishes |= {use: [offsets[use]] for use in software if offsets[use] in pi.PWM_FUNCTION_OF_LINE}
    free = [n for n in (18, 19, 12, 13) if n not in offsets.values()]
    line_of: dict[WireUse, int] = {}
    for use in dict.fromkeys([*wishes, *software]):
        # The overlay has one even pin, and one odd one.
        taken = {line % 2 for line in line_of.values()}
        if suitable := [n for n in (*wishes.get(use, ()), *free) if n % 2 not in taken]:
            line_of[use] = suitable[0]
    for use in (*missing, *software):
        if (line := line_of.get(use)) is not None:
            overlay, output = _overlay(line_of.values()), f"{device}:{output_of[line]}"
            move = "" if line == offsets.get(use) else f"put it on GPIO{line}, "
        else:
            line = offsets.get(use, free[0] if free else 17)
            overlay, output = f"pwm-gpio,gpio={line}", f"pwm_gpio@{line:x}:0"
            move = "" if use in offsets else f"put it on GPIO{line}, "
        advice = (
            f"{move}have the line `dtoverlay={overlay}` once in /boot/firmware/config.txt, reboot, "
            f'and write {use.key} = "{output}"'
        )
        if use in missing:
            yield WireFinding(use, f"this Pi has no {use.wire}; {advice}")
        else:
            yield WireFinding(use, f"software PWM; for PWM that outlasts a restart, {advice}", "ok")


def _may_be_the_socs(output: PwmRef, present: Mapping[str, str]) -> bool:
    """Tells whether this output may belong to the PWM controller built into the Pi."""
    folder = pwm_controllers.folder_of(output.controller)
    name = present.get(folder or "", output.controller)
    return name in pi.PWM_OUTPUT_OF_LINE or name.startswith("pwmchip")


def _overlay(lines: Iterable[int]) -> str:
    """Returns the `dtoverlay` value that routes hardware PWM to these one or two lines."""
    first, *second = sorted(lines, key=lambda line: line % 2)
    pin = f"pin={first},func={pi.PWM_FUNCTION_OF_LINE[first]}"
    if not second:
        return f"pwm,{pin}"
    return f"pwm-2chan,{pin},pin2={second[0]},func2={pi.PWM_FUNCTION_OF_LINE[second[0]]}"


def _pwm_device(label: str) -> str:
    """Returns the name of the header's PWM controller, given the GPIO controller's label."""
    with suppress(OSError), open(f"{device_tree.SYS}/firmware/devicetree/base/compatible") as file:
        if "brcm,bcm2835" in file.read():
            return "2020c000.pwm"
    return pi.PWM_DEVICE_OF_LABEL[label]


def _in_use(line: str, device: str) -> str:
    function = _FUNCTIONS.get(device.rpartition(".")[2], "another driver")
    return (
        f"{line} is a pin of {function} ({device}), which loses it until a reboot; use another "
        "line, or turn that off in /boot/firmware/config.txt"
    )


def _pwm_doubts(pwm: PwmRef, pins: PinMap) -> Iterator[str]:
    """Yields a warning if this output is not routed to any pin of the header."""
    folder = hard_pwm.find_controller(pwm)
    devices = pwm_controllers.devices()
    device = devices[folder]
    if not device.endswith(".pwm"):
        return  # it has pins of its own, or its overlay has named one
    if device not in pi.PWM_OUTPUT_OF_LINE:
        right = [name for name in devices.values() if name in pi.PWM_OUTPUT_OF_LINE]
        advice = f'write "{right[0]}:0"; ' if right else ""
        yield f"{pwm} is on {device}, which reaches no header pin; {advice}{_OVERLAY}"
    elif pins.known:
        output_of = pi.PWM_OUTPUT_OF_LINE[device]
        reached = {output_of[line]: line for line in pins.pins_of(folder) if line in output_of}
        if pwm.output not in reached:
            hints = [f'"{device}:{output}" is on GPIO{line}' for output, line in reached.items()]
            yield f"{pwm} reaches no header pin; {', '.join(hints) or _OVERLAY}"
