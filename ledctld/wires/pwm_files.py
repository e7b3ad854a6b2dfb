"""Reads and writes the sysfs files of one PWM output. Each function raises OSError."""

import os
from itertools import permutations
from typing import NamedTuple

from ledctld.wires.api import Job

# udev hands a newly exported output to the group gpio a moment after it appears.
_UDEV_POLLS, _UDEV_POLL_NS = 40, 25_000_000


class PwmState(NamedTuple):
    """The values of an output's sysfs files, each under the file's name. Times are in ns."""

    period: int
    duty_cycle: int
    polarity: str
    enable: int

    @property
    def high_ns(self) -> int:
        return self.duty_cycle if self.polarity == "normal" else self.period - self.duty_cycle


def apply(folder: str, wanted: PwmState, is_dark_while_high: bool, queued_duties: int) -> Job:
    """Writes the files that differ from `wanted`, in the order that shows the least light.

    `queued_duties` is the length of the controller's queue of duties, or 0 if it has none. Such a
    controller can mistake a queued duty for a new period, so before writing a period, this waits
    until the queue must be empty.
    """
    found = read_state(folder)
    for name in _dimmest_order(found, wanted, is_dark_while_high):
        if name == "period" and found.enable and queued_duties:
            yield (queued_duties + 1) * found.period
        write(f"{folder}/{name}", getattr(wanted, name))
    if not found.enable:
        write(f"{folder}/enable", 1)


def _dimmest_order(found: PwmState, wanted: PwmState, is_dark_while_high: bool) -> tuple[str, ...]:
    """Returns the files to write. Each write takes effect at once, so every state on the way shows.

    The kernel refuses any state in which the duty is longer than the period.
    """

    def most_light(order: tuple[str, ...]) -> float:
        state, most = found, 0.0
        for name in order:
            state = state._replace(**{name: getattr(wanted, name)})
            if not state.period or state.duty_cycle > state.period:
                return float("inf")
            high = state.high_ns / state.period
            most = max(most, 1 - high if is_dark_while_high else high)
        return most

    names = ("period", "polarity", "duty_cycle")
    changed = [name for name in names if getattr(found, name) != getattr(wanted, name)]
    return min(permutations(changed), key=most_light)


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
