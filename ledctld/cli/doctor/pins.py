"""The doctor's look at what a Raspberry Pi's pins are being used for."""

from collections.abc import Iterator
from contextlib import suppress

from ledctld.cli.doctor.finding import Finding
from ledctld.vocabulary import pi
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import BoardSpec, PinSpec, PwmRef
from ledctld.wires import device_tree, gpio, hard_pwm
from ledctld.wires.device_tree import PinMap

_FUNCTIONS = {"i2c": "I2C", "spi": "SPI", "serial": "a UART", "pwm": "PWM"}
_OVERLAY = "`dtoverlay=pwm,pin=12,func=4` in /boot/firmware/config.txt puts output 0 on GPIO12"


def check_pins(board: BoardSpec) -> Iterator[Finding]:
    """Says nothing on another board, nor of what is absent: other checks do."""
    with suppress(WireError), gpio.controllers() as present:
        if not (controller := present.pi_controller()):
            return
        pins = PinMap(controller)
        users = pins.users()
        for chip in board.chips.values():
            doubts = []
            with suppress(WireError):
                for ref, line in zip(chip.lines.values(), present.find_all(chip), strict=True):
                    if line.path == controller and line.offset in users:
                        doubts.append(_in_use(str(ref), users[line.offset]))
            with suppress(WireError):
                for pwm in chip.pwm_pins.values():
                    doubts += _pwm_doubts(pwm, pins)
            yield from (Finding("warning", f"wires of {chip.name}", doubt) for doubt in doubts)
            with suppress(WireError):
                if isinstance(chip, PinSpec) and chip.pwm_hz:
                    yield from _overlay_for(chip, present, controller)


def _overlay_for(chip: PinSpec, present: gpio.Controllers, controller: str) -> Iterator[Finding]:
    """How this Pi gets a hardware PWM for the chip, unless it has that already."""
    topic, device = f"wires of {chip.name}", _pwm_device(present.label(gpio.Line(controller, 0)))
    output_of = pi.PWM_OUTPUT_OF_LINE[device]

    def timing(line: int) -> str:
        return (
            f"add `dtoverlay=pwm,pin={line},func={pi.PWM_FUNCTION_OF_LINE[line]}` to "
            f'/boot/firmware/config.txt, reboot, and write pin = "{device}:{output_of[line]}"'
        )

    for line in present.find_all(chip):
        if line.path == controller and line.offset in pi.PWM_FUNCTION_OF_LINE:
            yield Finding(
                "ok", topic, f"software PWM; for hardware PWM on this pin, {timing(line.offset)}"
            )
        else:
            cure = f"for hardware PWM, move it to GPIO18 (12, 13 and 19 can too), {timing(18)}"
            yield Finding("ok", topic, f"software PWM; {cure}")
    for pwm in chip.pwm_pins.values():
        if (
            device not in hard_pwm.devices().values()
            or pwm.controller in pi.PWM_OUTPUT_OF_LINE.keys() - {device}
        ):
            lines = [n for n in pi.PWM_FUNCTION_OF_LINE if output_of[n] == pwm.output] or [18]
            ways = "; or ".join(f"for GPIO{line}, {timing(line)}" for line in lines)
            yield Finding("problem", topic, f"this Pi has no {pwm}; {ways}")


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
    devices = hard_pwm.devices()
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
