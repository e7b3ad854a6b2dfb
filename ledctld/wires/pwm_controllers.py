"""Finds a PWM controller by its number or its device, and tells what kind it is.

It only reads sysfs, which anyone may. A controller that is absent is judged by its name.
"""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from ledctld.parts import pwm
from ledctld.vocabulary.spec import ChipSpec, PwmRef

ROOT = "/sys/class/pwm"
I2C_DEVICES = "/sys/bus/i2c/devices"
_I2C_DEVICE = re.compile(r"([0-9]+)-([0-9a-f]{4})")
_PCA9685_FIRST_ADDRESS = 0x40
_KINDS = {
    r"1f0009[8c]000\.pwm": pwm.RP1,
    r".+\.pwm": pwm.SOC,
    r"pwm[_-]gpio\b.*": pwm.GPIO,
    r"pwm[_-]pio\b.*": pwm.PIO,
}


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
    """Returns the kind of the PWM controller of this name, or None if the name is not one's."""
    if folder := folder_of(name):
        device = device_of(folder)
        if i2c_address(device):
            return pwm.PCA9685 if _read(f"{folder}/npwm") in ("16", "17") else pwm.OTHER
        if glob.glob(f"{folder}/device/gpiochip*") and not name.startswith("pwmchip"):
            return None  # a GPIO controller that can also dim; its name has always meant its lines
        return _kind_by_name(device) or pwm.OTHER
    if place := i2c_address(name):
        if part := _read(f"{I2C_DEVICES}/{name}/name"):
            return pwm.PCA9685 if "pca9685" in part else None
        return pwm.PCA9685 if place[1] >= _PCA9685_FIRST_ADDRESS else None
    return pwm.SOC if name.startswith("pwmchip") else _kind_by_name(name)


def survey(files: Iterable[bytes]) -> dict[str, pwm.Controller]:
    """Returns the kind of each controller that config files may name. Levels depend on those."""
    text = b"\n".join(files).replace(b"\0", b"").decode("ascii", "ignore").lower()
    names = set(re.findall(r"""["']\s*([\w@.:-]{1,64}?)\s*:\s*[0-9]+\s*["']""", text))
    return {name: kind for name in sorted(names) if (kind := kind_of(name))}


def slow_controller(chip: ChipSpec) -> str | None:
    """Returns the name of a controller of this chip on which a write may block, if it has one."""
    for output in chip.pwm_pins.values():
        folder = folder_of(output.controller)
        if not folder and output.controller.startswith("pwmchip"):
            return output.controller  # it may turn out to be of any kind
        if (kind_of(output.controller) or pwm.OTHER).is_slow:
            return device_of(folder) if folder else output.controller
    return next((line.chip for line in chip.lines.values() if i2c_address(line.chip)), None)


def _kind_by_name(device: str) -> pwm.Controller | None:
    return next((kind for name, kind in _KINDS.items() if re.fullmatch(name, device)), None)


def _read(path: str) -> str:
    with suppress(OSError), open(path) as file:
        return file.read().strip()
    return ""


def frequency_problems(chips: Sequence[ChipSpec]) -> Iterator[tuple[ChipSpec, PwmRef, str]]:
    """Yields each output whose controller cannot make its chip's pwm_hz, with the reason."""
    first: dict[str, ChipSpec] = {}
    for chip in (chip for chip in chips if chip.pwm_hz):
        for output in chip.pwm_pins.values():
            name = output.controller
            kind = kind_of(name) or pwm.OTHER
            if chip.pwm_hz > kind.max_hz:
                yield chip, output, f"{name} goes up to {kind.max_hz} Hz; lower pwm_hz"
            elif kind.shares_period:
                other = first.setdefault(folder_of(name) or name, chip)
                if other.pwm_hz != chip.pwm_hz:
                    why = f"all outputs of {name} share one frequency, and chip {other.name} has"
                    yield chip, output, f"{why} pwm_hz = {other.pwm_hz:g}; give both the same"
