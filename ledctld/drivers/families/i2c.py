"""Drives a CAT3626: three currents and six channel switches over I2C, and an optional EN line."""

import errno
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple

from ledctld.drivers.base import Output
from ledctld.drivers.line_driver import LineDriver
from ledctld.parts import cat3626
from ledctld.parts.cat3626 import ADDRESS, DATA_MASK, REG_EN
from ledctld.vocabulary.errors import MissingError, WireError
from ledctld.vocabulary.spec import ChipSpec, I2cSpec, LedSpec
from ledctld.wires.api import Job, Lines, PulsedRegister, Registers, Wires, Worker

_EN = 1
TRIES = 8
_RETRY_NS = 2_000_000
_GIVE_UP_NS = 1_500_000_000  # a transfer on a stuck bus blocks for a second
_CURRENTS_NS = 2_000_000  # to write three currents and read them back, at 100 kHz
_NAKS = (errno.EREMOTEIO, errno.ENXIO, errno.EIO)


class I2cDriver(LineDriver):
    """Programs the registers.

    The chip answers only while EN is high, so EN stays high even when the chip is dark. It is
    lowered only for a reset, after a failure under PWM, and at a stop.
    """

    spec: I2cSpec

    def __init__(
        self, spec: I2cSpec, wires: Wires, worker: Worker, on_failure: Callable[[], None]
    ) -> None:
        super().__init__(spec, wires)
        self._registers = RegisterFile(spec, wires, self.counters)
        self._pwm = RegEnPwm(self._registers, spec.pwm_hz, wires, worker, on_failure)
        self._awake = True

    def parameters(self) -> dict[str, float]:
        waking = {"wake_ms": self.spec.wake_ns / 1e6} if self.spec.lines else {}
        return {"pwm_hz": self.spec.pwm_hz, **waking}

    def lit_channels(self, led: LedSpec, output: Output) -> list[str]:
        return sorted(self._channel_levels(led, output))

    def adopt(self, lines: Lines) -> None:
        self._awake = bool(lines.read())
        self._registers.forget()

    def drive(self, outputs: Sequence[Output]) -> Job:
        if self.spec.lines:
            lines = self.lines
            if not self._awake:
                lines.write(_EN, _EN)
                self._awake = True
                yield self.spec.wake_ns
        levels: dict[str, int] = {}
        for led, output in zip(self.spec.leds, outputs, strict=True):
            if output.level:
                levels |= self._channel_levels(led, output)
        currents = {cat3626.register_of(channel): level - 1 for channel, level in levels.items()}
        enable = cat3626.enable_bits(levels)
        duty = self.spec.duties[outputs[0].level] if self.spec.pwm_hz else 1
        if 0 < duty < 1:
            self.wires.note_dimmed(self.spec, 0, PulsedRegister(REG_EN, duty))
            yield from self._pwm.set(PwmOrder(currents, enable, duty))
        else:
            self._pwm.stop()
            self._registers.program(currents, enable)
            self.wires.note_steady(self.spec)

    def reset(self) -> Job:
        self._pwm.stop()
        if self.spec.lines:
            self.lines.restore(0)
            self._awake = False
            yield cat3626.RESET_NS
        self._registers.forget(rewrite=True)

    def resting_lines(self) -> tuple[int, int]:
        return _EN, _EN if self._awake else 0

    def check(self) -> None:
        super().check()
        if not self._pwm.alive():
            self._registers.audit()

    def pause(self) -> Job:
        if self._pwm.stop():
            self._registers.program({}, 0)
            self.wires.note_steady(self.spec)
            self.paused = True
        yield from ()

    def recover(self) -> None:
        if self._pwm.stop():
            self._drop_enable()  # the PWM may have stopped in a lit phase, at full current
        self._registers.forget()
        super().recover()

    def _release_when_dark(self) -> None:
        self._drop_enable()
        self.release()

    def _drop_enable(self) -> None:
        """Pulls EN low, which darkens the chip even when the bus is dead."""
        if self._lines:
            self._awake = False
            with suppress(WireError):
                self._lines.write(_EN, 0)

    def _channel_levels(self, led: LedSpec, output: Output) -> dict[str, int]:
        """Returns the level of each lit channel."""
        if not led.rgb:
            return dict.fromkeys(sorted(output.channels), output.level)
        # Under PWM the duty does the dimming, so the currents use their whole range for the hue.
        top = round(led.levels_ma[-1] / cat3626.STEP_MA) if self.spec.pwm_hz else output.level
        return {
            channel: level
            for channels, share in zip(led.rgb, output.mix, strict=True)
            if (level := int(top * share + 0.5))
            for channel in sorted(channels & output.channels)
        }


