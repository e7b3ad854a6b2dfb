"""Drives an LED or a backlight on plain pins, whose levels are its whole state."""

from collections.abc import Sequence

from ledctld.drivers.base import DARK, Output
from ledctld.drivers.modulated import ModulatedDriver
from ledctld.vocabulary.spec import PinSpec
from ledctld.wires.api import Job, Lines, Phase, Wires

_LINE = 1


class PinDriver(ModulatedDriver):
    """Sets a line or a PWM output to each level's duty."""

    spec: PinSpec

    def __init__(self, spec: PinSpec, wires: Wires) -> None:
        super().__init__(spec, wires, lit_while_low=spec.active_low)
        self._lit, self._dark = (0, 1) if spec.active_low else (1, 0)
        self._bit = self._dark  # under software PWM, between its periods

    def parameters(self) -> dict[str, float]:
        return {**super().parameters(), "active_low": self.spec.active_low}

    def adopt(self, lines: Lines) -> None:
        super().adopt(lines)
        self._bit = lines.read()
        self.found_lit = self._bit == self._lit

    def show(self, outputs: Sequence[Output]) -> Job:
        lit_ns = self._lit_ns(outputs[0].level)
        for output in self.spec.pwm_pins.values():
            yield from self._set_output(output, lit_ns)
        if not self.spec.lines:
            return
        lines, resting = self.lines, self._lit if lit_ns == self._period_ns else self._dark
        if self._needs_software(lit_ns):
            phases = Phase((self._lit,), lit_ns), Phase((self._dark,), self._period_ns - lit_ns)
            yield from self._modulate(_LINE, phases)
        elif self._bit != resting:
            lines.write(_LINE, resting)
        self._bit = resting

    def resting_lines(self) -> tuple[int, int]:
        return 0 if self._modulating else _LINE, self._bit

    def pause(self) -> Job:
        if self._lines and self._modulating:
            yield from self.show([DARK])
            self.paused = True

    def _release_when_dark(self) -> None:
        # Released, a line may fall low.
        if not self.spec.active_low:
            self.release()
