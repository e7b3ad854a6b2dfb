"""Accesses I2C devices through smbus2.

The adapter is opened for each batch of transfers, since an open /dev/i2c-N would block its removal.
"""

import errno
import fcntl
import glob
import os
from contextlib import suppress
from typing import Self

from smbus2 import SMBus

from ledctld.vocabulary.errors import MissingError, NoPermissionError, WireError
from ledctld.vocabulary.text import grant_command, printable

_I2C_SLAVE = 0x0703  # <linux/i2c-dev.h>
_HOW_TO_ENABLE = (
    "on a Raspberry Pi, enable I2C with `sudo raspi-config nonint do_i2c 0`; "
    "elsewhere, `sudo modprobe i2c-dev` and plug the adapter in"
)


def adapters() -> dict[str, str]:
    """Returns each adapter's name, by device path."""
    found = {}
    for folder in sorted(glob.glob("/sys/class/i2c-dev/i2c-*")):
        with suppress(OSError), open(f"{folder}/name") as name:
            found[f"/dev/{os.path.basename(folder)}"] = name.read().strip()
    return found


def find_adapter(bus: str) -> str:
    """Returns the device path for a path or an adapter's name. Raises WireError."""
    if bus.startswith("/") and os.path.exists(bus):
        return bus
    present = adapters()
    paths = [path for path, name in present.items() if name.lower() == bus.lower()]
    if len(paths) > 1:
        raise WireError(f'several I2C adapters are named "{bus}"; write one of {", ".join(paths)}')
    if not paths:
        listed = ", ".join(f"{path} ({printable(name)})" for path, name in present.items())
        raise MissingError(
            f"there is no I2C bus {bus} (buses present: {listed or 'none'}); {_HOW_TO_ENABLE}"
        )
    return paths[0]


class Paths:
    """Remembers each bus's device path, so that a fade does not search sysfs at every step."""

    def __init__(self) -> None:
        # Each bus's path and inode. The inode changes if the adapter is plugged in again.
        self._found: dict[str, tuple[str, int]] = {}

    def of(self, bus: str) -> str:
        try:
            path, inode = self._found[bus]
            if os.stat(path).st_ino == inode:
                return path
        except (KeyError, OSError):
            pass
        path = find_adapter(bus)
        with suppress(OSError):
            self._found[bus] = path, os.stat(path).st_ino
        return path


class Device:
    """Gives access to an I2C device within a `with` block. Entering sends nothing on the bus."""

    def __init__(self, path: str, address: int) -> None:
        self._path, self._address, self._bus = path, address, SMBus()

    def __enter__(self) -> Self:
        bus = self._bus
        try:
            bus.open(self._path)
            assert bus.fd is not None
            fcntl.ioctl(bus.fd, _I2C_SLAVE, self._address)
        except OSError as error:
            bus.close()
            raise _explain(error, self._path, self._address) from error
        bus.address = self._address  # or smbus2 would set it again
        return self

    def __exit__(self, *_: object) -> None:
        self._bus.close()

    def read(self, register: int) -> int:
        return self._bus.read_byte_data(self._address, register)

    def write(self, register: int, value: int) -> None:
        self._bus.write_byte_data(self._address, register, value)


def _explain(error: OSError, path: str, address: int) -> WireError:
    if isinstance(error, PermissionError):
        return NoPermissionError(
            f"no permission to open {path}; the user must be in the group i2c, and the device "
            f"must belong to that group: run {grant_command('i2c', path)}"
        )
    if error.errno == errno.EBUSY:
        return WireError(
            f"a kernel driver owns address {address:#x} on {path}; unbind it, or remove its "
            "device-tree overlay"
        )
    if error.errno in (errno.ENOENT, errno.ENODEV):
        return MissingError(f"{path} is gone; plug the adapter in again")
    return WireError(f"{path} is not a usable I2C bus: {error.strerror}; `i2cdetect -l` lists them")