class _LostError(Exception):
    """A register does not contain the value that was written to it."""


class RegisterFile:
    """Reads and writes the registers, and remembers their values to skip needless writes.

    Each batch of transfers is retried until it reads back, or raises WireError.
    """

    def __init__(self, spec: ChipSpec, wires: Wires, counters: dict[str, int]) -> None:
        self._spec, self._wires, self._counters = spec, wires, counters
        self._known: dict[int, int] = {}  # a register that is not here is unknown
        self._wanted: dict[int, int] = {}
        self._audit_order = cycle(range(REG_EN))

    def forget(self, rewrite: bool = False) -> None:
        """Drops the remembered register values. This makes no transfer.

        The next `program` then reads each register that it needs, and writes only those that are
        wrong. With `rewrite`, it writes them all without reading first.
        """
        self._known = dict.fromkeys(range(REG_EN + 1), -1) if rewrite else {}

    def program(self, currents: Mapping[int, int], enable: int | None) -> None:
        """Writes `currents`, which has a value for each register, and then RegEn.

        `enable` is RegEn's value, with one bit for each channel. None leaves RegEn as it is.
        """
        self._wanted = dict(currents) if enable is None else {**currents, REG_EN: enable}
        self._batch(self._program)

    def audit(self) -> None:
        """Reads registers back, and repairs a chip that has lost them.

        RegEn is read every time, because it shows whether a lit chip was reset. Only one current
        register is read each time, in turn, because every transfer is a wake-up.
        """
        self._batch(lambda device: self._audit(device, REG_EN, next(self._audit_order)))

    def switch(self, enable: int, audit: bool) -> None:
        """Makes one PWM edge, by writing `enable` to RegEn.

        With `audit`, it then reads registers back. That takes time, so ask for it only at the start
        of the longer part of the period.
        """

        def transfer(device: Registers) -> None:
            self._program(device)
            device.write(REG_EN, enable)
            self._known[REG_EN] = enable
            if audit:
                self._audit(device, REG_EN, next(self._audit_order))

        self._batch(transfer)

    def _program(self, device: Registers) -> None:
        """Writes each wanted register that differs from its known value, and reads it back."""
        written = []
        for register, value in self._wanted.items():
            if register not in self._known:
                self._known[register] = device.read(register) & DATA_MASK
            if self._known[register] != value:
                device.write(register, value)
                self._known[register] = value
                written.append(register)
        # Writing RegEn hides an earlier reset from `audit`, so the currents are checked here too.
        self._verify(device, self._wanted if REG_EN in written else written)

    def _audit(self, device: Registers, *registers: int) -> None:
        self._program(device)
        self._verify(device, [r for r in registers if r == REG_EN or r in self._wanted])

    def _verify(self, device: Registers, registers: Iterable[int]) -> None:
        for register in registers:
            if (
                register in self._known
                and device.read(register) & DATA_MASK != self._known[register]
            ):
                raise _LostError

    def _batch(self, transfer: Callable[[Registers], None]) -> None:
        """Opens the bus and runs `transfer`, up to TRIES times. Raises WireError.

        After each failure the registers are forgotten, so the next try repairs them.
        """
        deadline_ns = self._wires.now_ns() + _GIVE_UP_NS
        for attempt in range(1, TRIES + 1):
            try:
                with self._wires.open_i2c(self._spec) as device:
                    transfer(device)
                return
            except WireError:
                self.forget()
                raise
            except (OSError, _LostError) as error:
                self.forget()
                self._counters["resyncs" if isinstance(error, _LostError) else "i2c_errors"] += 1
                if attempt == TRIES or self._wires.now_ns() > deadline_ns:
                    raise self._explain(error) from error
            self._wires.sleep_ns(_RETRY_NS * attempt)

    def _explain(self, error: OSError | _LostError) -> WireError:
        where = f"address {ADDRESS:#x} on I2C bus {self._spec.i2c}"
        if isinstance(error, _LostError):
            return WireError(
                f"the chip at {where} does not keep what is written; check its supply, and that "
                "it is a CAT3626"
            )
        if error.errno in _NAKS:
            return MissingError(
                f"nothing answers at {where}; check SDA, SCL, EN and the supply (with a 3.3 V "
                "bus, VIN must be under 4.7 V)"
            )
        return WireError(
            f"transfers to {where} fail: {error.strerror}; check for a short on SDA or SCL, "
            "and for their pull-ups"
        )


