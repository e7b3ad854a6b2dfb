"""Drives hardware PWM outputs through /sys/class/pwm.

The kernel skips a write that equals its cached state, and that cache outlives an unexport, which
stops some outputs. So an output that may have been stopped is disabled and enabled again.
"""

import errno
import glob
import os
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ledctld.parts import pwm
from ledctld.vocabulary.errors import DisturbedError, MissingError, NoPermissionError, WireError
from ledctld.vocabulary.spec import ChipSpec, PwmRef
from ledctld.wires import pca9685, pwm_controllers, pwm_files
from ledctld.wires.api import Job, Wave
from ledctld.wires.pwm_files import PwmState

_OVERLAYS = {
    pwm.PCA9685: "i2c-pwm-pca9685a",
    pwm.GPIO: "pwm-gpio,gpio=N",
    pwm.PIO: "pwm-pio,gpio=N",
}


class _Output(NamedTuple):
    folder: str  # by its device, since a controller that comes anew may take another's number
    inode: int  # changes with each export
    kind: pwm.Controller
    i2c: tuple[int, int] | None
    state: PwmState


def find_controller(output: PwmRef) -> str:
    """Returns the controller's folder, if it has this output and may be written."""
    folder = pwm_controllers.folder_of(output.controller)
    try:
        count = int(pwm_files.read(f"{folder}/npwm"))
    except OSError:
        kind = pwm_controllers.kind_of(output.controller) or pwm.SOC
        raise MissingError(
            f"there is no PWM controller {output.controller} (controllers present: "
            f"{', '.join(pwm_controllers.devices().values()) or 'none'}); on a Raspberry Pi, add "
            f"`dtoverlay={_OVERLAYS.get(kind, 'pwm,pin=12,func=4')}` to "
            "/boot/firmware/config.txt and reboot"
        ) from None
    if output.output >= count:
        raise MissingError(f"there is no {output}; that controller has outputs 0 to {count - 1}")
    if not folder or not os.access(f"{folder}/export", os.W_OK):
        raise _denied(output)
    return folder


