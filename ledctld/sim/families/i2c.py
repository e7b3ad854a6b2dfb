"""Simulates a CAT3626 from its EN pin and the bytes on its I2C bus."""

from ledctld.sim.model import Model, Pins, RegisterModel
from ledctld.vocabulary.spec import I2cSpec


def make_model(_spec: I2cSpec) -> Model:
    return Cat3626()


class Cat3626(RegisterModel):
    """Models a CAT3626, and assumes the worst where the datasheet is silent.

    It forgets its registers while EN is low, and does not answer until 1 ms after EN rises.
    """

    _PINS = ("LEDA1", "LEDA2", "LEDB1", "LEDB2", "LEDC1", "LEDC2")

    def __init__(self) -> None:
        super().__init__()
        self.wake_ns = 1_000_000
        self._enabled = False
        self._woke_ns = 0
        self.lose_registers(0)

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        if not self._enabled:
            self._woke_ns = time_ns
        self._enabled = pins.get("en", True)
        if not self._enabled:
            self.lose_registers(time_ns)

    def lose_registers(self, time_ns: int) -> None:
        self._registers = [0, 0, 0, 0]
        self._last_lit = 0  # the last value of RegEn other than 0

    def acknowledges(self, time_ns: int, address: int) -> bool:
        return self._enabled and time_ns - self._woke_ns >= self.wake_ns and address == 0x66

    def read(self, register: int) -> int:
        return self._registers[register & 3] | 0xC0

    def write(self, time_ns: int, register: int, value: int) -> None:
        self._registers[register & 3] = value & 0x3F
        self._last_lit = self._registers[3] or self._last_lit

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        *codes, switches = self._registers
        if self.duty:
            switches = self._last_lit
        return {
            pin: (codes[n // 2] + 1) / 2 * (self.duty or 1) if switches >> n & 1 else 0.0
            for n, pin in enumerate(self._PINS)
        }
