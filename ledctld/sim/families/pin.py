"""Simulates an LED or a backlight on plain pins."""

from ledctld.sim.model import Model, Pins, StatelessModel
from ledctld.vocabulary.spec import PinSpec

_CHANNEL_OF_PIN = {"pin": "LED1", "red": "RED", "green": "GREEN", "blue": "BLUE"}


def make_model(spec: PinSpec) -> Model:
    return PlainLed(spec.full_scale_ma, spec.active_low)


class PlainLed(StatelessModel):
    """An LED that draws its full current while its pin is active and `en` is not low."""

    def __init__(self, full_ma: float, active_low: bool) -> None:
        super().__init__()
        self._full_ma, self._active_low = full_ma, active_low

    def currents_for(self, pins: Pins) -> dict[str, float]:
        full_ma = self._full_ma * pins.get("en", True)
        return {
            channel: full_ma * (pins[pin] != self._active_low)
            for pin, channel in _CHANNEL_OF_PIN.items()
            if pin in pins
        }
