"""Chooses the simulated model for a chip's family."""

from typing import assert_never

from ledctld.sim.families import counted, i2c, kernel, parallel, pin
from ledctld.sim.model import Model
from ledctld.vocabulary.spec import (
    ChipSpec,
    CountedSpec,
    I2cSpec,
    KernelSpec,
    ParallelSpec,
    PinSpec,
)


def make_model(spec: ChipSpec) -> Model:
    match spec:
        case CountedSpec():
            return counted.make_model(spec)
        case ParallelSpec():
            return parallel.make_model(spec)
        case I2cSpec():
            return i2c.make_model(spec)
        case PinSpec():
            return pin.make_model(spec)
        case KernelSpec():
            return kernel.make_model(spec)
    assert_never(spec)
