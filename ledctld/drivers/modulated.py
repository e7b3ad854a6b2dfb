"""The base class of the drivers that dim by PWM on a GPIO line or a PWM output."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import ceil

from ledctld.drivers.base import DARK
from ledctld.drivers.line_driver import LineDriver
from ledctld.parts import levels, pwm
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, PwmRef
from ledctld.wires.api import Job, Lines, Phase, Wave, Wires

_ON_OFF_HZ = 1000  # for a PWM output that is only ever high or low


class ModulatedDriver(LineDriver):
    """Adds software and hardware PWM to a driver."""

    def __init__(
        self,
        spec: ChipSpec,
        wires: Wires,
        on_failure: Callable[[], None] = lambda: None,
        *,
        lit_while_low: bool,
    ) -> None:
        """Makes the driver. `on_failure` is called, on any thread, if software PWM stops."""
        super().__init__(spec, wires)
        self._on_failure = on_failure
        self._period_ns = pwm.period_ns(spec.pwm_hz or _ON_OFF_HZ)
        self._lit_while_low = lit_while_low
        self._modulating = False

    def open(self) -> Job:
        """Computes the levels for the real PWM controllers. After an error it tries to go dark."""
        spec = self.spec
        assumed = spec.dimming.kind_of_key if spec.dimming else {}
        try:
            kinds = {
                key: self.wires.pwm_kind(output) or assumed.get(key, pwm.OTHER.name)
                for key, output in spec.pwm_pins.items()
            }
            self.spec = levels.for_controllers(spec, kinds)
        except WireError:
            with suppress(WireError):
                yield from self.drive([DARK])
            raise

    def parameters(self) -> dict[str, float]:
        return {"pwm_hz": self.spec.pwm_hz}

    def adopt(self, lines: Lines) -> None:
        self._modulating = False

    def reset(self) -> Job:
        for output in self.spec.pwm_pins.values():
            self.wires.forget_pwm(output)
        yield from self.drive([DARK])
        if self.spec.lines:
            self.lines.restore(self.resting_lines()[1])

    def check(self) -> None:
        super().check()
        for output in self.spec.pwm_pins.values():
            self.wires.check_pwm(output)

    def _lit_ns(self, level: int) -> int:
        """Returns how long this level is lit in each period."""
        duty = self.spec.duties[level] if self.spec.duties else bool(level)
        return ceil(round(self._period_ns * duty, 3))

    def _modulate(self, mask: int, phases: Sequence[Phase], dark: int) -> Job:
        """Runs software PWM on the lines whose bits are set in `mask`.

        If only one phase has a length, the lines stay steady instead. `dark` has one bit for each
        of the chip's lines, and is what must be written to them if this process dies.
        """
        phases = [phase for phase in phases if phase.length_ns]
        if len(phases) > 1:
            self.wires.note_dimmed(self.spec, dark)
        yield from self.lines.modulate(mask, phases, self._on_failure)
        self._modulating = len(phases) > 1
        if not self._modulating:
            self.wires.note_steady(self.spec)

    def _set_output(self, output: PwmRef, lit_ns: int) -> Job:
        high_ns = self._period_ns - lit_ns if self._lit_while_low else lit_ns
        yield from self.wires.set_pwm(output, Wave(self._period_ns, high_ns, self._lit_while_low))
