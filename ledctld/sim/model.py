"""The base classes of simulated chips, which see only their pins. Times are in ns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

Pins = Mapping[str, bool]


class Model(ABC):
    """Works out a chip's LED currents from what happens on its input pins."""

    def __init__(self) -> None:
        self.violations = 0  # edges that broke the datasheet's timing

    @abstractmethod
    def set_pins(self, time_ns: int, pins: Pins) -> None:
        """Receives the high or low of every input pin, after one or more changed together."""

    @abstractmethod
    def currents_ma(self, time_ns: int) -> dict[str, float]:
        """Returns the current through each LED pin."""


class StatelessModel(Model):
    """A chip whose currents depend only on the present state of its pins."""

    @abstractmethod
    def currents_for(self, pins: Pins) -> dict[str, float]: ...

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        self._pins = pins

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        return self.currents_for(self._pins)

    def mean_ma(self, phases: Sequence[tuple[Pins, int]]) -> dict[str, float]:
        """Returns the mean currents over a PWM period, given as (pin states, ns) phases.

        LED pins whose current is the same in every phase are left out, because another waveform may
        be driving them.
        """
        period_ns = sum(length_ns for _, length_ns in phases)
        shares = [(self.currents_for(pins), length_ns / period_ns) for pins, length_ns in phases]
        return {
            pin: sum(currents[pin] * share for currents, share in shares)
            for pin, first_ma in shares[0][0].items()
            if any(currents[pin] != first_ma for currents, _ in shares)
        }


class RegisterModel(Model):
    """A chip that also has registers on an I2C bus."""

    # The duty of the PWM that is being written to it, or None. Timing the writes would not do,
    # since a simulation has no real-time priority, and would measure the load of its machine.
    duty: float | None = None

    @abstractmethod
    def acknowledges(self, time_ns: int, address: int) -> bool: ...

    @abstractmethod
    def read(self, register: int) -> int: ...

    @abstractmethod
    def write(self, time_ns: int, register: int, value: int) -> None: ...

    @abstractmethod
    def lose_registers(self, time_ns: int) -> None:
        """Resets the registers, as a dip in the supply does."""
