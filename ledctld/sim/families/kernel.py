"""Simulates a backlight or an LED, together with the kernel driver that owns it."""

from ledctld.sim.model import Model, Pins
from ledctld.vocabulary.spec import KernelSpec


def make_model(spec: KernelSpec) -> Model:
    assert spec.dimming
    return KernelDevice(spec.device.kind == "backlight", spec.dimming.full_ma, spec.active_low)


class KernelDevice(Model):
    """Starts as a Raspberry Pi does: a backlight is fully lit, and an LED is on the trigger mmc0.

    An LED that a trigger drives counts as fully on.
    """

    def __init__(self, is_backlight: bool, full_ma: float, active_low: bool) -> None:
        super().__init__()
        self._full_ma, self._active_low = full_ma, active_low
        self.max_brightness = self.brightness = 255 if is_backlight else 1
        self.trigger = "none" if is_backlight else "mmc0"

    def write_brightness(self, number: int) -> None:
        self.brightness = number
        if not number:
            self.trigger = "none"

    def write_trigger(self, trigger: str) -> None:
        if self.trigger != "none":
            self.brightness = 0
        self.trigger = trigger

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        """Does nothing, since the pins belong to the kernel driver."""

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        if self.trigger != "none":
            return {"LED1": self._full_ma}
        most = self.max_brightness
        lit = most - self.brightness if self._active_low else self.brightness
        return {"LED1": self._full_ma * (lit / most)}
