"""Drives one chip's GPIO lines through the file descriptor of their request.

gpiod makes the request, but it cannot take over a descriptor from an earlier process. All later
ioctls are therefore made here.
"""

import errno
import fcntl
import os
import struct
import time
from collections.abc import Callable, Sequence

from ledctld.vocabulary.errors import MissingError, WireError
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires import _pulse
from ledctld.wires.api import EdgeTap, Job, Phase, Train
from ledctld.wires.edge_log import EdgeLog
from ledctld.wires.gpio import ControllerTraits
from ledctld.wires.shared_slots import SharedSlots
from ledctld.wires.soft_pwm import SoftPwm

# <linux/gpio.h>: struct gpio_v2_line_values { bits, mask }
_VALUES = struct.Struct("QQ")
_GET_VALUES = 0xC010B40E
_SET_VALUES = 0xC010B40F
# struct gpio_v2_line_config { flags, num_attrs, attrs[10] }, with one { id, values, mask }
_CONFIG = struct.Struct("=QI20xI4xQQ216x")
_SET_CONFIG = 0xC110B40D
_FLAG_OUTPUT, _ATTR_OUTPUT_VALUES = 1 << 3, 2


class GpioLines:
    """Implements api.Lines. It owns the request's fd and the tracked state's shared memory."""

    def __init__(
        self, chip: ChipSpec, fd: int, shared: SharedSlots, controller_traits: ControllerTraits
    ) -> None:
        self._posted, self.write_order = controller_traits
        self.fd = fd
        self.shared = shared
        self._names = ", ".join(map(str, chip.lines.values()))
        self._all = (1 << len(chip.lines)) - 1
        self._train_log = EdgeLog()
        self.pwm_log = EdgeLog()
        self._pwm: SoftPwm | None = None

    def read(self) -> int:
        try:
            if self._pwm and self._pwm.error:
                raise self._pwm.error
            values = fcntl.ioctl(self.fd, _GET_VALUES, _VALUES.pack(0, self._all))
        except OSError as error:
            raise self._explain(error) from error
        return int(_VALUES.unpack(values)[0])

    def write(self, mask: int, bits: int) -> None:
        try:
            fcntl.ioctl(self.fd, _SET_VALUES, _VALUES.pack(bits, mask))
            if self._posted:  # the write may still be on its way, and a read waits for it
                fcntl.ioctl(self.fd, _GET_VALUES, _VALUES.pack(0, 1))
        except OSError as error:
            raise self._explain(error) from error
        if self._train_log.tap:
            self._train_log.tap(time.monotonic_ns(), mask, bits)

    def restore(self, bits: int) -> None:
        config = _CONFIG.pack(_FLAG_OUTPUT, 1, _ATTR_OUTPUT_VALUES, bits, self._all)
        try:
            fcntl.ioctl(self.fd, _SET_CONFIG, config)
        except OSError as error:
            raise self._explain(error) from error
        self.write(self._all, bits)

    def send(self, train: Train) -> int:
        try:
            return _pulse.train(self.fd, self._posted, self._train_log.words, *train)
        except OSError as error:
            raise self._explain(error) from error
        finally:
            self._train_log.drain()

    def modulate(self, mask: int, phases: Sequence[Phase], on_failure: Callable[[], None]) -> Job:
        period_ns = sum(phase.length_ns for phase in phases)
        self._pwm = self._pwm or SoftPwm(
            self.fd, self._posted, self.pwm_log, mask, period_ns, on_failure
        )
        try:
            yield from self._pwm.set(phases)
        except OSError as error:
            raise self._explain(error) from error
        if len(phases) == 1:
            self._pwm = None

    def store_tracked_state(self, state: bytes | None) -> None:
        self.shared.store(0, state)

    def load_tracked_state(self) -> bytes | None:
        return self.shared.load(0)

    def tap(self, tap: EdgeTap) -> None:
        self.pwm_log.drain()
        self._train_log, self.pwm_log = EdgeLog(tap), EdgeLog(tap)

    def close(self) -> None:
        if self._pwm:
            self._pwm.halt()
        self.pwm_log.drain()
        os.close(self.fd)
        self.shared.close()

    def _explain(self, error: OSError) -> WireError:
        if error.errno == errno.ENODEV:
            return MissingError(f"the GPIO controller of {self._names} is gone; plug it in again")
        return WireError(
            f"{self._names} cannot be driven: {error.strerror}; see `dmesg` for the GPIO "
            "controller's complaint"
        )
