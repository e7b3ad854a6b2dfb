"""Chooses the driver for a chip's family."""

from collections.abc import Callable
from typing import assert_never

from ledctld.drivers.base import Driver
from ledctld.drivers.families import kernel
from ledctld.drivers.families.counted import CountedDriver
from ledctld.drivers.families.i2c import I2cDriver
from ledctld.drivers.families.parallel import ParallelDriver
from ledctld.drivers.families.pin import PinDriver
from ledctld.vocabulary.spec import (
    ChipSpec,
    CountedSpec,
    I2cSpec,
    KernelSpec,
    ParallelSpec,
    PinSpec,
)
from ledctld.wires.api import Wires, Worker


def make_driver(spec: ChipSpec, wires: Wires, worker: Worker, check: Callable[[], None]) -> Driver:
    """Returns the driver. It calls `check`, on any thread, if the chip may have changed."""
    match spec:
        case CountedSpec():
            return CountedDriver(spec, wires)
        case ParallelSpec():
            return ParallelDriver(spec, wires, check)
        case PinSpec():
            return PinDriver(spec, wires, check)
        case I2cSpec():
            return I2cDriver(spec, wires, worker, check)
        case KernelSpec():
            return kernel.make_driver(spec, wires, check)
    assert_never(spec)
