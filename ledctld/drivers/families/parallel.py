"""Drives a CAT3604A. What it shows depends only on EN and on the code on CTR2..0."""

from collections.abc import Callable, Sequence

from ledctld.drivers.base import DARK, Output
from ledctld.drivers.modulated import ModulatedDriver
from ledctld.drivers.routes import find_route
from ledctld.parts import cat3604a
from ledctld.vocabulary.spec import ParallelSpec
from ledctld.wires.api import Job, Lines, Phase, Route, Wires

_RESET_NS = 1_500_000


class ParallelDriver(ModulatedDriver):
    """Sets the code that selects the channels, and dims by alternating it with the dark code."""

    spec: ParallelSpec

    def __init__(self, spec: ParallelSpec, wires: Wires, on_failure: Callable[[], None]) -> None:
        super().__init__(spec, wires, on_failure, lit_while_low=True)
        self._enable = spec.mask("en")
        self._switch = spec.mask("rset_switch")
        self._select = spec.mask(*cat3604a.CTR_PINS) | self._switch
        self._bits_of_channels = {
            channels: spec.mask(*(pin for n, pin in enumerate(cat3604a.CTR_PINS) if code >> n & 1))
            for channels, code in cat3604a.codes(
                spec.leds[0].channels, spec.tied, spec.pwm_pins
            ).items()
        }
        self._routes: dict[tuple[int, int], tuple[int, Route]] = {}
        self._enabled = False
        self._bits = 0  # the levels of the select lines; the dark code during software PWM

    def parameters(self) -> dict[str, float]:
        return {
            **super().parameters(),
            "rset_switch": bool(self._switch),
            "full_scale": cat3604a.current_ma(self.spec.rset_ohms),
            **{f"{pin}_is_pwm": True for pin in self.spec.pwm_pins},
        }

    def adopt(self, lines: Lines) -> None:
        super().adopt(lines)
        bits = lines.read()
        self._enabled, self._bits = bool(bits & self._enable), bits & self._select
        self.found_lit = self._enabled and bool(self._lit_by(self._bits))
        self._routes.clear()

    def drive(self, outputs: Sequence[Output]) -> Job:
        (output,) = outputs
        lit_ns = self._lit_ns(output.level)
        if not lit_ns:
            self._set_enable(False)
        if self._select:
            yield from self._set_select(output, lit_ns)
        for pwm_output in self.spec.pwm_pins.values():
            yield from self._set_output(pwm_output, lit_ns)
        if lit_ns:
            self._set_enable(True)  # last, so that the chip wakes on the right code

    def reset(self) -> Job:
        yield from super().reset()
        yield _RESET_NS

    def resting_lines(self) -> tuple[int, int]:
        mask = self._enable if self._modulating else self._enable | self._select
        return mask, self._bits | (self._enable if self._enabled else 0)

    def pause(self) -> Job:
        """Stops software PWM with the LEDs dark, since it cannot run during a restart."""
        if self._lines and self._modulating:
            yield from self._set_select(DARK, 0)
            self.paused = True

    def _release_when_dark(self) -> None:
        # With EN tied high, keep driving the CTR lines. If released, they would fall to code 000,
        # which lights LED1.
        if self._enable:
            self.release()

    def _set_enable(self, high: bool) -> None:
        if self._enable:
            lines = self.lines
            if self._enabled != high:
                lines.write(self._enable, self._enable if high else 0)
                self._enabled = high

    def _set_select(self, output: Output, lit_ns: int) -> Job:
        """Sets the CTR lines and the RSET switch, and starts, updates or stops software PWM.

        `lit_ns` is the time for which the LEDs are lit in each PWM period.
        """
        _ = self.lines  # claims the lines, and so reads their present code into self._bits
        lit = self._bits_of_channels.get(output.channels)
        if lit is None:
            return  # tied pins rule out a dark code, so EN alone darkens the chip
        if self._switch and output.level == 2:
            lit |= self._switch
        is_dimmed_here = 0 < lit_ns < self._period_ns and not self.spec.pwm_pins
        if not (self._modulating or is_dimmed_here):
            self._move_to(lit)
            return
        dark = self._bits_of_channels[frozenset()]
        self._move_to(dark)
        (_, on), (_, off) = self._route(dark, lit), self._route(lit, dark)
        off = off if lit_ns else (dark,)  # between periods the lines are dark already
        phases = Phase(on, lit_ns), Phase(off, self._period_ns - lit_ns)
        yield from self._modulate(self._select, phases, dark)
        self._bits = dark if self._modulating else lit

    def _move_to(self, bits: int) -> None:
        """Changes the select lines. EN is lowered if other channels would light on the way."""
        if bits == self._bits:
            return
        stray_light, route = self._route(self._bits, bits)
        if stray_light:
            self._set_enable(False)  # `drive` raises it again
        for write in route:
            self.lines.write(self._select, write)
        self._bits = bits

    def _route(self, old: int, new: int) -> tuple[int, Route]:
        """Returns the result of `find_route` for a change between two codes, cached."""
        if (old, new) not in self._routes:
            ctr_lines = self._select ^ self._switch
            self._routes[old, new] = find_route(
                old, new, ctr_lines, self.lines.write_order, self._lit_by
            )
        return self._routes[old, new]

    def _lit_by(self, bits: int) -> frozenset[str]:
        """Returns the fitted channels that these line bits light. A PWM output counts as high."""
        spec = self.spec
        code = 0
        for place, pin in enumerate(cat3604a.CTR_PINS):
            if spec.tied.get(pin) or pin in spec.pwm_pins or bits & spec.mask(pin):
                code |= 1 << place
        return cat3604a.LIT_BY_CODE[code].intersection(spec.leds[0].channels)
