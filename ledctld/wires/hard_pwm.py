"""Drives hardware PWM outputs through /sys/class/pwm.

The kernel keeps a copy of each output's state, and skips a write that would not change that copy.
The copy can be wrong after an unexport, which stops some outputs without updating it, and after a
failed I2C write. An output whose copy may be wrong is called suspect here. The next `set` forces
the kernel to write a suspect output to the hardware.
"""

import errno
import os
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import nullcontext, suppress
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


class _Running(NamedTuple):
    """Records an output that we have set."""

    folder: str  # the real path, since a controller that is plugged in again may get a new number
    inode: int  # changes with each export
    kind: pwm.Controller
    pca9685: pca9685.Address | None
    asked: Wave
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

    Several workers share this object, and each touches only its own outputs. The exception is a
    PCA9685: to change its period, this class unexports its other outputs, and then sets ours again.
    Those outputs can belong to other workers, so each PCA9685 has a lock, which is held while one
    of its outputs is set or checked.
    """

    def __init__(self) -> None:
        self._chips: Sequence[ChipSpec] = ()
        self._running: dict[PwmRef, _Running] = {}
        self._suspect: set[PwmRef] = set()
        self._locks: dict[tuple[int, int], threading.Lock] = {}  # by I2C bus and address

    def configure(self, chips: Sequence[ChipSpec]) -> None:
        """Takes the chips of the running config, which decide the period of a PCA9685."""
        self._chips = chips

    def set(self, output: PwmRef, wave: Wave) -> Job:
        """Makes the output produce this wave. Raises WireError."""
        if not (lock := self._lock_of(output)):
            yield from self._set(output, wave)
            return
        # Yielding with the lock held would deadlock if another job on this thread asked for it.
        with lock:
            for wait_ns in self._set(output, wave):
                time.sleep(wait_ns / 1e9)

    def check(self, output: PwmRef) -> None:
        """Raises DisturbedError if the output has changed since `set`, or MissingError."""
        with self._lock_of(output) or nullcontext():
            self._check(output)

    def forget(self, output: PwmRef) -> None:
        """Makes the next `set` program the output, even if it seems to be right already."""
        self._running.pop(output, None)
        self._suspect.add(output)

    def _lock_of(self, output: PwmRef) -> "threading.Lock | None":
        """Returns the lock of the output's PCA9685, or None for any other kind of controller.

        Raises MissingError if the controller is absent, because its kind is not known yet.
        """
        if known := self._running.get(output):
            address = known.pca9685
        else:
            find_controller(output)
            address = _pca9685_address(output)
        return address and self._locks.setdefault((address.bus, address.chip), threading.Lock())

    def _set(self, output: PwmRef, wave: Wave) -> Job:
        old = self._running.pop(output, None)
        try:
            new = (old and _change_duty(old, wave)) or (yield from self._set_up(output, wave, old))
        except PermissionError as error:
            raise _denied(output) from error
        except OSError as error:
            find_controller(output)
            if address := _pca9685_address(output):
                pca9685.read_wave(address)
            advice = "see that no kernel driver uses it, or try another pwm_hz"
            if error.errno == errno.EBUSY:
                advice = (
                    "a kernel driver or another program uses it, or an output of the same period"
                )
            raise WireError(
                f"{output} refused a period of {wave.period_ns} ns: {error.strerror}; {advice}"
            ) from error
        self._suspect.add(output)
        if not _reads_back(new):
            raise WireError(
                f"{output} does not keep what is written; check its supply and bus. After a loss "
                "of power, only binding its driver again or a reboot sets a PCA9685 up"
            )
        self._suspect.discard(output)
        self._running[output] = new

    def _check(self, output: PwmRef) -> None:
        if not (known := self._running.get(output)):
            return
        try:
            is_same = os.stat(known.folder).st_ino == known.inode
            found = pwm_files.read_state(known.folder) if is_same else None
        except OSError:
            found = None
        if found == known.state and _reads_back(known):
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

    def _set_up(
        self, output: PwmRef, asked: Wave, old: _Running | None
    ) -> Generator[int, None, _Running]:
        """Exports and programs an output. One that already makes this wave is only taken over.

        This is the slow path, for the first wave and for any change but one of duty. `old` is our
        previous record of the output. On a PCA9685, the wave is first adapted to the period that
        all its outputs share.
        """
        controller, address = find_controller(output), _pca9685_address(output)
        for _, refused, why in pwm_controllers.frequency_problems(self._chips):
            if refused == output:
                raise WireError(why)
        if address:
            pca9685.read_wave(address)  # the driver cannot wake a chip that does not answer
        folder = os.path.realpath(f"{controller}/pwm{output.output}")
        if not os.path.exists(folder):
            self._suspect.add(output)
            pwm_files.write(f"{controller}/export", output.output)
        yield from pwm_files.wait_for_udev(folder)
        kind = pwm_controllers.kind_of(output.controller) or pwm.OTHER
        found, inode = pwm_files.read_state(folder), os.stat(folder).st_ino
        wave, making = asked, Wave(found.period, found.high_ns)
        if address:
            period_ns = pwm_controllers.shared_period_ns(self._chips, controller)
            wave = pca9685.exact_wave(asked, period_ns or found.period or asked.period_ns)
            making = pca9685.read_wave(address) or _as_a_pca9685_makes(found)
        wanted = _state_for(wave, kind, found)
        is_suspect = output in self._suspect or bool(old and old.inode != inode)
        is_right = found.enable and _are_alike(making, wave) and not is_suspect
        if is_right and not old:
            wanted = found
        else:
            program = _program(folder, wanted, wave, kind, force=found == wanted and not is_right)
            if address and making.period_ns != wave.period_ns:
                program = self._with_period_unlocked(folder, program)
            yield from program
        return _Running(folder, inode, kind, address, asked, wanted)

    def _with_period_unlocked(self, folder: str, program: Job) -> Job:
        """Changes the period of a PCA9685, and then sets our other outputs on it again."""
        # A copy is made in one step, while other workers may be changing the dict. If the config
        # has named an output in two ways, the newer record comes later and wins.
        siblings = {
            known.folder: (output, known)
            for output, known in self._running.copy().items()
            if os.path.dirname(known.folder) == os.path.dirname(folder) and known.folder != folder
        }
        with pca9685.others_unexported(
            folder, siblings.keys() | pwm_controllers.output_folders(self._chips)
        ):
            yield from program
        # An output that fails here is repaired by its next check.
        for output, _ in siblings.values():
            self.forget(output)
        for output, known in siblings.values():
            yield from pwm_files.wait_for_udev(known.folder)
            if output not in self._running:
                with suppress(WireError):
                    yield from self._set(output, known.asked)
                self._running.setdefault(output, known)


def _pca9685_address(output: PwmRef) -> pca9685.Address | None:
    folder = pwm_controllers.folder_of(output.controller)
    if not folder or pwm_controllers.kind_of(output.controller) != pwm.PCA9685:
        return None
    place = pwm_controllers.i2c_address(pwm_controllers.device_of(folder))
    return place and pca9685.Address(*place, output.output)


def _as_a_pca9685_makes(state: PwmState) -> Wave:
    wave = Wave(state.period, state.high_ns)
    return pca9685.exact_wave(wave, state.period) if state.period else wave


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


def _change_duty(old: _Running, asked: Wave) -> _Running | None:
    """Sets the wave with one write, if only its duty is new. Returns None if more is needed."""
    if asked.period_ns != old.asked.period_ns:
        return None
    wave = pca9685.exact_wave(asked, old.state.period) if old.pca9685 else asked
    wanted = _state_for(wave, old.kind, old.state)
    if wanted != old.state and wanted._replace(duty_cycle=old.state.duty_cycle) == old.state:
        with suppress(OSError):
            pwm_files.write(f"{old.folder}/duty_cycle", wanted.duty_cycle)
            return old._replace(asked=asked, state=wanted)
    return None


def _are_alike(a: Wave, b: Wave) -> bool:
    """Tells whether two waves look the same on the pin. The period of a steady one cannot show."""
    are_low = not a.high_ns and not b.high_ns
    are_high = a.high_ns == a.period_ns and b.high_ns == b.period_ns
    return are_low or are_high or (a.period_ns, a.high_ns) == (b.period_ns, b.high_ns)


def _reads_back(known: _Running) -> bool:
    """Tells whether a PCA9685's registers hold what was set. True if nothing can be read."""
    making = known.pca9685 and pca9685.read_wave(known.pca9685)
    return not making or _are_alike(making, _as_a_pca9685_makes(known.state))


def _denied(output: PwmRef) -> WireError:
    return NoPermissionError(
        f"no permission to drive {output}; the user must be in the group gpio, and the files in "
        f"{pwm_controllers.ROOT} must belong to that group, as they do after a reboot"
    )
