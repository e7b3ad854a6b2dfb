"""Tells the doctor what a Raspberry Pi's pins are used for, and which overlay would help."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from ledctld.vocabulary import pi
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, LineRef, PwmRef
from ledctld.wires import device_tree, gpio, hard_pwm, pwm_controllers
from ledctld.wires.device_tree import PinMap
from ledctld.wires.pin_checks import WireFinding

_FUNCTIONS = {"i2c": "I2C", "spi": "SPI", "serial": "a UART", "pwm": "PWM"}
_OVERLAY = "`dtoverlay=pwm,pin=12,func=4` in /boot/firmware/config.txt puts output 0 on GPIO12"


def advise(chips: Sequence[ChipSpec]) -> Iterator[WireFinding]:
    """Yields nothing on another board, or of a device that is absent: other checks report that."""
    with suppress(WireError), gpio.controllers() as present:
        if not (controller := present.pi_controller()):
            return
        pins, device = PinMap(controller), _pwm_device(present.label(gpio.Line(controller, 0)))
        users = pins.users()
        for chip in chips:
            for use in chip.wires:
                wire, dims = use.wire, use.key in chip.dimming_keys
                with suppress(WireError):
                    if isinstance(wire, LineRef):
                        line = present.find(wire)
                        offset = line.offset if line.path == controller else None
                        if offset in users:
                            yield WireFinding(use, _in_use(str(wire), users[offset]), "warning")
                        if dims:
                            yield WireFinding(use, _hardware_pwm_advice(offset, device), "ok")
                    elif isinstance(wire, PwmRef):
                        if dims and (text := _missing_output(wire, device)):
                            yield WireFinding(use, text)
                        yield from (WireFinding(use, t, "warning") for t in _pwm_doubts(wire, pins))


def _overlay(line: int, device: str) -> str:
    return (
        f"add `dtoverlay=pwm,pin={line},func={pi.PWM_FUNCTION_OF_LINE[line]}` to "
        "/boot/firmware/config.txt, reboot, and write "
        f'pin = "{device}:{pi.PWM_OUTPUT_OF_LINE[device][line]}"'
    )


def _hardware_pwm_advice(line: int | None, device: str) -> str:
    if line in pi.PWM_FUNCTION_OF_LINE:
        return f"software PWM; for hardware PWM on this pin, {_overlay(line, device)}"
    cure = f"move it to GPIO18 (12, 13 and 19 can too), {_overlay(18, device)}"
    return f"software PWM; for hardware PWM, {cure}"


def _missing_output(pwm: PwmRef, device: str) -> str | None:
    is_another_pis = pwm.controller in pi.PWM_OUTPUT_OF_LINE.keys() - {device}
    if device in pwm_controllers.devices().values() and not is_another_pis:
        return None
    output_of = pi.PWM_OUTPUT_OF_LINE[device]
    lines = [n for n in pi.PWM_FUNCTION_OF_LINE if output_of[n] == pwm.output] or [18]
    cures = "; or ".join(f"for GPIO{line}, {_overlay(line, device)}" for line in lines)
    return f"this Pi has no {pwm}; {cures}"


def _pwm_device(label: str) -> str:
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
    folder = hard_pwm.find_controller(pwm)
    devices = pwm_controllers.devices()
    device = devices[folder]
    if device not in pi.PWM_OUTPUT_OF_LINE:
        right = [name for name in devices.values() if name in pi.PWM_OUTPUT_OF_LINE]
        cure = f'write "{right[0]}:0"; ' if right else ""
        yield f"{pwm} is on {device}, which reaches no header pin; {cure}{_OVERLAY}"
    elif pins.known:
        output_of = pi.PWM_OUTPUT_OF_LINE[device]
        reached = {output_of[line]: line for line in pins.pins_of(folder) if line in output_of}
        if pwm.output not in reached:
            cures = [f'"{device}:{output}" is on GPIO{line}' for output, line in reached.items()]
            yield f"{pwm} reaches no header pin; {', '.join(cures) or _OVERLAY}"
