"""Drives hardware PWM outputs through /sys/class/pwm.

The kernel keeps a copy of each output's state, and skips a write that would not change that copy.
The copy can be wrong after an unexport, which stops some outputs without updating it, and after a
failed I2C write. An output whose copy may be wrong is called suspect here. The next `set` forces
the kernel to write a suspect output to the hardware.
"""

import errno
import os
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ledctld.parts import pwm
from ledctld.vocabulary.errors import (
    DisturbedError,
    LeftDarkError,
    MissingError,
    NoPermissionError,
    WireError,
)
from ledctld.vocabulary.spec import ChipSpec, PwmRef
from ledctld.wires import pwm_controllers, pwm_files
from ledctld.wires.api import Job, Wave
from ledctld.wires.pca9685 import Pca9685, dark
from ledctld.wires.pwm_files import PwmState

_OVERLAYS = {
    pwm.PCA9685: "i2c-pwm-pca9685a",
    pwm.GPIO: "pwm-gpio,gpio=N",
    pwm.PIO: "pwm-pio,gpio=N",
}


class _Running(NamedTuple):
    """Records an output that we have set."""

    folder: str  # the real path, since a controller that is plugged in again may get a new number
    inode: int | None  # changes with each export
    kind: pwm.Controller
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
    """Sets outputs, and remembers each one's state, so that a step of a fade is one write.

    Several workers share this object, and each touches only its own outputs. The outputs of a
    PCA9685 depend on each other, so they are passed on to that chip's `Pca9685`.
    """

    def __init__(self) -> None:
        self._chips: Sequence[ChipSpec] = ()
        self._running: dict[PwmRef, _Running] = {}
        self._suspect: set[PwmRef] = set()
        self._pca9685s: dict[tuple[int, int], Pca9685] = {}  # by I2C bus and address
        self._pca9685_of: dict[PwmRef, Pca9685] = {}

    def configure(self, chips: Sequence[ChipSpec]) -> None:
        """Takes the chips of the running config, which decide the period of a PCA9685."""
        self._chips = chips
        for pca9685 in list(self._pca9685s.values()):
            pca9685.configure(chips)

    def set(self, output: PwmRef, wave: Wave) -> Job:
        """Makes the output produce this period and duty. Raises WireError.

        If the controller cannot make the period, this darkens all outputs of the same LED, of which
        a colour LED has three, and raises LeftDarkError.
        """
        try:
            yield from self._set(output, wave)
        except LeftDarkError:
            groups = (chip.pwm_pins.values() for chip in self._chips)
            for other in (o for group in groups if output in group for o in group if o != output):
                with suppress(LeftDarkError):
                    yield from self._set(other, dark(wave))
            raise

    def check(self, output: PwmRef) -> None:
        """Raises DisturbedError if the output has changed since `set`, or MissingError."""
        try:
            if pca9685 := self._pca9685_of.get(output):
                pca9685.check(output)
            elif known := self._running.get(output):
                if _inode(known.folder) != known.inode:
                    raise pwm_files.unexported(output)
                pwm_files.check(output, known.folder, known.state)
        except DisturbedError:
            self.forget(output)
            find_controller(output)
            raise

    def forget(self, output: PwmRef) -> None:
        """Makes the next `set` program the output, even if it seems to be right already."""
        if pca9685 := self._pca9685_of.get(output):
            pca9685.forget(output)
        self._running.pop(output, None)
        self._suspect.add(output)

    def _set(self, output: PwmRef, wave: Wave) -> Job:
        old, pca9685 = self._running.pop(output, None), self._pca9685_of.get(output)
        if pca9685 and pca9685.change_duty(output, wave):
            return
        if new := old and _change_duty(old, wave):
            self._running[output] = new
            return
        controller = find_controller(output)
        try:
            if pca9685 := self._find_pca9685(output, controller):
                pca9685.set(output, wave, controller)
            else:
                self._running[output] = yield from self._set_up(output, controller, wave, old)
                self._suspect.discard(output)
        except PermissionError as error:
            raise _denied(output) from error
        except OSError as error:
            find_controller(output)
            advice = "see that no kernel driver uses it, or try another pwm_hz"
            if error.errno == errno.EBUSY:
                advice = (
                    "a kernel driver or another program uses it, or an output of the same period"
                )
            raise WireError(
                f"{output} refused a period of {wave.period_ns} ns: {error.strerror}; {advice}"
            ) from error

    def _find_pca9685(self, output: PwmRef, controller: str) -> Pca9685 | None:
        """Returns the object for the output's controller, if that is a PCA9685."""
        self._pca9685_of.pop(output, None)
        place = pwm_controllers.i2c_address(pwm_controllers.device_of(controller))
        if place and pwm_controllers.kind_of(output.controller) == pwm.PCA9685:
            self._pca9685_of[output] = self._pca9685s.setdefault(
                place, Pca9685(*place, self._chips)
            )
        return self._pca9685_of.get(output)

    def _set_up(
        self, output: PwmRef, controller: str, wave: Wave, old: _Running | None
    ) -> Generator[int, None, _Running]:
        """Exports and programs an output. One that already makes this wave is only taken over.

        This is the slow path, for the first wave and for any change but one of duty. `controller`
        is the controller's folder, and `old` is our previous record of the output.
        """
        folder = os.path.realpath(f"{controller}/pwm{output.output}")
        if not os.path.exists(folder):
            self._suspect.add(output)
            pwm_files.write(f"{controller}/export", output.output)
        yield from pwm_files.wait_for_udev(folder)
        kind = pwm_controllers.kind_of(output.controller) or pwm.OTHER
        found, inode = pwm_files.read_state(folder), _inode(folder)
        wanted = _state_for(wave, kind, found)
        is_suspect = output in self._suspect or bool(old and old.inode != inode)
        is_right = found.enable and _makes(found, wave) and not is_suspect
        if is_right and not old:
            return _Running(folder, inode, kind, found)
        try:
            yield from _program(folder, wanted, wave, kind, force=found == wanted and not is_right)
        except OSError:
            if wanted.polarity == "normal":
                raise
            # Only a try shows that a driver cannot invert, as Tegra's and R-Car's cannot.
            kind = kind._replace(can_invert=False)
            wanted = _state_for(wave, kind, found)
            yield from _program(folder, wanted, wave, kind, force=False)
        return _Running(folder, inode, kind, wanted)


