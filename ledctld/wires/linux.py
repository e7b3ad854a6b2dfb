"""The real wires: api.Wires on a Linux kernel."""

import os
import select
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Protocol

from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec, PwmRef
from ledctld.wires import gpio, hard_pwm, i2c
from ledctld.wires.api import Job, Lines, Registers, Worker
from ledctld.wires.lines import GpioLines
from ledctld.wires.memo import Memo


class Keeper(Protocol):
    """Holds copies of a chip's fds, so that its lines stay driven when this process ends."""

    def keep_lines(self, chip: str, lines_fd: int, model_fd: int) -> None: ...

    def drop_lines(self, chip: str) -> None:
        """Returns once the copies are closed."""

    def take_lines(self, chip: str) -> tuple[int, int] | None:
        """The two fds that an earlier process left for this chip."""


class LinuxWires:
    def __init__(self, workers: Callable[[ChipSpec], Worker], keeper: Keeper) -> None:
        self._workers = workers
        self._keeper = keeper
        self._held: dict[str, GpioLines] = {}
        # Becomes readable when a controller is unplugged: its requests hang up.
        self.unplugs = select.epoll()

    def claim(self, chip: ChipSpec) -> Lines:
        if chip.name not in self._held:
            if inherited := self._keeper.take_lines(chip.name):
                lines = GpioLines(chip, inherited[0], Memo(1, inherited[1]))
            else:
                lines = GpioLines(chip, gpio.request_lines(chip), Memo(1))
                self._keeper.keep_lines(chip.name, lines.fd, lines.memo.fd)
            self._held[chip.name] = lines
            self.unplugs.register(lines.fd, select.EPOLLHUP | select.EPOLLONESHOT)
        return self._held[chip.name]

    def release(self, chip: ChipSpec) -> None:
        if lines := self._held.pop(chip.name, None):
            self.unplugs.unregister(lines.fd)
            lines.close()
            self._keeper.drop_lines(chip.name)

    def open_i2c(self, chip: ChipSpec, address: int) -> AbstractContextManager[Registers]:
        return i2c.open_device(chip.i2c, address)

    def set_pwm(self, pwm: PwmRef, period_ns: int, high_ns: int) -> Job:
        return hard_pwm.set_pwm(pwm, period_ns, high_ns)

    def check_pwm(self, pwm: PwmRef, period_ns: int, high_ns: int) -> None:
        hard_pwm.check_pwm(pwm, period_ns, high_ns)

    def worker(self, chip: ChipSpec) -> Worker:
        return self._workers(chip)

    def clashes(self, chips: Sequence[ChipSpec]) -> list[tuple[str, str]]:
        return find_clashes(chips)

    def flush_taps(self) -> None:
        for lines in list(self._held.values()):
            lines.pwm_log.drain()

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def sleep_ns(self, duration_ns: int) -> None:
        time.sleep(duration_ns / 1e9)


def find_clashes(chips: Sequence[ChipSpec]) -> list[tuple[str, str]]:
    """Finds two spellings of one wire. What is absent is left for its chip to report."""
    uses: list[tuple[object, str, str, str]] = []
    with suppress(WireError), gpio.controllers() as present:
        for chip in chips:
            for pin, ref in chip.lines.items():
                with suppress(WireError):
                    uses.append((present.find(ref), chip.name, pin, str(ref)))
    for chip in chips:
        if chip.i2c:
            with suppress(WireError):
                path = os.path.realpath(i2c.find_adapter(chip.i2c))
                uses.append((path, chip.name, "i2c", chip.i2c))
    first: dict[object, str] = {}
    problems = []
    for wire, name, key, spelling in uses:
        if wire in first:
            cure = "another bus" if key == "i2c" else "another line"
            problem = f"on this board {spelling} is also {first[wire]}; use {cure}"
            problems.append((name, f"chip.{name}.{key}: {problem}"))
        first.setdefault(wire, f"chip.{name}.{key} ({spelling})")
    return problems
