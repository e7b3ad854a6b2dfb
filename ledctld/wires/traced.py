"""Implements --trace: passes everything on to other wires, and records it with its times.

A trace signal is one named, one-bit waveform in the VCD file.
"""

import logging
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.spec import ChipSpec, I2cRef, KernelRef, PwmRef
from ledctld.wires.api import (
    Job,
    KernelLight,
    Lines,
    PulsedRegister,
    Registers,
    Wave,
    Wires,
    Worker,
)
from ledctld.wires.pin_checks import WireFinding
from ledctld.wires.vcd import VcdWriter

log = logging.getLogger(__name__)

# Threads report their edges a little late, so edges newer than this wait for the next flush.
_FLUSH_NS = 250_000_000


def _named(chip: ChipSpec, pins: Iterable[str]) -> list[str]:
    return [f"{chip.name}.{pin}" for pin in pins]


def _i2c_bits(device: I2cRef) -> list[str]:
    """Names the trace signals of an I2C transfer: one for each bit of its register and its data."""
    registers = [f"reg{bit}" for bit in range(device.register_bits)]
    return registers + [f"d{bit}" for bit in range(device.data_bits)]


def _duty_bits(chip: ChipSpec, pins: Iterable[str]) -> list[str]:
    """Names the 8 trace signals of each PWM output's duty, in 255ths. Its edges are not seen."""
    return _named(chip, (f"{pin}_high{bit}" for pin in pins for bit in range(8)))


def _signals(chip: ChipSpec) -> list[str]:
    i2c = ("write", "read", *_i2c_bits(chip.i2c)) if chip.i2c else ()
    return _named(chip, (*chip.lines, *i2c)) + _duty_bits(chip, chip.pwm_pins)


class TracedWires:
    """Wraps other wires, and writes a VCD file from a thread."""

    def __init__(self, wires: Wires, path: str, chips: Iterable[ChipSpec]) -> None:
        self._wires = wires
        self._path = path
        signals = [signal for chip in chips for signal in _signals(chip)]
        try:
            self._file = open(path, "w")  # noqa: SIM115
            self._vcd = VcdWriter(self._file, signals, wires.now_ns())
        except OSError as error:
            raise LedError(
                f"cannot write the trace {path}: {error.strerror}; choose a writable place"
            ) from error
        self._duty_bits: dict[PwmRef, list[str]] = {}
        self._closing = threading.Event()
        self._writer = threading.Thread(target=self._keep_writing, name="trace", daemon=True)
        self._writer.start()

    def close(self) -> None:
        self._closing.set()
        self._writer.join()
        with suppress(OSError):
            self._file.close()

    def claim(self, chip: ChipSpec) -> Lines:
        signals = _named(chip, chip.lines)
        lines = self._wires.claim(chip)
        self._vcd.change(self.now_ns(), signals, lines.read())
        lines.tap(lambda time_ns, mask, bits: self._vcd.change(time_ns, signals, bits, mask))
        return lines

    @contextmanager
    def open_i2c(self, chip: ChipSpec) -> Iterator[Registers]:
        with self._wires.open_i2c(chip) as device:
            yield _TracedRegisters(device, chip, self._vcd, self._wires)

    def open_light(
        self, chip: str, device: KernelRef, on_write: Callable[[], None]
    ) -> Generator[int, None, KernelLight]:
        return self._wires.open_light(chip, device, on_write)  # it has no pins to record

    def pwm_kind(self, pwm: PwmRef) -> str | None:
        return self._wires.pwm_kind(pwm)

    def set_pwm(self, pwm: PwmRef, wave: Wave) -> Job:
        yield from self._wires.set_pwm(pwm, wave)
        high = round(wave.high_ns / wave.period_ns * 255)
        self._vcd.change(self.now_ns(), self._duty_bits[pwm], high)

    def check_pwm(self, pwm: PwmRef) -> None:
        self._wires.check_pwm(pwm)

    def note_dimmed(self, chip: ChipSpec, dark: int, pulsed: PulsedRegister | None = None) -> None:
        self._wires.note_dimmed(chip, dark, pulsed)

    def note_steady(self, chip: ChipSpec) -> None:
        self._wires.note_steady(chip)

    def forget_pwm(self, pwm: PwmRef) -> None:
        self._wires.forget_pwm(pwm)

    def worker(self, chip: ChipSpec) -> Worker:
        if not all(signal in self._vcd for signal in _signals(chip)):
            log.warning("chip %s is new to the trace; restart to record it", chip.name)
        self._duty_bits |= {pwm: _duty_bits(chip, [pin]) for pin, pwm in chip.pwm_pins.items()}
        return self._wires.worker(chip)

    def release(self, chip: ChipSpec) -> None:
        self._wires.release(chip)

    def find_conflicts(self, chips: Sequence[ChipSpec]) -> list[WireFinding]:
        return self._wires.find_conflicts(chips)

    def configure(self, chips: Sequence[ChipSpec]) -> None:
        self._wires.configure(chips)

    def flush_taps(self) -> None:
        self._wires.flush_taps()

    def now_ns(self) -> int:
        return self._wires.now_ns()

    def suspended_ns(self) -> int:
        return self._wires.suspended_ns()

    def sleep_ns(self, duration_ns: int) -> None:
        self._wires.sleep_ns(duration_ns)

    def _keep_writing(self) -> None:
        closing = failed = False
        while not closing:
            closing = self._closing.wait(_FLUSH_NS / 1e9)
            self.flush_taps()
            try:
                self._vcd.flush(self.now_ns() + (1000 if closing else -_FLUSH_NS))
            except OSError as error:
                if not failed:
                    log.warning("the trace %s is incomplete: %s", self._path, error.strerror)
                failed = True


class _TracedRegisters:
    """Records each transfer as a strobe with its register and value. SCL and SDA are not seen."""

    def __init__(self, device: Registers, chip: ChipSpec, vcd: VcdWriter, wires: Wires) -> None:
        self._device, self._chip, self._vcd, self._wires = device, chip, vcd, wires

    def read(self, register: int) -> int:
        start_ns = self._wires.now_ns()
        value = self._device.read(register)
        self._record("read", start_ns, register, value)
        return value

    def write(self, register: int, value: int) -> None:
        start_ns = self._wires.now_ns()
        self._device.write(register, value)
        self._record("write", start_ns, register, value)

    def _record(self, strobe: str, start_ns: int, register: int, value: int) -> None:
        device = self._chip.i2c
        assert device
        signals = _named(self._chip, (strobe, *_i2c_bits(device)))
        self._vcd.change(start_ns, signals, (value << device.register_bits | register) << 1 | 1)
        self._vcd.change(self._wires.now_ns(), signals, 0, mask=1)
