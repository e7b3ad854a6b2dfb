"""Reads from a PCA9685's registers what one of its outputs is really making.

The kernel driver before Linux 6.18 drops I2C errors, and no driver notices a loss of power.
"""

import errno
from contextlib import closing
from typing import NamedTuple

from smbus2 import SMBus

from ledctld.vocabulary.errors import MissingError

STEPS = 4096
PERIOD_UNIT_NS = 163_840  # 4096 steps of the 25 MHz oscillator; the prescaler multiplies this
_OUTPUTS = 16
_MODE1, _SLEEP, _AUTO_INCREMENT = 0x00, 0x10, 0x20
_LED0_ON_L, _FULL = 0x06, 0x1000
_PRE_SCALE = 0xFE
_NO_ANSWER = (errno.EREMOTEIO, errno.ENXIO, errno.EIO, errno.ETIMEDOUT)


class Pulse(NamedTuple):
    """The chip's period, and for how many of its 4096 steps an output is high."""

    period_ns: int
    steps: int

    @property
    def is_dimmed(self) -> bool:
        return 0 < self.steps < STEPS

    def looks_like(self, other: "Pulse") -> bool:
        """Tells whether both give the same waveform. At 0% or 100%, the period is ignored."""
        return self == other if self.is_dimmed else self.steps == other.steps


def read_pulse(bus_number: int, address: int, output: int) -> Pulse | None:
    """Returns what an output is making, or None if this bus cannot be used to find out.

    A sleeping chip's outputs are low. Raises MissingError if the chip does not answer.
    """
    if output >= _OUTPUTS:
        return None  # the driver's 17th output sets all the others, and cannot be read
    first = _LED0_ON_L + 4 * output
    try:
        # A Pi up to the 4 allows only one read in a transfer. `force` shares the driver's address.
        with closing(SMBus(force=True)) as bus:
            bus.open(f"/dev/i2c-{bus_number}")
            mode, prescale = (bus.read_byte_data(address, at) for at in (_MODE1, _PRE_SCALE))
            if mode & _AUTO_INCREMENT:
                times = bus.read_i2c_block_data(address, first, 4)
            else:  # as the driver leaves it before Linux 6.12.58
                times = [bus.read_byte_data(address, first + n) for n in range(4)]
    except OSError as error:
        if error.errno not in _NO_ANSWER:
            return None
        raise MissingError(
            f"the PCA9685 at address {address:#x} on I2C bus {bus_number} does not answer "
            f"({error.strerror}); check SDA, SCL and its supply"
        ) from error
    on, off = times[0] | times[1] << 8, times[2] | times[3] << 8
    steps = STEPS if on & _FULL else (off - on) % STEPS
    if mode & _SLEEP or off & _FULL:
        steps = 0
    return Pulse((prescale + 1) * PERIOD_UNIT_NS, steps)
