"""CAT3626: three currents and six channel switches over I2C, with an optional EN line."""

from collections.abc import Sequence
from contextlib import suppress

from ledctld.drivers.base import Driver, Output
from ledctld.drivers.regen_pwm import RegEnPwm
from ledctld.drivers.registers import RegisterFile
from ledctld.parts import cat3626
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import I2cSpec, LedSpec
from ledctld.wires.api import Job, Lines, Wires, Worker

_EN = 1


class I2cDriver(Driver):
    """EN stays high while the daemon runs, so that a dark chip can be checked too."""

    spec: I2cSpec

    def __init__(self, spec: I2cSpec, wires: Wires, worker: Worker) -> None:
        super().__init__(spec, wires)
        self._registers = RegisterFile(spec, wires, self.counters)
        self._pwm = RegEnPwm(self._registers, spec.pwm_hz, wires, worker, lambda: self.on_failure())
        self._awake = True

    def parameters(self) -> dict[str, float]:
        waking = {"wake_ms": self.spec.wake_ns / 1e6} if self.spec.lines else {}
        return {"pwm_hz": self.spec.pwm_hz, **waking}

    def adopt(self, lines: Lines) -> None:
        self._awake = bool(lines.read())
        self._registers.forget()

    def show(self, outputs: Sequence[Output]) -> Job:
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
            self._registers.program(currents, None)
            yield from self._pwm.set(enable, duty)
        else:
            self._pwm.stop()
            self._registers.program(currents, enable)

    def reset(self) -> Job:
        self._pwm.stop()
        if self.spec.lines:
            self.lines.write(_EN, 0)
            self._awake = False
            yield cat3626.RESET_NS
        self._registers.forget(rewrite=True)

    def check(self) -> None:
        super().check()
        if not self._pwm.alive():
            self._registers.audit()

    def pause(self) -> Job:
        if self._pwm.stop():
            self._registers.program({}, 0)
            self.paused = True
        yield from ()

    def recover(self) -> None:
        if self._pwm.stop():
            self._drop_enable()  # it may have died in a lit phase, at full current
        self._registers.forget()
        super().recover()

    def _release_when_dark(self) -> None:
        self._drop_enable()
        self.release()

    def _drop_enable(self) -> None:
        """Darkens the chip even when the bus is dead."""
        if self._lines:
            self._awake = False
            with suppress(WireError):
                self._lines.write(_EN, 0)

    def _channel_levels(self, led: LedSpec, output: Output) -> dict[str, int]:
        """The level of each lit channel."""
        if not led.rgb:
            return dict.fromkeys(sorted(output.channels), output.level)
        # Under PWM the currents hold the hue at full precision, and the duty does the dimming.
        top = round(led.levels_ma[-1] / cat3626.STEP_MA) if self.spec.pwm_hz else output.level
        return {
            channel: level
            for pair, share in zip(led.rgb, output.mix, strict=True)
            if (level := int(top * share + 0.5))
            for channel in sorted(pair & output.channels)
        }
