"""Connects one model to simulated pins, and lets tests inject faults."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from heapq import merge

from ledctld.sim.families import make_model
from ledctld.sim.model import Pins, RegisterModel, StatelessModel
from ledctld.vocabulary.spec import ChipSpec, PwmRef
from ledctld.wires.api import EdgeTap, Wave

_PERIODS_CAUGHT_UP = 1000


class Waveform:
    """A repeating PWM waveform on the pins in `mask`.

    No thread generates it. The edges are produced when the chip is next read, each with the time at
    which it was due.
    """

    def __init__(
        self,
        mask: int,
        phases: Sequence[tuple[int, int]],
        start_ns: int,
        on_cut: Callable[[], None] = lambda: None,
    ) -> None:
        self.on_cut = on_cut  # called if the chip is unplugged while this waveform runs
        self.mask, self.phases = mask, phases  # each phase is (bits, duration in ns)
        self._period_ns = sum(length_ns for _, length_ns in phases)
        self._next, self._due_ns = 0, start_ns

    def edges_until(self, time_ns: int) -> Iterator[tuple[int, int, int]]:
        """Yields the time, the mask and the bits of each write that has come due."""
        unseen = (time_ns - self._due_ns) // self._period_ns - _PERIODS_CAUGHT_UP
        self._due_ns += max(unseen, 0) * self._period_ns
        while self._due_ns <= time_ns:
            bits, length_ns = self.phases[self._next]
            yield self._due_ns, self.mask, bits
            self._next, self._due_ns = (self._next + 1) % len(self.phases), self._due_ns + length_ns

    def next_period_ns(self) -> int:
        rest = self.phases[self._next :] if self._next else ()
        return self._due_ns + sum(length_ns for _, length_ns in rest)


class SimulatedChip:
    """The pins of one chip, as bits. Its GPIO lines come first, then its PWM outputs."""

    def __init__(self, spec: ChipSpec, now_ns: Callable[[], int], history: int) -> None:
        self.spec, self._now_ns = spec, now_ns
        self.model = make_model(spec)
        self.lock = threading.RLock()
        self.bits = 0
        self.waveforms: dict[int, Waveform] = {}  # by mask
        self.pwm_settings: dict[PwmRef, Wave] = {}
        self.tap: EdgeTap | None = None
        self.edges: deque[tuple[int, int]] = deque(maxlen=history)  # the time, and all bits
        self.transfers: deque[tuple[str, int, int]] = deque(maxlen=history)
        # Faults.
        self.plugs = 0  # how often it has been unplugged
        self.absent = False
        self.naks = 0  # how many of the next I2C transfers fail
        self.inputs = 0  # the lines that ignore writes, until they are restored
        self.shorted = 0  # the lines that ignore writes permanently
        self.always_reads: int | None = None  # fixed bits, as from a controller with no read-back
        # Low pulse number `stall_after` is `stall_ns` too long, and then every `stall_every`th one.
        self.stall_ns = self.stall_after = self.stall_every = 0
        self._pins = [*spec.lines, *spec.pwm_pins]
        self._update_model(now_ns() - 10**9)

    def matches(self, spec: ChipSpec) -> bool:
        """Returns whether `spec` describes the same hardware, so that a reload keeps this chip."""
        return self.spec.wired_like(spec) and self.spec.current_figures == spec.current_figures

    def currents_ma(self) -> dict[str, float]:
        """Returns the current in each fitted channel now; under PWM, the mean."""
        with self.lock:
            time_ns = self.catch_up()
            currents_ma = self.model.currents_ma(time_ns)
            if isinstance(self.model, StatelessModel):
                for wave in self.waveforms.values():
                    phases = [
                        (self._pins_at(self.bits & ~wave.mask | bits & wave.mask), length_ns)
                        for bits, length_ns in wave.phases
                    ]
                    currents_ma |= self.model.mean_ma(phases)
        return {pin: currents_ma[pin] for led in self.spec.leds for pin in led.channels}

    def led_currents_ma(self) -> dict[str, float]:
        """Returns the current of each LED's brightest channel."""
        return {led: max(channels.values()) for led, channels in self.channels_by_led().items()}

    def channels_by_led(self) -> dict[str, dict[str, float]]:
        """Returns the mA in each fitted channel of each LED. An unplugged chip is dark."""
        currents_ma = self.currents_ma()
        return {
            led.name: {pin: 0.0 if self.absent else float(currents_ma[pin]) for pin in led.channels}
            for led in self.spec.leds
        }

    def catch_up(self) -> int:
        """Applies the PWM edges that have come due, and returns the present time in ns."""
        with self.lock:
            time_ns = self._now_ns()
            for edge in merge(*(wave.edges_until(time_ns) for wave in self.waveforms.values())):
                self.drive(*edge)
            return time_ns

    def drive(self, time_ns: int, mask: int, bits: int) -> None:
        """Sets the pins in `mask` to `bits`, except those that a fault makes ignore writes."""
        mask &= ~(self.inputs | self.shorted)
        if (bits := self.bits & ~mask | bits & mask) != self.bits:
            self.bits = bits
            self.edges.append((time_ns, bits))
            self._update_model(time_ns)
            if self.tap:
                self.tap(time_ns, mask, bits)

    def stall(self) -> int:
        """Returns the injected delay, in ns, to add to the low pulse that begins now."""
        if not self.stall_after:
            return 0
        self.stall_after -= 1
        if self.stall_after:
            return 0
        self.stall_after = self.stall_every
        return self.stall_ns

    def unplug(self) -> None:
        with self.lock:
            cut = list(self.waveforms.values())
            self.absent, self.waveforms, self.pwm_settings = True, {}, {}
            self.plugs += 1
            self.drive(self._now_ns(), -1, 0)
            self.brown_out()
        for wave in cut:
            wave.on_cut()

    def brown_out(self) -> None:
        if isinstance(self.model, RegisterModel):
            self.model.lose_registers(self._now_ns())

    def _update_model(self, time_ns: int) -> None:
        self.model.set_pins(time_ns, self._pins_at(self.bits))

    def _pins_at(self, bits: int) -> Pins:
        return {pin: bool(bits >> bit & 1) for bit, pin in enumerate(self._pins)}
