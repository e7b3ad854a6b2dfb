"""Implements api.Wires on simulated chips. A chip is created when its driver first appears."""

import errno
import os
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager

from ledctld.sim.history import History, RecordingWorker
from ledctld.sim.kernel_light import SimLight
from ledctld.sim.model import RegisterModel
from ledctld.sim.simulated_chip import SimulatedChip, Waveform
from ledctld.vocabulary.errors import MissingError
from ledctld.vocabulary.spec import ChipSpec, KernelRef, PwmRef
from ledctld.wires.api import (
    EdgeTap,
    Job,
    KernelLight,
    Lines,
    Phase,
    PulsedRegister,
    Registers,
    Train,
    Wave,
    Worker,
)
from ledctld.wires.pin_checks import WireFinding

_WRITE_NS = 500  # a GPIO write
_BYTE_NS = 90_000  # I2C at 100 kHz


def _sleep_ns(duration_ns: int) -> None:
    time.sleep(duration_ns / 1e9)


class SimWires:
    """Keeps the simulated chips, by name."""

    def __init__(
        self,
        workers: Callable[[ChipSpec], Worker],
        now_ns: Callable[[], int] = time.monotonic_ns,
        sleep_ns: Callable[[int], None] = _sleep_ns,
        edges_kept: int = 0,
    ) -> None:
        """Makes an empty board. Each chip will keep its last `edges_kept` edges and I2C writes."""
        self._edges_kept, self.history = edges_kept, History(now_ns)
        self.time_suspended_ns = 0
        self._workers, self._now_ns, self._sleep_ns = workers, now_ns, sleep_ns
        self.sim_chips: dict[str, SimulatedChip] = {}
        self._held: dict[str, SimLines] = {}
        self._lights: dict[str, SimLight] = {}

    def claim(self, chip: ChipSpec) -> Lines:
        if chip.name not in self._held:
            self._held[chip.name] = SimLines(self._present(chip.name), self)
            if chip.initial_bits is not None:
                self._held[chip.name].write(chip.mask(*chip.lines), chip.initial_bits)
        return self._held[chip.name]

    def release(self, chip: ChipSpec) -> None:
        """Releases the lines, which stay driven as on a Raspberry Pi."""
        self._held.pop(chip.name, None)

    @contextmanager
    def open_i2c(self, chip: ChipSpec) -> Iterator[Registers]:
        assert chip.i2c
        yield _SimRegisters(self._present(chip.name), chip.i2c.address, self)

    def open_light(
        self, chip: str, device: KernelRef, on_write: Callable[[], None]
    ) -> Generator[int, None, KernelLight]:
        sim_chip = self._present(chip)
        if chip not in self._lights or self._lights[chip].sim_chip is not sim_chip:
            self._lights[chip] = SimLight(sim_chip)
        yield from ()
        return self._lights[chip]

    def pwm_kind(self, pwm: PwmRef) -> str | None:
        return None  # a simulated output makes any duty

    def set_pwm(self, pwm: PwmRef, wave: Wave) -> Job:
        sim_chip = self._chip_on(pwm)
        if sim_chip.pwm_settings.get(pwm) != wave:
            sim_chip.pwm_settings[pwm] = wave
            mask = 1 << len(sim_chip.spec.lines) + list(sim_chip.spec.pwm_pins.values()).index(pwm)
            _start_wave(sim_chip, mask, [(mask, wave.high_ns), (0, wave.period_ns - wave.high_ns)])
        yield from ()

    def check_pwm(self, pwm: PwmRef) -> None:
        if pwm not in self._chip_on(pwm).pwm_settings:
            raise MissingError(f"the simulated {pwm} was unplugged")

    def note_dimmed(self, chip: ChipSpec, dark: int, pulsed: PulsedRegister | None = None) -> None:
        self._set_duty(chip, pulsed and pulsed.duty)

    def note_steady(self, chip: ChipSpec) -> None:
        self._set_duty(chip, None)

    def forget_pwm(self, pwm: PwmRef) -> None:
        self._chip_on(pwm).pwm_settings.pop(pwm, None)

    def worker(self, chip: ChipSpec) -> Worker:
        old = self.sim_chips.get(chip.name)
        if old and old.matches(chip):
            old.spec = chip
        else:
            self.sim_chips[chip.name] = SimulatedChip(chip, self._now_ns, self._edges_kept)
            self.release(chip)
        return RecordingWorker(self._workers(chip), self.sim_chips[chip.name], self.history)

    def find_conflicts(self, chips: Sequence[ChipSpec]) -> list[WireFinding]:
        return []  # simulated pins have no aliases, and no other users

    def configure(self, chips: Sequence[ChipSpec]) -> None:
        """Does nothing, since no simulated chip shares a controller."""

    def flush_taps(self) -> None:
        for sim_chip in list(self.sim_chips.values()):
            sim_chip.catch_up()

    def now_ns(self) -> int:
        return self._now_ns()

    def suspended_ns(self) -> int:
        return self.time_suspended_ns

    def sleep_ns(self, duration_ns: int) -> None:
        if duration_ns > 0:
            self._sleep_ns(duration_ns)

    def _set_duty(self, chip: ChipSpec, duty: float | None) -> None:
        if isinstance(model := self.sim_chips[chip.name].model, RegisterModel):
            model.duty = duty

    def _present(self, name: str) -> SimulatedChip:
        if self.sim_chips[name].absent:
            raise MissingError("the simulated chip is unplugged; plug it in again")
        return self.sim_chips[name]

    def _chip_on(self, pwm: PwmRef) -> SimulatedChip:
        fitted = reversed(list(self.sim_chips.items()))
        return self._present(next(n for n, s in fitted if pwm in s.spec.pwm_pins.values()))


