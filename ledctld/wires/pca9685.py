"""Drives the outputs of a PCA9685, which share one period, through its kernel driver.

Linux has had two drivers for this chip. They differ in these ways:

                                       before 6.18          6.18 and later
    a period is rounded                to the nearest       down
    a duty is rounded                  up                   down
    another output locks the period    while it is enabled  while it is exported
    a write of a locked period         fails with EBUSY     is accepted, and changes nothing
    an unexported output               goes low             keeps running

The later driver applies a duty in ns to the period that the chip really has, so a duty that was
meant for a longer period gives too much light. We ask only for values that neither has to round.
"""

import errno
import glob
import os
import threading
import time
from collections.abc import Collection, Sequence
from contextlib import suppress

from ledctld.vocabulary.errors import DisturbedError, LeftDarkError, WireError
from ledctld.vocabulary.spec import ChipSpec, PwmRef
from ledctld.wires import pwm_controllers, pwm_files
from ledctld.wires.api import Job, Wave
from ledctld.wires.pca9685_registers import PERIOD_UNIT_NS, STEPS, Pulse, read_pulse
from ledctld.wires.pwm_files import PwmState

# An active-low LED is dark while its output is high, so that output stays high when the LED leaves
# the config. It is told from another program's by a period in sysfs that is longer by this much.
_ACTIVE_LOW_MARK_NS = 1


class Pca9685:
    """Owns one chip's period, and dims an output only while the chip really has that period.

    Its outputs can belong to several workers, so the methods take turns. They block, which is why
    a PCA9685 has an ordinary thread. They raise WireError or OSError.
    """

    def __init__(self, bus: int, address: int, chips: Sequence[ChipSpec]) -> None:
        self._bus, self._address = bus, address
        self._lock = threading.Lock()
        self._folder = ""
        self._states: dict[int, PwmState] = {}  # the sysfs values of each output that we have set
        self._suspect: set[int] = set()  # outputs whose sysfs values may not be in the chip
        self._period_ns = 0  # what the chip had at the last `set`
        self._right_for: Sequence[ChipSpec] | None = None  # the config that wants that period
        self.configure(chips)

    def configure(self, chips: Sequence[ChipSpec]) -> None:
        """Takes the chips of the running config, which decide the period. It does not block."""
        self._chips = chips
        self._was_refused = False  # the kernel driver has kept another period

    def change_duty(self, output: PwmRef, wave: Wave) -> bool:
        """Sets the wave with one write, if only its duty is new. Returns False if `set` must."""
        number = output.output
        with self._lock:
            if not (old := self._states.get(number)) or self._right_for is not self._chips:
                return False
            new = _state_for(wave, self._period_ns, old.polarity)
            if new._replace(duty_cycle=old.duty_cycle) != old:
                return False
            del self._states[number]
            self._suspect.add(number)
            with suppress(OSError):
                pwm_files.write(f"{self._path(number)}/duty_cycle", new.duty_cycle)
                return self._confirm(number, new)
            return False

    def set(self, output: PwmRef, wave: Wave, folder: str) -> None:
        """Makes an output produce the wave's duty. `folder` is the controller's, in sysfs.

        A steady level needs no particular period, so it can always be set. If the config's pwm_hz
        cannot be made, this darkens the output and raises LeftDarkError.
        """
        with self._lock:
            self._folder, number, chips = folder, output.output, self._chips
            self._states.pop(number, None)
            problems = pwm_controllers.frequency_problems(chips)
            problem = next((why for _, refused, why in problems if refused == output), "")
            read_pulse(self._bus, self._address, number)  # the driver ignores an absent chip
            if is_new := not os.path.exists(self._path(number)):
                pwm_files.write(f"{folder}/export", number)
            found = self._found(number)
            real = self._real_pulse(number)
            wanted_ns = pwm_controllers.shared_period_ns(chips, folder) or real.period_ns
            wanted = _pulse(wave.high_ns, wave.period_ns, wanted_ns)
            # A new period disturbs every output. It is set before the first light, or else as late
            # as possible, so that a restart or an upgrade moves no steady pin.
            if not problem and real.period_ns != wanted.period_ns and (is_new or wanted.is_dimmed):
                self._change_period(number, wanted.period_ns)
                found, real = self._found(number), self._real_pulse(number)
            self._period_ns = real.period_ns
            self._right_for = chips if real.period_ns == wanted.period_ns else None
            if not problem and wanted.is_dimmed and real.period_ns != wanted.period_ns:
                hz = f"{1e9 / real.period_ns:.0f}"
                problem = (
                    f"all outputs of {output.controller} share one period, and a kernel driver or "
                    f"another program keeps it at {hz} Hz; write pwm_hz = {hz}, or free the other "
                    "outputs, and then reload"
                )
            if problem:
                self._write(number, dark(wave), real.period_ns)
                raise LeftDarkError(problem)
            is_right = real.looks_like(wanted) and _pulse_of(found).looks_like(wanted)
            if is_right and found.enable and number not in self._suspect and self._is_ours(number):
                self._states[number] = found
            elif not self._confirm(number, self._write(number, wave, real.period_ns)):
                self._write(number, dark(wave), real.period_ns)
                raise WireError(
                    f"{output} does not keep what is written; check its supply and bus. After a "
                    "loss of power, only binding its driver again or a reboot sets a PCA9685 up"
                )

    def check(self, output: PwmRef) -> None:
        """Raises DisturbedError if the output has changed since it was set, or MissingError."""
        with self._lock:
            if state := self._states.get(number := output.output):
                pwm_files.check(output, self._path(number), state)
                if not self._confirm(number, state):
                    raise DisturbedError(
                        f"{output} has lost its registers, to a dip in its supply or to another "
                        "program"
                    )

    def forget(self, output: PwmRef) -> None:
        """Makes the next `set` program the output, even if it seems to be right already."""
        with self._lock:
            self._states.pop(output.output, None)
            self._suspect.add(output.output)

    def _change_period(self, number: int, period_ns: int) -> None:
        """Tries to set the chip's period through output `number`, and leaves that output low.

        The other outputs keep their duties, but may be low for a moment. Nothing is tried while
        another program has an output lit. An output that a kernel driver holds cannot be seen in
        sysfs, so we learn that it locks the period only when an attempt fails. After such a
        failure, another attempt is made only while no output is lit.
        """
        numbers = [int(path.rpartition("pwm")[2]) for path in glob.glob(self._path("[0-9]*"))]
        states = {n: self._states.get(n) or pwm_files.read_state(self._path(n)) for n in numbers}
        lit = {n: state for n, state in states.items() if state.enable and state.high_ns}
        is_foreign = (not (n == number or _is_marked(lit[n]) or self._is_ours(n)) for n in lit)
        if any(is_foreign) or (lit and self._was_refused):
            return
        path, low = self._path(number), PwmState(states.pop(number).period, 0, "normal", 1)
        _run(pwm_files.apply(path, low, is_dark_while_high=False))
        try:
            self._unlock_and_write_period(number, period_ns, states)
        finally:
            real_ns = self._real_pulse(number).period_ns
            self._was_refused = real_ns != period_ns
            for other, state in states.items():
                if state.enable:
                    wave = Wave(state.period, state.high_ns, _is_marked(state))
                    written = self._write(other, wave, real_ns)
                    if other in self._states:
                        self._states[other] = written

    def _unlock_and_write_period(
        self, number: int, period_ns: int, others: Collection[int]
    ) -> None:
        """Frees the period from the other outputs, in the way that this kernel's driver needs."""
        period_file, unexported = f"{self._path(number)}/period", list(others)
        try:
            pwm_files.write(period_file, period_ns + 2)  # so that the write below is not skipped
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            unexported.clear()
            for other in others:
                pwm_files.write(f"{self._path(other)}/enable", 0)
        for other in unexported:
            pwm_files.write(f"{self._folder}/unexport", other)
        with suppress(OSError):  # the caller reads the period that the chip then has
            pwm_files.write(period_file, period_ns)
        if not read_pulse(self._bus, self._address, number):
            # The driver reads the chip at an export, so sysfs then shows the real period.
            pwm_files.write(f"{self._folder}/unexport", number)
            unexported.append(number)
        for other in unexported:
            pwm_files.write(f"{self._folder}/export", other)

    def _write(self, number: int, wave: Wave, period_ns: int) -> PwmState:
        """Writes the wave's duty at `period_ns`, the chip's real period. Returns sysfs's values."""
        found = self._found(number)
        state = _state_for(wave, period_ns, found.polarity)
        if found == state:  # the kernel would skip the write
            pwm_files.write(f"{self._path(number)}/period", state.period + 2)
        _run(pwm_files.apply(self._path(number), state, wave.is_dark_while_high))
        return state

    def _confirm(self, number: int, state: PwmState) -> bool:
        """Records `state` for output `number`. Returns False instead if the registers differ."""
        real = read_pulse(self._bus, self._address, number)
        if is_right := not real or real.looks_like(_pulse_of(state)):
            self._states[number] = state
            self._suspect.discard(number)
        return is_right

    def _real_pulse(self, number: int) -> Pulse:
        """Returns what the registers say, or what sysfs says if they cannot be read."""
        return read_pulse(self._bus, self._address, number) or _pulse_of(self._found(number))

    def _found(self, number: int) -> PwmState:
        _run(pwm_files.wait_for_udev(self._path(number)))
        return pwm_files.read_state(self._path(number))

    def _is_ours(self, number: int) -> bool:
        """Tells whether the running config uses this output, or we have set it."""
        configured = pwm_controllers.output_folders(self._chips)
        return number in self._states or os.path.realpath(self._path(number)) in configured

    def _path(self, number: int | str) -> str:
        return f"{self._folder}/pwm{number}"


