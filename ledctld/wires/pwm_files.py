"""Reads and writes the sysfs files of one PWM output. Each function raises OSError."""

import os
from typing import NamedTuple

from ledctld.wires.api import Job

# udev hands a newly exported output to the group gpio a moment after it appears.
_UDEV_POLLS, _UDEV_POLL_NS = 40, 25_000_000


class PwmState(NamedTuple):
    """Holds an output's files, each under its own name."""

    period: int
    duty_cycle: int
    polarity: str
    enable: int

    @property
    def high_ns(self) -> int:
        return self.duty_cycle if self.polarity == "normal" else self.period - self.duty_cycle


def apply(folder: str, wanted: PwmState) -> None:
    """Writes the files that differ. The kernel refuses a duty above the period at each write."""
    found = read_state(folder)
    order = ["period", "polarity", "duty_cycle", "enable"]
    if found.duty_cycle > wanted.period:
        order = ["duty_cycle", "period", "polarity", "enable"]
    for name in order:
        if getattr(found, name) != getattr(wanted, name):
            write(f"{folder}/{name}", getattr(wanted, name))


def wait_for_udev(folder: str) -> Job:
    for _ in range(_UDEV_POLLS):
        if all(os.access(f"{folder}/{name}", os.W_OK) for name in PwmState._fields):
            return
        yield _UDEV_POLL_NS


def read_state(folder: str) -> PwmState:
    period, duty_cycle, polarity, enable = (read(f"{folder}/{name}") for name in PwmState._fields)
    return PwmState(int(period), int(duty_cycle), polarity, int(enable))


def read(path: str) -> str:
    fd = os.open(path, os.O_RDONLY)
    try:
        return os.read(fd, 64).decode().strip()
    finally:
        os.close(fd)


def write(path: str, value: object) -> None:
    fd = os.open(path, os.O_WRONLY)
    try:
        os.write(fd, str(value).encode())
    finally:
        os.close(fd)
