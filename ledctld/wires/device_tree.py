"""Reads from a Pi's device tree which kernel device uses each pin. It needs no privileges."""

import glob
import os
import re
import struct
from contextlib import suppress

SYS = "/sys"


class PinMap:
    """Finds the pins of a device, from the pinctrl nodes that it refers to."""

    def __init__(self, controller: str) -> None:
        """Reads the pin groups of `controller`, the /dev/gpiochipN of a Pi's header."""
        self._groups: dict[int, list[int]] = {}  # the pins of each, by its phandle
        node = f"{SYS}/bus/gpio/devices/{os.path.basename(controller)}/of_node"
        for folder, _, _ in os.walk(os.path.realpath(node)):
            for phandle in _cells(f"{folder}/phandle"):
                self._groups[phandle] = _pins_in(folder)

    @property
    def known(self) -> bool:
        return bool(self._groups)

    def pins_of(self, device: str) -> list[int]:
        """Returns the pins of a device in /sys and of its parents. A mux's bus needs both."""
        pins = []
        folder = os.path.realpath(device)
        while folder.startswith(f"{SYS}/devices/"):
            pins += self._own_pins(folder)
            # A mux that switches pins has one state for each of its buses.
            for state in _cells(f"{folder}/of_node/reg")[:1]:
                pins += self._own_pins(f"{folder}/mux_device", state)
            folder = os.path.dirname(folder)
        return list(dict.fromkeys(pins))

    def users(self) -> dict[int, str]:
        """Returns the device of each pin that a driver is using: 3f804000.i2c, for example."""
        return {
            pin: os.path.basename(device)
            for bus in ("platform", "amba")
            for device in glob.glob(f"{SYS}/bus/{bus}/devices/*")
            if os.path.exists(f"{device}/driver")
            for pin in self._own_pins(device)
        }

    def i2c_pins(self) -> set[int]:
        """Returns the pins of every I2C controller and mux, with a driver or not."""
        devices = glob.glob(f"{SYS}/bus/platform/devices/*i2c*")
        return {pin for device in devices for pin in self._own_pins(device)}

    def _own_pins(self, device: str, state: int = 0) -> list[int]:
        phandles = _cells(f"{device}/of_node/pinctrl-{state}")
        return [pin for phandle in phandles for pin in self._groups.get(phandle, [])]


def is_off_the_header(device: str) -> bool:
    """Tells whether no GPIO request of ours could take this I2C bus's SDA or SCL.

    That is so for a USB adapter, and for i2c-gpio, which has requested its lines itself.
    """
    folder = os.path.realpath(device)
    while folder.startswith(f"{SYS}/devices/"):
        if (
            os.path.exists(f"{folder}/idVendor")
            or _read(f"{folder}/of_node/compatible") == b"i2c-gpio\0"
        ):
            return True
        folder = os.path.dirname(folder)
    return False


def _pins_in(group: str) -> list[int]:
    """Returns a group's pins. Broadcom's binding has numbers, and the generic one names."""
    pins = []
    for folder, _, _ in os.walk(group):
        pins += _cells(f"{folder}/brcm,pins")
        pins += map(int, re.findall(rb"gpio([0-9]+)", _read(f"{folder}/pins")))
    return pins


def _cells(path: str) -> list[int]:
    data = _read(path)
    return list(struct.unpack_from(f">{len(data) // 4}I", data))


def _read(path: str) -> bytes:
    with suppress(OSError), open(path, "rb") as file:
        return file.read()
    return b""