def _pulse(high_ns: int, of_ns: int, period_ns: int) -> Pulse:
    """Returns the Pulse that the chip can make with a period nearest to `period_ns`.

    Its duty is `high_ns` divided by `of_ns`, rounded to the chip's 4096 steps.
    """
    units = round(period_ns / PERIOD_UNIT_NS)
    return Pulse(units * PERIOD_UNIT_NS, round(high_ns * STEPS / of_ns))


def _pulse_of(state: PwmState) -> Pulse:
    return _pulse(state.high_ns, state.period, state.period)


def _state_for(wave: Wave, period_ns: int, polarity: str) -> PwmState:
    """Returns the sysfs values for the wave's duty at a period that the chip can make.

    The later driver shows an output that is high at its export as "inversed". That polarity is
    kept, because changing it would pass through a low output.
    """
    high_ns = _pulse(wave.high_ns, wave.period_ns, period_ns).steps * period_ns // STEPS
    period_ns += _ACTIVE_LOW_MARK_NS * wave.is_dark_while_high
    return PwmState(
        period_ns, high_ns if polarity == "normal" else period_ns - high_ns, polarity, 1
    )


def _is_marked(state: PwmState) -> bool:
    return state.period % PERIOD_UNIT_NS == _ACTIVE_LOW_MARK_NS


def dark(wave: Wave) -> Wave:
    """Returns the steady wave that keeps this wave's LED dark."""
    return wave._replace(high_ns=wave.period_ns * wave.is_dark_while_high)


def _run(job: Job) -> None:
    """Runs a job here. Yielding with the lock held could deadlock with the thread's other jobs."""
    for wait_ns in job:
        time.sleep(wait_ns / 1e9)
