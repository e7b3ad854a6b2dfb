"""Drives an LED, a colour LED or a backlight on plain pins, which have no hidden state."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from ledctld.drivers.base import DARK, Output
from ledctld.drivers.modulated import ModulatedDriver
from ledctld.vocabulary.spec import LedSpec, PinSpec
from ledctld.wires.api import Job, Lines, Phase, Wires


def _midpoints(spec: PinSpec) -> list[float]:
    return [(low + high) / 2 for low, high in pairwise(spec.duties or (0, 1))]


class PinDriver(ModulatedDriver):
    """Sets each channel's line or PWM output to its duty, and raises `en` while any is lit."""

    spec: PinSpec

    def __init__(self, spec: PinSpec, wires: Wires, on_failure: Callable[[], None]) -> None:
        super().__init__(spec, wires, on_failure, lit_while_low=spec.active_low)
        self._light, self._enable = spec.mask(*spec.pin_of_channel.values()), spec.mask("en")
        self._dark = self._light if spec.active_low else 0
        self._bits = self._dark  # the lines' levels; meaningless for those under software PWM
        self._midpoints = _midpoints(spec)

    def open(self) -> Job:
        yield from super().open()
        self._midpoints = _midpoints(self.spec)

    def parameters(self) -> dict[str, float]:
        spec = self.spec
        own = {"active_low": spec.active_low, "full_scale": spec.full_scale_ma}
        return {**super().parameters(), **own, "en": bool(self._enable)}

    def lit_channels(self, led: LedSpec, output: Output) -> list[str]:
        return sorted(name for name, level in self._channel_levels(output).items() if level)

    def adopt(self, lines: Lines) -> None:
        super().adopt(lines)
        self._bits = lines.read()
        self.found_lit = bool((self._bits ^ self._dark) & (self._enable or self._light))

    def drive(self, outputs: Sequence[Output]) -> Job:
        (output,), spec = outputs, self.spec
        levels = self._channel_levels(output)
        lit_ns = {pin: self._lit_ns(levels[name]) for name, pin in spec.pin_of_channel.items()}
        if not output.level:
            self._write(self._enable, 0)
        for pin, pwm_output in spec.pwm_pins.items():
            yield from self._set_output(pwm_output, lit_ns[pin])
        if self._light:
            yield from self._set_lines({pin: ns for pin, ns in lit_ns.items() if pin in spec.lines})
        if output.level:
            self._write(self._enable, self._enable)  # last, so that it wakes at the right duty

    def resting_lines(self) -> tuple[int, int]:
        return self._enable | (0 if self._modulating else self._light), self._bits

    def pause(self) -> Job:
        if self._lines and self._modulating:
            yield from self.drive([DARK])
            self.paused = True

    def _release_when_dark(self) -> None:
        # A released line may fall low, which would light an active-low LED.
        if not self._dark:
            self.release()

    def _channel_levels(self, output: Output) -> dict[str, int]:
        """Returns the level of each channel, which is 0 for one that is not enabled.

        `output.level` gives the duty of the brightest component. Each channel's share in the mix
        scales that duty, and the result is rounded to the nearest level.
        """
        duty = self.spec.duties[output.level] if self.spec.duties else output.level
        return {
            name: bisect_left(self._midpoints, duty * share + 1e-12) * (name in output.channels)
            for name, share in zip(self.spec.pin_of_channel, output.mix, strict=False)
        }

    def _set_lines(self, lit_ns: Mapping[str, int]) -> Job:
        """Lights the lines together at the start of each period, and darkens each in its turn.

        `lit_ns` has each pin's lit time in a period. If all are fully lit or dark, no PWM runs.
        """
        phases = []
        for start_ns, end_ns in pairwise(sorted({0, *lit_ns.values(), self._period_ns})):
            lit = self.spec.mask(*(pin for pin, ns in lit_ns.items() if ns > start_ns))
            phases.append(Phase((lit ^ self._dark,), end_ns - start_ns))
        _ = self.lines  # claims the lines, which sets self._bits to their levels
        if self._modulating or len(phases) > 1:
            yield from self._modulate(self._light, phases, self._dark)
            self._bits = self._bits & self._enable | phases[-1].route[0]
        else:
            self._write(self._light, phases[0].route[0])

    def _write(self, mask: int, bits: int) -> None:
        if mask:
            lines = self.lines
            if self._bits & mask != bits:
                lines.write(mask, bits)
                self._bits = self._bits & ~mask | bits
