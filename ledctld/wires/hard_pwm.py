"""Hardware PWM through /sys/class/pwm."""

import glob
import os
from contextlib import suppress

from ledctld.vocabulary.errors import MissingError, NoPermissionError, WireError
from ledctld.vocabulary.spec import PwmRef
from ledctld.wires.api import Job

_ROOT = "/sys/class/pwm"
# udev hands a newly exported output to the group gpio a moment after it appears.
_UDEV_POLLS, _UDEV_POLL_NS = 40, 25_000_000


def devices() -> dict[str, str]:
    """Each controller's folder, with the name of its device."""
    return {
        folder: os.path.basename(os.path.realpath(f"{folder}/device"))
        for folder in sorted(glob.glob(f"{_ROOT}/pwmchip*"))
    }


def find_controller(pwm: PwmRef) -> str:
    """The controller's folder, if it has this output and may be written."""
    folder = _controller_folder(pwm)
    try:
        outputs = int(_read(f"{folder}/npwm"))
    except OSError:
        raise MissingError(
            f"there is no PWM controller {pwm.controller} (controllers present: "
            f"{', '.join(devices().values()) or 'none'}); on a Raspberry Pi, add "
            "`dtoverlay=pwm,pin=12,func=4` to /boot/firmware/config.txt and reboot"
        ) from None
    if pwm.output >= outputs:
        raise MissingError(f"there is no {pwm}; that controller has outputs 0 to {outputs - 1}")
    if not os.access(f"{folder}/export", os.W_OK):
        raise _denied(pwm)
    return folder


class Outputs:
    def __init__(self) -> None:
        # The folder, period and high time of each output that is set up. A step is then one write.
        self._running: dict[PwmRef, tuple[str, int, int]] = {}

    def set(self, pwm: PwmRef, period_ns: int, high_ns: int) -> Job:
        folder, old_period_ns, old_high_ns = self._running.get(pwm, ("", 0, 0))
        # Fully on or off takes the long way, so that a reset of the chip sets up everything.
        if old_period_ns == period_ns and 0 < high_ns < period_ns and high_ns != old_high_ns:
            with suppress(OSError):
                _write(f"{folder}/duty_cycle", high_ns)
                self._running[pwm] = folder, period_ns, high_ns
                return
        self._running.pop(pwm, None)
        folder = _folder(pwm)
        try:
            if not os.access(f"{folder}/enable", os.W_OK):
                yield from _export(pwm, folder)
            if (old_period_ns := int(_read(f"{folder}/period"))) != period_ns:
                # The kernel refuses a high time above the period, at each of these writes.
                if old_period_ns > period_ns:
                    _update(f"{folder}/duty_cycle", high_ns)
                _write(f"{folder}/period", period_ns)
            _update(f"{folder}/polarity", "normal")
            _update(f"{folder}/duty_cycle", high_ns)
            _update(f"{folder}/enable", 1)
            # By its device, since a controller that comes anew may take the number of another.
            self._running[pwm] = os.path.realpath(folder), period_ns, high_ns
        except PermissionError as error:
            raise _denied(pwm) from error
        except OSError as error:
            find_controller(pwm)
            raise WireError(
                f"{pwm} refused a period of {period_ns} ns: {error.strerror}; see that no kernel "
                "driver uses it, or try another pwm_hz"
            ) from error

    def check(self, pwm: PwmRef, period_ns: int, high_ns: int) -> None:
        folder = _folder(pwm)
        with suppress(OSError):
            found = [int(_read(f"{folder}/{name}")) for name in ("period", "duty_cycle", "enable")]
            if found == [period_ns, high_ns, 1]:
                return
        self._running.pop(pwm, None)
        find_controller(pwm)
        raise WireError(f"{pwm} was reset, or changed by another program; leave it to ledctld")


def _controller_folder(pwm: PwmRef) -> str:
    """A device lists its own controller, whatever number that has today."""
    with suppress(OSError, IndexError):
        listed = os.listdir(f"/sys/bus/platform/devices/{pwm.controller}/pwm")
        return f"{_ROOT}/{listed[0]}"
    return f"{_ROOT}/{pwm.controller}"


def _folder(pwm: PwmRef) -> str:
    return f"{_controller_folder(pwm)}/pwm{pwm.output}"


def _export(pwm: PwmRef, folder: str) -> Job:
    controller = find_controller(pwm)
    if not os.path.exists(folder):
        _write(f"{controller}/export", pwm.output)
    files = [f"{folder}/{name}" for name in ("period", "duty_cycle", "polarity", "enable")]
    for _ in range(_UDEV_POLLS):
        if all(os.access(path, os.W_OK) for path in files):
            return
        yield _UDEV_POLL_NS


def _denied(pwm: PwmRef) -> WireError:
    return NoPermissionError(
        f"no permission to drive {pwm}; the user must be in the group gpio, and the files in "
        f"{_ROOT} must belong to that group, as they do after a reboot"
    )


def _read(path: str) -> str:
    fd = os.open(path, os.O_RDONLY)
    try:
        return os.read(fd, 64).decode().strip()
    finally:
        os.close(fd)


def _write(path: str, value: object) -> None:
    fd = os.open(path, os.O_WRONLY)
    try:
        os.write(fd, str(value).encode())
    finally:
        os.close(fd)


def _update(path: str, value: object) -> None:
    if _read(path) != str(value):
        _write(path, value)
