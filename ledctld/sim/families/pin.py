"""Simulates an LED or a backlight on one pin."""

from ledctld.sim.model import Model, Pins, StatelessModel
from ledctld.vocabulary.spec import PinSpec


def make_model(spec: PinSpec) -> Model:
    return PlainLed(spec.full_scale_ma, spec.active_low)


class PlainLed(StatelessModel):
    def __init__(self, full_ma: float, active_low: bool) -> None:
        super().__init__()
        self._full_ma, self._active_low = full_ma, active_low

    def currents_for(self, pins: Pins) -> dict[str, float]:
        return {"LED1": self._full_ma * (pins["pin"] != self._active_low)}