class PwmOrder(NamedTuple):
    """What the chip is to show under RegEn PWM."""

    currents: Mapping[int, int]  # the value of each lit pair's current register
    enable: int  # RegEn during the lit phase
    duty: float


class RegEnPwm:
    """Dims by switching RegEn on and off, in a job of its own. Other jobs run between its edges."""

    def __init__(
        self,
        registers: RegisterFile,
        hz: float,
        wires: Wires,
        worker: Worker,
        on_failure: Callable[[], None],
    ) -> None:
        self._on_failure = on_failure
        self._registers, self._wires, self._worker = registers, wires, worker
        self._period_ns = round(1e9 / hz) if hz else 0
        self._order = PwmOrder({}, 0, 0.0)  # for the next period; its currents are in the chip
        self._deferred: PwmOrder | None = None  # its currents wait for the dark phase
        self._shown: PwmOrder | None = None
        self._is_lit = False
        self._next_period_ns = 0
        self._run: object = None  # identifies the running job; an older job sees that and ends
        self._error: Exception | None = None

    def set(self, order: PwmOrder) -> Job:
        """Starts the PWM or changes it. The job ends when the chip has begun to show `order`.

        New currents are written only early in the dark phase. At any other time the transfers would
        delay an edge, which shows as a flash or a dip.
        """
        is_edge_near = self._is_lit or self._next_period_ns - self._wires.now_ns() < _CURRENTS_NS
        if self.alive() and is_edge_near and order.currents != self._order.currents:
            self._deferred = order
        else:
            self._take(order)
        if not self.alive():
            self._run, self._shown, self._is_lit = object(), None, False
            self._worker.start(self._modulate(self._run), self._ended)
        while self.alive() and self._shown != order:
            yield max(self._next_period_ns - self._wires.now_ns(), 0) + 100_000

    def stop(self) -> bool:
        """Stops the PWM, and returns whether it was running. The caller must then set RegEn."""
        was_running, self._run, self._error = self._run is not None, None, None
        return was_running

    def alive(self) -> bool:
        """Tells whether the PWM is running. If it has failed, raises the error that ended it."""
        if self._error:
            raise self._error
        return self._run is not None

    def _take(self, order: PwmOrder) -> None:
        self._registers.program(order.currents, None)
        self._order, self._deferred = order, None

    def _ended(self, error: Exception | None) -> None:
        if error:
            self._error = error
            self._on_failure()

    def _modulate(self, run: object) -> Job:
        """Makes the PWM's edges, for as long as `run` is the token in `self._run`."""
        now_ns = self._wires.now_ns
        # If an earlier run has only just ended, let its last period finish.
        self._next_period_ns = max(self._next_period_ns, now_ns())
        yield self._next_period_ns - now_ns()
        while self._run is run:
            order = self._order
            # After a long delay, start a new period now. Catching up would only flicker.
            start_ns = now_ns()
            on_time = start_ns - self._next_period_ns < self._period_ns // 4
            start_ns = self._next_period_ns if on_time else start_ns
            self._next_period_ns = start_ns + self._period_ns
            self._registers.switch(order.enable, audit=order.duty >= 0.5)
            self._shown, self._is_lit = order, True
            yield start_ns + round(self._period_ns * order.duty) - now_ns()
            if self._run is run:
                self._registers.switch(0, audit=order.duty < 0.5)
                self._is_lit = False
                if self._deferred:
                    self._take(self._deferred)
                yield self._next_period_ns - now_ns()
