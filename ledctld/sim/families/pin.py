"""Simulates an LED or a backlight on one pin."""

from ledctld.sim.model import MeanMeter, Model, Pins
from ledctld.vocabulary.spec import PinSpec


def make_model(spec: PinSpec) -> Model:
    return PlainLed(spec.full_scale_ma, spec.active_low)


class PlainLed(Model):
    def __init__(self, full_ma: float, active_low: bool) -> None:
        super().__init__()
        self._full_ma, self._active_low = full_ma, active_low
        self._meter = MeanMeter()

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        self._meter.note(time_ns, {"LED1": self._full_ma * (pins["pin"] != self._active_low)})

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        return self._meter.read(time_ns)
