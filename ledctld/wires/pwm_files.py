"""Reads and writes the sysfs files of one PWM output. A failed access raises OSError."""

import os
from itertools import permutations
from typing import NamedTuple

from ledctld.vocabulary.errors import DisturbedError
from ledctld.vocabulary.spec import PwmRef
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


def check(output: PwmRef, folder: str, expected: PwmState) -> None:
    """Raises DisturbedError unless the files in the output's folder have the expected values."""
    try:
        found = read_state(folder)
    except OSError:
        raise unexported(output) from None
    for name in PwmState._fields:
        if getattr(found, name) != getattr(expected, name):
            raise DisturbedError(f"the {name} of {output} was changed, probably by another program")


def unexported(output: PwmRef) -> DisturbedError:
    return DisturbedError(f"{output} was unexported, probably by another program")


def apply(folder: str, wanted: PwmState, is_dark_while_high: bool, queued_duties: int = 0) -> Job:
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
    """Returns the names of the files that differ, in the order that gives the least light.

    Each write reaches the pin at once, so the pin also shows the old duty at the new period, or the
    other way round. The kernel refuses a duty that is longer than the period.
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
