"""Implements api.KernelLight on a simulated backlight or LED."""

from ledctld.sim.families.kernel import KernelDevice
from ledctld.sim.simulated_chip import SimulatedChip
from ledctld.vocabulary.errors import MissingError
from ledctld.wires.api import NO_TRIGGER, LightState


class SimLight:
    """One simulated device. Unlike a real one, it has whichever trigger is asked for."""

    def __init__(self, sim_chip: SimulatedChip) -> None:
        self.sim_chip = sim_chip
        self.name, self.max_brightness = sim_chip.spec.pins["device"], self._device.max_brightness
        self._original: LightState | None = None

    def read(self) -> LightState:
        device = self._device
        return LightState(device.trigger, device.brightness * (device.trigger == NO_TRIGGER))

    def write(self, number: int) -> None:
        self._device.write_brightness(number)

    def set_trigger(self, trigger: str) -> None:
        self._device.write_trigger(trigger)

    def why_trigger_is_unknown(self, trigger: str) -> str | None:
        return None

    def why_trigger_must_stay(self) -> str | None:
        return None

    def load_original(self) -> LightState | None:
        return self._original

    def store_original(self, state: LightState) -> None:
        self._original = state

    def drop_original(self) -> None:
        self._original = None

    def close(self) -> None:
        """Does nothing, since no other chip can have this device."""

    @property
    def _device(self) -> KernelDevice:
        if self.sim_chip.absent:
            raise MissingError("the simulated chip is unplugged; plug it in again")
        assert isinstance(self.sim_chip.model, KernelDevice)
        return self.sim_chip.model
