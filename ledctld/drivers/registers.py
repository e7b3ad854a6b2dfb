"""The CAT3626's four registers: a copy of what they hold, proved by reading back."""

import errno
from collections.abc import Callable, Iterable, Mapping
from itertools import cycle

from ledctld.parts.cat3626 import ADDRESS, DATA_MASK, REG_EN
from ledctld.vocabulary.errors import MissingError, WireError
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import Registers, Wires

TRIES = 8
_RETRY_NS = 2_000_000
_GIVE_UP_NS = 1_500_000_000  # a transfer on a stuck bus blocks for a second
_NAKS = (errno.EREMOTEIO, errno.ENXIO, errno.EIO)


class _LostError(Exception):
    """A register does not hold what it should."""


class RegisterFile:
    """Each method is one batch of transfers, tried again until it holds or raises WireError."""

    def __init__(self, spec: ChipSpec, wires: Wires, counters: dict[str, int]) -> None:
        self._spec, self._wires, self._counters = spec, wires, counters
        self._known: dict[int, int] = {}  # a register that is not here is unknown
        self._wanted: dict[int, int] = {}
        self._audit_order = cycle(range(REG_EN))

    def forget(self, rewrite: bool = False) -> None:
        """The registers are read before their next use or, with `rewrite`, written unasked."""
        self._known = dict.fromkeys(range(REG_EN + 1), -1) if rewrite else {}

    def program(self, currents: Mapping[int, int], enable: int | None) -> None:
        """Sets the lit pairs' currents, then RegEn unless `enable` is None."""
        self._wanted = dict(currents) if enable is None else {**currents, REG_EN: enable}
        self._batch(self._program)

    def audit(self) -> None:
        """Repairs a chip that lost its registers.

        A lit chip that was reset shows it in RegEn, so that is read every time.
        The currents take turns, which keeps an idle daemon's wake-ups few.
        """
        self._batch(lambda device: self._audit(device, REG_EN, next(self._audit_order)))

    def switch(self, enable: int, audit: bool) -> None:
        """One edge of PWM. A read-back would stretch the short phase, so the long one has it."""

        def transfer(device: Registers) -> None:
            self._program(device)
            device.write(REG_EN, enable)
            self._known[REG_EN] = enable
            if audit:
                self._audit(device, REG_EN, next(self._audit_order))

        self._batch(transfer)

    def _program(self, device: Registers) -> None:
        written = []
        for register, value in self._wanted.items():
            if register not in self._known:
                self._known[register] = device.read(register) & DATA_MASK
            if self._known[register] != value:
                device.write(register, value)
                self._known[register] = value
                written.append(register)
        # A new RegEn would hide an earlier loss from the audit, so it brings the currents too.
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
