"""Chooses the driver for a chip's family."""

from collections.abc import Callable
from typing import assert_never

from ledctld.drivers.base import Driver
from ledctld.drivers.families.counted import CountedDriver
from ledctld.drivers.families.i2c import I2cDriver
from ledctld.drivers.families.parallel import ParallelDriver
from ledctld.drivers.families.pin import PinDriver
from ledctld.vocabulary.spec import ChipSpec, CountedSpec, I2cSpec, ParallelSpec, PinSpec
from ledctld.wires.api import Wires, Worker


def make_driver(
    spec: ChipSpec, wires: Wires, worker: Worker, on_failure: Callable[[], None]
) -> Driver:
    """Returns the driver. It calls `on_failure`, on any thread, if its background PWM stops."""
    match spec:
        case CountedSpec():
            return CountedDriver(spec, wires)
        case ParallelSpec():
            return ParallelDriver(spec, wires, on_failure)
        case PinSpec():
            return PinDriver(spec, wires, on_failure)
        case I2cSpec():
            return I2cDriver(spec, wires, worker, on_failure)
    assert_never(spec)
