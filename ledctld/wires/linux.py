"""Implements api.Wires on a Linux kernel."""

import select
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager

from ledctld.parts.pwm import OTHER
from ledctld.vocabulary.errors import MissingError, WireError
from ledctld.vocabulary.spec import ChipSpec, KernelRef, PwmRef
from ledctld.wires import gpio, hard_pwm, i2c
from ledctld.wires.api import Job, KernelLight, Lines, PulsedRegister, Registers, Wave, Worker
from ledctld.wires.dimmed_notes import DimmedNotes
from ledctld.wires.fd_store import BackgroundStore, FdStore, StoringWorker
from ledctld.wires.kernel_light import KernelLights
from ledctld.wires.lines import GpioLines
from ledctld.wires.output_lines import OutputLines
from ledctld.wires.pin_checks import WireFinding
from ledctld.wires.pin_checks.on_board import PinGuard, find_conflicts
from ledctld.wires.pwm_controllers import kind_of, outputs_behind_lines, slow_controller
from ledctld.wires.shared_slots import SharedSlots
from ledctld.wires.threads import Workers, has_own_thread


class LinuxWires:
    """Keeps each chip's claimed lines, the paths of the I2C buses, and the PWM outputs' records."""

    def __init__(self, workers: Workers, fd_store: FdStore, run_dir: str | None = None) -> None:
        """`run_dir` is a folder whose files outlive this process, but not a reboot."""
        self._workers = workers
        self._fd_store = BackgroundStore(fd_store)
        self._held: dict[str, GpioLines] = {}
        self._dimmed = DimmedNotes()
        self._i2c_paths, self._pwm = i2c.Paths(), hard_pwm.Outputs()
        self._lights = KernelLights(run_dir)
        self._chips: Sequence[ChipSpec] = ()  # of the running config
        # Becomes readable when a GPIO controller is unplugged, since its requests then hang up.
        self.unplugs = select.epoll()

    def claim(self, chip: ChipSpec) -> Lines:
        if chip.name not in self._held:
            if inherited := self._fd_store.take_lines(chip.name):
                # Even a PCA9685's GPIO lines: closing their request would switch them off.
                lines = GpioLines(
                    chip, inherited[0], SharedSlots(1, inherited[1]), gpio.controller_traits(chip)
                )
            elif outputs := outputs_behind_lines(chip):
                return OutputLines(outputs, self._pwm, chip.initial_bits)
            else:
                lines = GpioLines(
                    chip, self._request(chip), SharedSlots(1), gpio.controller_traits(chip)
                )
                self._fd_store.keep_lines(chip.name, lines.fd, lines.shared.fd)
            self._held[chip.name] = lines
            self.unplugs.register(lines.fd, select.EPOLLHUP | select.EPOLLONESHOT)
        return self._held[chip.name]

    def release(self, chip: ChipSpec) -> None:
        if lines := self._held.pop(chip.name, None):
            self.unplugs.unregister(lines.fd)
            lines.close()
            self._fd_store.drop_lines(chip.name)
        self._dimmed.forget(chip)

    def open_i2c(self, chip: ChipSpec) -> AbstractContextManager[Registers]:
        assert chip.i2c
        return i2c.Device(self._i2c_paths.of(chip.i2c.bus), chip.i2c.address)

    def open_light(
        self, chip: str, device: KernelRef, on_write: Callable[[], None]
    ) -> Generator[int, None, KernelLight]:
        return self._lights.open(chip, device, on_write)

    def pwm_kind(self, pwm: PwmRef) -> str | None:
        hard_pwm.find_controller(pwm)
        return (kind_of(pwm.controller) or OTHER).name

    def set_pwm(self, pwm: PwmRef, wave: Wave) -> Job:
        return self._pwm.set(pwm, wave)

    def check_pwm(self, pwm: PwmRef) -> None:
        self._pwm.check(pwm)

    def note_dimmed(self, chip: ChipSpec, dark: int, pulsed: PulsedRegister | None = None) -> None:
        self._dimmed.add(chip, dark, pulsed.number if pulsed else None)

    def note_steady(self, chip: ChipSpec) -> None:
        self._dimmed.remove(chip)

    def forget_pwm(self, pwm: PwmRef) -> None:
        self._pwm.forget(pwm)

    def worker(self, chip: ChipSpec) -> Worker:
        may_share = chip.blocking_wires and not has_own_thread(chip)
        controller = slow_controller(chip) if may_share else None
        worker = self._workers.for_controller(controller) if controller else self._workers(chip)
        return StoringWorker(worker, self._fd_store, chip.name)

    def find_conflicts(self, chips: Sequence[ChipSpec]) -> list[WireFinding]:
        return find_conflicts(chips)

    def configure(self, chips: Sequence[ChipSpec]) -> None:
        self._chips = chips
        self._pwm.configure(chips)

    def flush_taps(self) -> None:
        for lines in list(self._held.values()):
            lines.pwm_log.drain()

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def suspended_ns(self) -> int:
        # The boot clock counts the time spent in suspend, and the monotonic clock does not.
        while True:
            before_ns, boot_ns = time.monotonic_ns(), time.clock_gettime_ns(time.CLOCK_BOOTTIME)
            if time.monotonic_ns() - before_ns < 1_000_000:  # or we were preempted in between
                return boot_ns - before_ns

    def sleep_ns(self, duration_ns: int) -> None:
        time.sleep(duration_ns / 1e9)

    def _request(self, chip: ChipSpec) -> int:
        """Requests the chip's lines from the kernel, if they are safe to take. Returns the fd."""
        with gpio.controllers() as present:
            lines = present.find_all(chip)
            # The config was checked for these mistakes, but the controller may have come since.
            guard = PinGuard(present, self._chips)
            for ref, line in zip(chip.lines.values(), lines, strict=True):
                if why := guard.conflict(ref, line):
                    raise WireError(why)
                if why := guard.reason_to_wait(ref, line):
                    raise MissingError(why)
                if holder := present.holder(line):
                    raise gpio.busy_error(ref, holder)
            return present.request(lines, chip.initial_bits)