class Outputs:
    """Sets outputs, and remembers each one's state, so that a step of a fade is one write."""

    def __init__(self) -> None:
        self.chips: Sequence[ChipSpec] = ()  # of the config in force
        self._running: dict[PwmRef, _Output] = {}
        self._suspect: set[PwmRef] = set()  # the kernel's cached state may be wrong

    def set(self, output: PwmRef, wave: Wave) -> Job:
        old = self._running.pop(output, None)
        try:
            if not (old and (new := _change_duty(old, wave))):
                controller = find_controller(output)
                folder = f"{controller}/pwm{output.output}"
                if not os.path.exists(folder):
                    self._suspect.add(output)
                    pwm_files.write(f"{controller}/export", output.output)
                yield from pwm_files.wait_for_udev(folder)
                new = yield from self._set_up(output, os.path.realpath(folder), wave, old)
        except PermissionError as error:
            raise _denied(output) from error
        except OSError as error:
            find_controller(output)
            cure = "see that no kernel driver uses it, or try another pwm_hz"
            if error.errno == errno.EBUSY:
                cure = "a kernel driver or another program uses it, or an output of the same period"
            raise WireError(
                f"{output} refused a period of {wave.period_ns} ns: {error.strerror}; {cure}"
            ) from error
        self._suspect.add(output)
        if not _reads_back(output, new):
            raise WireError(f"{output} does not keep what is written; check its supply and bus")
        self._suspect.discard(output)
        self._running[output] = new

    def check(self, output: PwmRef) -> None:
        if not (known := self._running.get(output)):
            return
        try:
            is_same = os.stat(known.folder).st_ino == known.inode
            found = pwm_files.read_state(known.folder) if is_same else None
        except OSError:
            found = None
        if found == known.state and _reads_back(output, known):
            return
        self.forget(output)
        find_controller(output)
        if not found:
            raise DisturbedError(f"{output} was unexported, probably by another program")
        if found == known.state:
            raise DisturbedError(
                f"{output} has lost its registers, to a dip in its supply or to another program"
            )
        name = next(
            name for name in found._fields if getattr(found, name) != getattr(known.state, name)
        )
        raise DisturbedError(f"the {name} of {output} was changed, probably by another program")

    def forget(self, output: PwmRef) -> None:
        self._running.pop(output, None)
        self._suspect.add(output)

    def _set_up(
        self, output: PwmRef, folder: str, wave: Wave, old: _Output | None
    ) -> Generator[int, None, _Output]:
        kind = pwm_controllers.kind_of(output.controller) or pwm.OTHER
        for _, refused, why in pwm_controllers.frequency_problems(self.chips):
            if refused == output:
                raise WireError(why)
        device = pwm_controllers.device_of(os.path.dirname(folder))
        if i2c := pwm_controllers.i2c_address(device) if kind == pwm.PCA9685 else None:
            # This raises for a chip that does not answer, which its driver would call busy.
            pca9685.read_high_steps(*i2c, output.output)
        if kind.shares_period:
            wave = self._at_shared_period(output, wave)
        found, wanted = pwm_files.read_state(folder), _state_for(wave, kind)
        inode = os.stat(folder).st_ino
        is_suspect = output in self._suspect or bool(old and old.inode != inode)
        if found.enable and (found.period, found.high_ns) == (wanted.period, wave.high_ns):
            wanted = wanted if is_suspect or old else found  # taking it over moves no wire
        if found == wanted and is_suspect:
            pwm_files.write(f"{folder}/enable", 0)
        try:
            pwm_files.apply(folder, wanted)
        except OSError as error:
            if error.errno != errno.EBUSY or not kind.shares_period:
                raise
            yield from self._change_shared_period(folder, wanted, kind)
        return _Output(folder, inode, kind, i2c, wanted)

    def _at_shared_period(self, output: PwmRef, wave: Wave) -> Wave:
        """Gives an output that is only on or off the period of those that dim."""
        if wave.high_ns not in (0, wave.period_ns):
            return wave
        folder = pwm_controllers.folder_of(output.controller)
        for chip in self.chips:
            names = (other.controller for other in chip.pwm_pins.values())
            if 0 < chip.pwm_hz <= pwm.PCA9685.max_hz and folder in map(
                pwm_controllers.folder_of, names
            ):
                period_ns = pwm.period_ns(chip.pwm_hz)
                return wave._replace(period_ns=period_ns, high_ns=period_ns if wave.high_ns else 0)
        return wave

    def _change_shared_period(self, folder: str, wanted: PwmState, kind: pwm.Controller) -> Job:
        """Disables the other outputs while the period changes, which the driver demands.

        It counts each exported output as enabled. One that another program has lit is left alone.
        """
        others = set(glob.glob(f"{os.path.dirname(folder)}/pwm[0-9]*")) - {folder}
        for other in others:
            yield from pwm_files.wait_for_udev(other)
        others |= set(glob.glob(f"{os.path.dirname(folder)}/pwm[0-9]*")) - {folder}
        ours = {known.folder for known in self._running.values()} | {
            os.path.realpath(f"{pwm_controllers.folder_of(output.controller)}/pwm{output.output}")
            for chip in self.chips
            for output in chip.pwm_pins.values()
        }
        states = {other: state for other in others if (state := pwm_files.read_state(other)).enable}
        if any(state.duty_cycle and other not in ours for other, state in states.items()):
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        for other in states:
            pwm_files.write(f"{other}/enable", 0)
        pwm_files.apply(folder, wanted)
        for other, state in states.items():
            high_ns = state.duty_cycle * wanted.period // state.period
            states[other] = _state_for(Wave(wanted.period, high_ns), kind)
            pwm_files.apply(other, states[other])
        for output, known in list(self._running.items()):
            if known.folder in states:
                self._running[output] = known._replace(state=states[known.folder])


def _state_for(wave: Wave, kind: pwm.Controller) -> PwmState:
    period_ns, high_ns, is_dark_while_high = wave
    if is_dark_while_high and kind.full_duty_has_a_gap:
        return PwmState(period_ns, period_ns - high_ns, "inversed", 1)
    if kind.steps:  # the driver rounds up
        high_ns = round(high_ns * kind.steps / period_ns) * period_ns // kind.steps
    return PwmState(period_ns, high_ns, "normal", 1)


def _change_duty(old: _Output, wave: Wave) -> _Output | None:
    """Sets the wave with one write, if only its duty is new. Returns None if more is needed."""
    wanted = _state_for(wave, old.kind)
    if wanted != old.state and wanted._replace(duty_cycle=old.state.duty_cycle) == old.state:
        with suppress(OSError):
            pwm_files.write(f"{old.folder}/duty_cycle", wanted.duty_cycle)
            return old._replace(state=wanted)
    return None


def _reads_back(output: PwmRef, known: _Output) -> bool:
    steps = pca9685.read_high_steps(*known.i2c, output.output) if known.i2c else None
    return (
        steps is None or abs(steps - known.state.high_ns * pca9685.STEPS / known.state.period) < 1
    )


def _denied(output: PwmRef) -> WireError:
    return NoPermissionError(
        f"no permission to drive {output}; the user must be in the group gpio, and the files in "
        f"{pwm_controllers.ROOT} must belong to that group, as they do after a reboot"
    )
