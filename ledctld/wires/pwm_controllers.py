"""Finds a PWM controller by its number or its device, and tells what kind it is.

It only reads sysfs, and needs no privileges. If a controller is absent, its kind is guessed from
its name, because the daemon may start before the kernel has loaded the controller's driver.
"""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ledctld.parts import pwm
from ledctld.vocabulary.spec import BoardSpec, ChipSpec, LineRef, PwmRef

ROOT = "/sys/class/pwm"
I2C_DEVICES = "/sys/bus/i2c/devices"
_I2C_DEVICE = re.compile(r"([0-9]+)-([0-9a-f]{4})")


def devices() -> dict[str, str]:
    """Returns the name of each controller's device, by the controller's folder."""
    return {folder: device_of(folder) for folder in sorted(glob.glob(f"{ROOT}/pwmchip*"))}


def device_of(folder: str) -> str:
    return os.path.basename(os.path.realpath(f"{folder}/device"))


def folder_of(name: str) -> str | None:
    """Returns the folder of the controller that has this number or device, if it is there."""
    if name.startswith("pwmchip"):
        return folder if os.path.exists(folder := f"{ROOT}/{name}") else None
    return next((folder for folder, device in devices().items() if device.lower() == name), None)


def i2c_address(device: str) -> tuple[int, int] | None:
    """Returns the bus and the address in a device's name, such as 1-0040."""
    match = _I2C_DEVICE.fullmatch(device)
    return (int(match[1]), int(match[2], 16)) if match else None


def kind_of(name: str) -> pwm.Controller | None:
    """Returns the kind of this PWM controller, or None if the name means a GPIO controller."""
    if folder := folder_of(name):
        device = device_of(folder)
        if i2c_address(device):
            return pwm.PCA9685 if _read(f"{folder}/npwm") in ("16", "17") else pwm.OTHER
        if glob.glob(f"{folder}/device/gpiochip*") and not name.startswith("pwmchip"):
            return None  # it has GPIO lines too, and in released configs its name means those
        return pwm.kind_by_name(device) or pwm.OTHER
    if i2c_address(name) and (part := _read(f"{I2C_DEVICES}/{name}/name")):
        return pwm.PCA9685 if "pca9685" in part else None
    return pwm.kind_by_name(name)


def identify_pins(board: BoardSpec) -> BoardSpec:
    """Returns the config with `identified` applied to each of its chips."""
    return board._replace(chips={name: identified(chip) for name, chip in board.chips.items()})


def identified(chip: ChipSpec) -> ChipSpec:
    """Returns the chip with each "DEVICE:N" pin made a GPIO line or a PWM output.

    The config alone cannot tell which of the two such a pin is, so this looks the device up in
    sysfs.
    """
    changed: dict[str, LineRef | PwmRef] = {}
    for key in chip.unsure_pins:
        device, _, number = chip.pins[key].rpartition(":")
        is_output = pwm.is_output(kind_of(device.lower()), chip.pwm_hz)
        if is_output and key in chip.lines:
            changed[key] = PwmRef(device.lower(), int(number))
        elif not is_output and key in chip.pwm_pins:
            changed[key] = LineRef(chip=device, offset=int(number))
    found = chip.with_pins(changed) if changed else chip
    return found if len(found.pwm_pins) <= chip.most_pwm_pins else chip


def slow_controller(chip: ChipSpec) -> str | None:
    """Returns the name of a controller of this chip on which a write may block, if it has one."""
    for output in chip.pwm_pins.values():
        folder = folder_of(output.controller)
        if not folder and output.controller.startswith("pwmchip"):
            return output.controller  # it is absent, and may turn out to be a slow one
        if (kind_of(output.controller) or pwm.OTHER).is_slow:
            return device_of(folder) if folder else output.controller
    return next((line.chip for line in chip.lines.values() if i2c_address(line.chip)), None)


def outputs_behind_lines(chip: ChipSpec) -> list[PwmRef]:
    """Returns the PWM outputs to use for a chip whose lines are all on a PCA9685, or else [].

    The PCA9685's driver offered each output as a GPIO line too until Linux 6.18, and configs name
    them so. The PCA9685 must be present.
    """
    outputs = [PwmRef(line.chip.lower(), line.offset) for line in chip.lines.values()]
    names = {output.controller for output in outputs}
    is_pca9685 = all(i2c_address(n) and folder_of(n) and kind_of(n) == pwm.PCA9685 for n in names)
    return outputs if is_pca9685 and not chip.needs_real_time else []


def output_folders(chips: Sequence[ChipSpec]) -> set[str]:
    """Returns the real path of each output that these chips use, exported or not."""
    return {
        os.path.realpath(f"{folder}/pwm{output.output}")
        for chip in chips
        for output in (*chip.pwm_pins.values(), *outputs_behind_lines(chip))
        if (folder := folder_of(output.controller))
    }


def shared_period_ns(chips: Sequence[ChipSpec], folder: str) -> int | None:
    """Returns the period for the PCA9685 in this folder, or None if no LED dims on it.

    If several `[chip.NAME]` tables give one, the first in the config counts.
    """
    for chip in chips:
        folders = [folder_of(output.controller) for output in chip.pwm_pins.values()]
        if 0 < chip.pwm_hz <= pwm.PCA9685.max_hz and folder in folders:
            return pwm.period_ns(chip.pwm_hz)
    return None


def _read(path: str) -> str:
    with suppress(OSError), open(path) as file:
        return file.read().strip()
    return ""


def frequency_problems(
    chips: Sequence[ChipSpec], by_name_alone: bool = False
) -> Iterator[tuple[ChipSpec, PwmRef, str]]:
    """Yields each output whose controller cannot make its chip's pwm_hz, with the reason.

    With `by_name_alone`, it does not look at this machine's controllers.
    """
    first: dict[str, ChipSpec] = {}
    for chip in (chip for chip in chips if chip.pwm_hz):
        for output in chip.pwm_pins.values():
            name = output.controller
            kind = (pwm.kind_by_name(name) if by_name_alone else kind_of(name)) or pwm.OTHER
            if chip.pwm_hz > kind.max_hz:
                yield chip, output, f"{name} goes up to {kind.max_hz} Hz; lower pwm_hz"
            elif kind.shares_period:
                other = first.setdefault(name if by_name_alone else folder_of(name) or name, chip)
                if other.pwm_hz != chip.pwm_hz:
                    why = f"all outputs of {name} share one frequency, and chip {other.name} has"
                    yield chip, output, f"{why} pwm_hz = {other.pwm_hz:g}; give both the same"