def _inode(folder: str) -> int | None:
    try:
        return os.stat(folder).st_ino
    except OSError:
        return None


def _state_for(wave: Wave, kind: pwm.Controller, now: PwmState) -> PwmState:
    """Returns the values of the sysfs files for a wave. `now` has their present values.

    For an LED that is lit while the pin is low, the polarity is "inversed" if the controller
    supports that. The duty is then the lit time, so the period can change without a flash.

    Changing the polarity of a running output would itself flash, so one that is running as "normal"
    stays "normal". The exception is a controller that cannot stay fully high, on which that LED
    would never be quite dark.
    """
    period_ns, high_ns, is_dark_while_high = wave
    stays_normal = now.enable and now.polarity == "normal" and not kind.full_duty_has_a_gap
    if is_dark_while_high and kind.can_invert and not stays_normal:
        return PwmState(period_ns, period_ns - high_ns, "inversed", 1)
    return PwmState(period_ns, high_ns, "normal", 1)


def _program(folder: str, wanted: PwmState, wave: Wave, kind: pwm.Controller, force: bool) -> Job:
    """Writes `wanted` to an output's files.

    Pass `force` if the kernel believes that the output has these values already, and would skip the
    writes. Another value is then written first. If the controller allows, that is a period 1 ns
    longer, which changes no light. Otherwise the output is disabled for a moment, which may make it
    low and light an active-low LED.
    """
    if force and kind.restarts_on_any_write:
        pwm_files.write(f"{folder}/period", wanted.period + 1)
    elif force:
        pwm_files.write(f"{folder}/enable", 0)
    yield from pwm_files.apply(folder, wanted, wave.is_dark_while_high, kind.queued_duties)


def _change_duty(old: _Running, wave: Wave) -> _Running | None:
    """Sets the wave with one write, if only its duty is new. Returns None if more is needed."""
    wanted = _state_for(wave, old.kind, old.state)
    if wanted != old.state and wanted._replace(duty_cycle=old.state.duty_cycle) == old.state:
        with suppress(OSError):
            pwm_files.write(f"{old.folder}/duty_cycle", wanted.duty_cycle)
            return old._replace(state=wanted)
    return None


def _makes(state: PwmState, wave: Wave) -> bool:
    """Tells whether these sysfs values give this wave. At 0% or 100%, the period is ignored."""
    are_low = not state.high_ns and not wave.high_ns
    are_high = state.high_ns == state.period and wave.high_ns == wave.period_ns
    return are_low or are_high or (state.period, state.high_ns) == (wave.period_ns, wave.high_ns)


def _denied(output: PwmRef) -> WireError:
    return NoPermissionError(
        f"no permission to drive {output}; the user must be in the group gpio, and the files in "
        f"{pwm_controllers.ROOT} must belong to that group, as they do after a reboot"
    )
