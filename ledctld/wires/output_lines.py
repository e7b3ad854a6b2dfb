"""Uses PWM outputs as GPIO lines, by holding each fully high or fully low."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from ledctld.vocabulary.errors import DisturbedError, WireError
from ledctld.vocabulary.spec import PwmRef
from ledctld.wires import hard_pwm, pwm_files
from ledctld.wires.api import EdgeTap, Job, Train, Wave

_PERIOD_NS = 1_000_000  # any will do, since a steady output takes its controller's period


class OutputLines:
    """Implements api.Lines for a chip whose lines are outputs of a PCA9685.

    A write may sleep, so the chip must be on an ordinary thread. The kernel keeps the outputs
    running when this process ends, so there is nothing to hand over.
    """

    def __init__(
        self, outputs: Sequence[PwmRef], pwm: hard_pwm.Outputs, initial_bits: int | None
    ) -> None:
        """Keeps each enabled output high or low as it is, and sets the others to `initial_bits`."""
        self._outputs, self._pwm = outputs, pwm
        self.write_order = tuple(1 << bit for bit in range(len(outputs)))
        self._tap: EdgeTap | None = None
        self._failure: WireError | None = None
        self._bits = initial_bits or 0
        for mask, output in zip(self.write_order, outputs, strict=True):
            folder = f"{hard_pwm.find_controller(output)}/pwm{output.output}"
            with suppress(OSError):
                if (state := pwm_files.read_state(folder)).enable:
                    self._bits = self._bits & ~mask | mask * (state.high_ns == state.period)
        self._set(sum(self.write_order), self._bits)

    def read(self) -> int:
        with self._until_failure():
            for output in self._outputs:
                self._pwm.check(output)
        return self._bits

    def write(self, mask: int, bits: int) -> None:
        with self._until_failure():
            self._set(mask, bits)
        if self._tap:
            self._tap(time.monotonic_ns(), mask, bits)

    def restore(self, bits: int) -> None:
        for output in self._outputs:
            self._pwm.forget(output)
        self.write(sum(self.write_order), bits)

    def send(self, train: Train) -> int:
        raise self._too_slow()

    def modulate(self, *_: object, **__: object) -> Job:
        raise self._too_slow()

    def store_tracked_state(self, state: bytes | None) -> None:
        """Keeps nothing, since a chip on such lines has no state beyond which ones are high."""

    def load_tracked_state(self) -> bytes | None:
        return None

    def tap(self, tap: EdgeTap) -> None:
        self._tap = tap

    def _set(self, mask: int, bits: int) -> None:
        for line, output in zip(self.write_order, self._outputs, strict=True):
            if line & mask:
                for wait_ns in self._pwm.set(
                    output, Wave(_PERIOD_NS, _PERIOD_NS * bool(bits & line))
                ):
                    time.sleep(wait_ns / 1e9)
                self._bits = self._bits & ~line | bits & line

    @contextmanager
    def _until_failure(self) -> Iterator[None]:
        """Remembers a failure inside the block, and raises it again at every later use.

        A dead GPIO request behaves in the same way, which is what makes the driver claim its lines
        anew.
        """
        if self._failure:
            raise self._failure
        try:
            yield
        except WireError as error:
            if not isinstance(error, DisturbedError):
                self._failure = error
            raise

    def _too_slow(self) -> WireError:
        return WireError(f"{self._outputs[0]} is too slow for pulses; use a GPIO line of the SoC")
