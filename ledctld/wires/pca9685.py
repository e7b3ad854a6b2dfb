"""Reads a PCA9685's output back over I2C, since its Linux driver drops I2C errors."""

from contextlib import closing

from smbus2 import SMBus, i2c_msg

from ledctld.vocabulary.errors import MissingError

STEPS = 4096
_OUTPUTS = 16
_MODE1, _SLEEP = 0x00, 0x10
_LED0_ON_L, _FULL = 0x06, 0x1000


def read_high_steps(bus_number: int, address: int, output: int) -> int | None:
    """Returns the steps for which the output is high, or None if we may not open the bus.

    A chip that sleeps, as after a loss of power, gives 0. Raises MissingError.
    """
    if output >= _OUTPUTS:
        return None  # the driver's 17th output sets all the others, and cannot be read
    with closing(SMBus()) as bus:
        try:
            bus.open(f"/dev/i2c-{bus_number}")
        except OSError:
            return None
        # One transfer, so that the kernel's driver cannot come in between.
        mode, times = i2c_msg.read(address, 1), i2c_msg.read(address, 4)
        at_mode, at_times = (i2c_msg.write(address, [n]) for n in (_MODE1, _LED0_ON_L + 4 * output))
        try:
            bus.i2c_rdwr(at_mode, mode, at_times, times)
        except OSError as error:
            raise MissingError(
                f"the PCA9685 at address {address:#x} on I2C bus {bus_number} does not answer "
                f"({error.strerror}); check SDA, SCL and its supply"
            ) from error
    on, off = (int.from_bytes(bytes(times)[n : n + 2], "little") for n in (0, 2))
    if bytes(mode)[0] & _SLEEP or off & _FULL:
        return 0
    return STEPS if on & _FULL else (off - on) % STEPS
