"""CAT3604A: EN, and a code on CTR2..0 that picks the channels. The lines are the whole state."""

from collections.abc import Sequence

from ledctld.drivers.base import DARK, Driver, Output
from ledctld.parts import cat3604a
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import FULL_DUTY, Job, Lines, Wires

_ON_OFF_HZ = 1000  # for a PWM output that is only ever high or low
_RESET_NS = 1_500_000


class ParallelDriver(Driver):
    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._enable = spec.mask("en")
        self._switch = spec.mask("rset_switch")
        self._select = spec.mask(*cat3604a.CTR_PINS) | self._switch
        self._period_ns = round(1e9 / (spec.pwm_hz or _ON_OFF_HZ))
        self._bits_of_channels = {
            channels: spec.mask(*(pin for n, pin in enumerate(cat3604a.CTR_PINS) if code >> n & 1))
            for channels, code in cat3604a.codes(
                spec.leds[0].channels, spec.tied, spec.pwm_pins
            ).items()
        }
        # Where tied pins rule out a dark code, EN alone darkens the chip.
        self._dark_bits = self._bits_of_channels.get(frozenset())
        self._enabled = False
        self._duty = 0

    def adopt(self, lines: Lines) -> None:
        self._enabled = bool(lines.read() & self._enable)

    def show(self, outputs: Sequence[Output]) -> Job:
        (output,) = outputs
        duty = output.level if self.spec.pwm_hz else FULL_DUTY * bool(output.level)
        if not duty:
            self._set_enable(False)
        self._duty = duty
        if self._select:
            yield from self._set_select(output, duty)
        for pwm in self.spec.pwm_pins.values():
            yield from self.wires.set_pwm(pwm, self._period_ns, self._high_ns())
        if duty:
            self._set_enable(True)  # last, so that the chip wakes on the right code

    def reset(self) -> Job:
        yield from self.show([DARK])
        yield _RESET_NS

    def check(self) -> None:
        super().check()
        for pwm in self.spec.pwm_pins.values():
            self.wires.check_pwm(pwm, self._period_ns, self._high_ns())

    def pause(self) -> Job:
        if self._lines and not self.spec.pwm_pins and 0 < self._duty < FULL_DUTY:
            yield from self._set_select(DARK, 0)

    def _let_go(self) -> None:
        # With EN tied high only driven CTR lines are dark: released, they fall to 000, LED1.
        if self._enable:
            self.release()

    def _set_enable(self, high: bool) -> None:
        if self._enable:
            lines = self.lines
            if self._enabled != high:
                lines.write(self._enable, self._enable * high)
                self._enabled = high

    def _set_select(self, output: Output, duty: int) -> Job:
        """All CTR lines change in one ioctl, so that no other code comes between."""
        lit = self._bits_of_channels.get(output.channels)
        if lit is None:
            return
        if self._switch and output.level == 2:
            lit |= self._switch
        dark = lit if self._dark_bits is None else self._dark_bits
        duty = FULL_DUTY if self.spec.pwm_pins else duty
        yield from self.lines.modulate(self._select, lit, dark, duty, self._period_ns)

    def _high_ns(self) -> int:
        """A hardware PWM output is dark while it is high."""
        return self._period_ns * (FULL_DUTY - self._duty) // FULL_DUTY