def _start_wave(
    sim_chip: SimulatedChip,
    mask: int,
    phases: Sequence[tuple[int, int]],
    on_cut: Callable[[], None] = lambda: None,
) -> None:
    """Starts PWM on the pins of `mask`. Each phase is their bits and its length in ns."""
    phases = [(bits, length_ns) for bits, length_ns in phases if length_ns]
    with sim_chip.lock:
        start_ns = sim_chip.catch_up()
        sim_chip.waveforms.pop(mask, None)
        if len(phases) > 1:
            sim_chip.waveforms[mask] = Waveform(mask, phases, start_ns, on_cut)
            sim_chip.catch_up()
        else:
            sim_chip.drive(start_ns, mask, phases[0][0])


class SimLines:
    """Implements api.Lines on one simulated chip."""

    def __init__(self, sim_chip: SimulatedChip, wires: SimWires) -> None:
        self._sim_chip, self._wires = sim_chip, wires
        self.write_order: tuple[int, ...] = (sim_chip.spec.mask(*sim_chip.spec.lines),)
        self._all = sim_chip.spec.mask(*sim_chip.spec.lines)
        self._plugs = sim_chip.plugs
        self._tracked_state: bytes | None = None

    def read(self) -> int:
        self._require_alive()
        sim_chip = self._sim_chip
        bits = sim_chip.bits if sim_chip.always_reads is None else sim_chip.always_reads
        return bits & self._all

    def write(self, mask: int, bits: int) -> None:
        self._require_alive()
        with self._sim_chip.lock:
            self._sim_chip.drive(self._sim_chip.catch_up(), mask, bits)
        self._wires.sleep_ns(_WRITE_NS)

    def restore(self, bits: int) -> None:
        self._sim_chip.inputs = 0
        self.write(self._all, bits)

    def send(self, train: Train) -> int:
        self._require_alive()
        sim_chip, longest_ns = self._sim_chip, 0
        phase_ns = max(_WRITE_NS + train.gap_ns, train.pace_ns)
        with sim_chip.lock:
            time_ns = self._wires.now_ns()
            if train.setup_ns:
                sim_chip.drive(time_ns, train.enable_mask, train.enable_mask)
                time_ns += train.setup_ns + _WRITE_NS
            for _ in range(train.pulses):
                low_ns = phase_ns + sim_chip.stall()
                sim_chip.drive(time_ns, train.pulse_mask, 0)
                sim_chip.drive(time_ns + low_ns, train.pulse_mask, train.pulse_mask)
                time_ns += low_ns + phase_ns
                longest_ns = max(longest_ns, low_ns + _WRITE_NS)
                if longest_ns > train.low_max_ns:
                    sim_chip.drive(time_ns, train.enable_mask, 0)
                    break
        self._wires.sleep_ns(time_ns - self._wires.now_ns())
        return longest_ns

    def modulate(self, mask: int, phases: Sequence[Phase], on_failure: Callable[[], None]) -> Job:
        sim_chip = self._sim_chip
        with sim_chip.lock:
            time_ns, wave = sim_chip.catch_up(), sim_chip.waveforms.get(mask)
            wait_ns = wave.next_period_ns() - time_ns if wave else 0
        if wave:
            yield wait_ns
        self._require_alive()
        levels = [(route[-1], length_ns) for route, length_ns in phases]
        _start_wave(sim_chip, mask, levels, on_failure)

    def store_tracked_state(self, state: bytes | None) -> None:
        self._tracked_state = state

    def load_tracked_state(self) -> bytes | None:
        return self._tracked_state

    def tap(self, tap: EdgeTap) -> None:
        self._sim_chip.tap = tap

    def _require_alive(self) -> None:
        if self._plugs != self._sim_chip.plugs:
            raise MissingError("the simulated chip was unplugged; plug it in again")


class _SimRegisters:
    def __init__(self, sim_chip: SimulatedChip, address: int, wires: SimWires) -> None:
        assert isinstance(sim_chip.model, RegisterModel)
        self._sim_chip, self._chip, self._address, self._wires = (
            sim_chip,
            sim_chip.model,
            address,
            wires,
        )

    def read(self, register: int) -> int:
        self._transfer(4)
        return self._chip.read(register)

    def write(self, register: int, value: int) -> None:
        self._transfer(3)
        with self._sim_chip.lock:
            self._chip.write(self._wires.now_ns(), register, value)
        self._sim_chip.transfers.append(("write", register, value))

    def _transfer(self, byte_count: int) -> None:
        self._wires.sleep_ns(byte_count * _BYTE_NS)
        if self._sim_chip.naks or not self._chip.acknowledges(self._wires.now_ns(), self._address):
            self._sim_chip.naks = max(self._sim_chip.naks - 1, 0)
            raise OSError(errno.EREMOTEIO, os.strerror(errno.EREMOTEIO))
