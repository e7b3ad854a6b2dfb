"""Handles what is special about a PCA9685: its coarse, shared period, and reading it back.

Linux has had two drivers for this chip. The one before 6.18 rounds a period to the nearest that
the chip can make, and a duty up. The later one rounds both down. We ask only for values that the
chip can make exactly, so that neither has anything to round.
"""

import errno
import glob
import os
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from smbus2 import SMBus

from ledctld.vocabulary.errors import MissingError
from ledctld.wires import pwm_files
from ledctld.wires.api import Wave

_STEPS = 4096
_PERIOD_UNIT_NS = 163_840  # 4096 steps of the 25 MHz oscillator; the prescaler multiplies this
_OUTPUTS = 16
_MODE1, _SLEEP, _AUTO_INCREMENT = 0x00, 0x10, 0x20
_LED0_ON_L, _FULL = 0x06, 0x1000
_PRE_SCALE = 0xFE
_NO_ANSWER = (errno.EREMOTEIO, errno.ENXIO, errno.EIO, errno.ETIMEDOUT)


class Address(NamedTuple):
    """Says where one output of a PCA9685 is."""

    bus: int
    chip: int
    output: int


def exact_wave(wave: Wave, period_ns: int) -> Wave:
    """Adapts a wave so that the chip can make it exactly.

    The result's period is the possible one that is nearest to `period_ns`. Its duty is that of
    `wave`, rounded to 1/4096.
    """
    period_ns = round(period_ns / _PERIOD_UNIT_NS) * _PERIOD_UNIT_NS
    steps = round(wave.high_ns * _STEPS / wave.period_ns)
    return wave._replace(period_ns=period_ns, high_ns=steps * period_ns // _STEPS)


@contextmanager
def others_unexported(folder: str, ours: Collection[str]) -> Iterator[None]:
    """Unexports the chip's other outputs during the block, since each of them locks the period.

    `folder` is the sysfs folder of the one output that stays, and `ours` has the folders of all
    outputs that this daemon drives. The others are exported again afterwards, but the caller must
    set them again. Raises OSError, and unexports nothing, if another program has an output lit.
    """
    controller = os.path.dirname(folder)
    others = set(glob.glob(f"{controller}/pwm[0-9]*")) - {folder}
    for other in others.difference(ours):
        if (state := pwm_files.read_state(other)).enable and state.high_ns:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
    numbers = [int(other.rpartition("pwm")[2]) for other in others]
    for number in numbers:
        pwm_files.write(f"{controller}/unexport", number)
    try:
        yield
    finally:
        for number in numbers:
            pwm_files.write(f"{controller}/export", number)


def read_wave(address: Address) -> Wave | None:
    """Reads from the chip's registers what an output is making. A sleeping chip makes nothing.

    The older driver drops I2C errors, and neither notices a loss of power. Raises MissingError if
    the chip does not answer, and returns None if this bus cannot be used for the check.
    """
    bus_number, chip, output = address
    if output >= _OUTPUTS:
        return None  # the driver's 17th output sets all the others, and cannot be read
    first = _LED0_ON_L + 4 * output
    try:
        # A Pi up to the 4 allows only one read in a transfer. `force` shares the driver's address.
        with closing(SMBus(force=True)) as bus:
            bus.open(f"/dev/i2c-{bus_number}")
            mode, prescale = (bus.read_byte_data(chip, at) for at in (_MODE1, _PRE_SCALE))
            if mode & _AUTO_INCREMENT:
                times = bus.read_i2c_block_data(chip, first, 4)
            else:  # as the driver leaves it before Linux 6.12.58
                times = [bus.read_byte_data(chip, first + n) for n in range(4)]
    except OSError as error:
        if error.errno not in _NO_ANSWER:
            return None
        raise MissingError(
            f"the PCA9685 at address {chip:#x} on I2C bus {bus_number} does not answer "
            f"({error.strerror}); check SDA, SCL and its supply"
        ) from error
    on, off = times[0] | times[1] << 8, times[2] | times[3] << 8
    steps = _STEPS if on & _FULL else (off - on) % _STEPS
    if mode & _SLEEP or off & _FULL:
        steps = 0
    period_ns = (prescale + 1) * _PERIOD_UNIT_NS
    return Wave(period_ns, steps * period_ns // _STEPS)
