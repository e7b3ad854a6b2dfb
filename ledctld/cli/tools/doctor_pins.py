"""The doctor's look at what a Raspberry Pi's pins are being used for."""

from collections.abc import Iterator
from contextlib import suppress

from ledctld.cli.tools.finding import Finding
from ledctld.vocabulary import pi
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import BoardSpec, PwmRef
from ledctld.wires import gpio, hard_pwm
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
