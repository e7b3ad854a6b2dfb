"""The entry point of ledctld-darken, which systemd runs if the daemon dies during software PWM.

Its arguments are the notes that wires/dimmed_notes.py describes. An LED may be fully on until this
is done, so it makes its own ioctls, and imports neither the config nor gpiod nor smbus2.
"""

import fcntl
import os
import struct
import sys
import time
from collections.abc import Sequence

from ledctld.process.systemd import Systemd

# <linux/gpio.h>: struct gpio_v2_line_request { offsets[64], consumer, config, num_lines, fd }. Its
# config is { flags, num_attrs, attrs[10] }, with one { id, values, mask }.
_REQUEST = struct.Struct("=64I32sQI20xI4xQQ216xI24xi")
_GET_LINE = 0xC250B407
_FLAG_OUTPUT, _ATTR_OUTPUT_VALUES = 1 << 3, 2
_I2C_SLAVE = 0x0703  # <linux/i2c-dev.h>
_TRIES, _RETRY_S = 8, 0.01


def main(notes: Sequence[str] | None = None) -> int:
    """Darkens the chip of each note, and removes the note. Returns 1 if one may still be lit."""
    status = 0
    for note in sys.argv[1:] if notes is None else notes:
        name = os.path.basename(note)
        if not name.startswith("dimmed:"):
            print("ledctld.service runs this after a crash; see ledctld-darken(8)", file=sys.stderr)
            return os.EX_USAGE
        chip = name.removeprefix("dimmed:")
        try:
            with open(note) as file:
                text = file.read()
            os.unlink(note)
            if text:  # or else the daemon died before it began the PWM
                _darken(chip, *text.splitlines())
                print(f"chip {chip} was under software PWM when ledctld ended, and is now dark")
        except OSError as error:
            print(f"chip {chip} may still be lit: {error.strerror}", file=sys.stderr)
            status = 1
    return status


def _darken(chip: str, kind: str, path: str, *numbers: str) -> None:
    darken = _drive_lines if kind == "gpio" else _write_register
    for tries_left in reversed(range(_TRIES)):
        try:
            with open(path, "r+b", buffering=0) as device:
                darken(chip, device.fileno(), *map(int, numbers))
            return
        except OSError:
            if not tries_left:
                raise
        time.sleep(_RETRY_S)


def _drive_lines(chip: str, controller_fd: int, bits: int, *offsets: int) -> None:
    """Requests the lines `offsets` of a GPIO controller as outputs, each set to its bit of `bits`.

    The new request replaces the one that systemd keeps. Only the daemon itself is given the fd
    store, so the old request has to be closed first.
    """
    systemd, fd_name = Systemd(), f"lines-1-{chip}"  # as in handover.py
    config = _FLAG_OUTPUT, 1, _ATTR_OUTPUT_VALUES, bits, (1 << len(offsets)) - 1
    padding = [0] * (64 - len(offsets))
    request = bytearray(_REQUEST.pack(*offsets, *padding, b"ledctld", *config, len(offsets), 0))
    systemd.unstore(fd_name)
    fcntl.ioctl(controller_fd, _GET_LINE, request)
    systemd.store(fd_name, _REQUEST.unpack(request)[-1])


def _write_register(_chip: str, bus_fd: int, address: int, register: int, value: int) -> None:
    fcntl.ioctl(bus_fd, _I2C_SLAVE, address)
    os.write(bus_fd, bytes([register, value]))
