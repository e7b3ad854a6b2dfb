"""Stands in for /sys/class/pwm, with the rules of Linux 6.12's PWM core and of each driver.

The files are real, so they can be read and listed. Each write goes through the rules.
"""

import errno
import os
import shutil
import threading
from math import ceil

from ledctld.wires import pwm_controllers, pwm_files


def refuse(number):
    raise OSError(number, os.strerror(number))


class Controller:
    """A SoC's, as pwm-bcm2835: no get_state, and an unexport stops the output."""

    outputs = 2

    def __init__(self, root, number, device):
        self.folder = root / "devices" / device / "pwm" / f"pwmchip{number}"
        self.folder.mkdir(parents=True)
        (self.folder / "device").symlink_to(root / "devices" / device)
        (self.folder / "npwm").write_text(str(self.outputs))
        (self.folder / "export").touch()
        (root / "class" / f"pwmchip{number}").symlink_to(self.folder)
        idle = {"period": 0, "duty_cycle": 0, "polarity": "normal", "enable": 0}
        self.cached = [dict(idle) for _ in range(self.outputs)]
        self.high = [0.0] * self.outputs  # each pin's share of the period
        self.history = []
        self.is_free = threading.Event()  # while it is clear, a write blocks
        self.is_free.set()

    def export(self, output):
        (self.folder / f"pwm{output}").mkdir()
        self._publish(output)

    def unexport(self, output):
        # Moved, so that the next export gets another inode, as in sysfs.
        shutil.move(self.folder / f"pwm{output}", self.folder.parent / f"old{len(self.history)}")
        self._drive(output, 0.0)

    def write(self, output, name, value):
        self.is_free.wait()
        state = self.cached[output] | {name: value}
        if state["enable"] and not 0 <= state["duty_cycle"] <= state["period"] > 0:
            refuse(errno.EINVAL)
        if state != self.cached[output]:
            share = self.apply(output, **state) if state["period"] else 0.0
            is_inversed = state["polarity"] == "inversed"
            self._drive(output, 1 - share if is_inversed else share)
            self.cached[output] = state
            self._publish(output)

    def apply(self, output, period, duty_cycle, polarity, enable):
        return enable * duty_cycle / period

    def _drive(self, output, share):
        if share != self.high[output]:
            self.high[output] = share
            self.history.append((output, share))

    def _publish(self, output):
        for name, value in self.cached[output].items():
            (self.folder / f"pwm{output}" / name).write_text(str(value))


class Rp1(Controller):
    """It counts in 20 ns, and one tick more than the period."""

    def apply(self, output, period, duty_cycle, polarity, enable):
        return enable * round(duty_cycle / 20) / (round(period / 20) + 1)


class PwmGpio(Controller):
    outputs = 1


class PwmPio(Controller):
    """It counts in 15 ns, rounds down, and refuses a phase that is shorter."""

    outputs = 1

    def apply(self, output, period, duty_cycle, polarity, enable):
        if 0 < duty_cycle < 15 or 0 < period - duty_cycle < 15:
            refuse(errno.EINVAL)
        return enable * (duty_cycle // 15) / (period // 15)


class Pca9685(Controller):
    outputs, prescale = 17, 30

    def export(self, output):
        period = 163_840 * (self.prescale + 1)
        self.cached[output] = {"period": period, "duty_cycle": 0, "polarity": "normal", "enable": 1}
        super().export(output)

    def apply(self, output, period, duty_cycle, polarity, enable):
        prescale = round(period / 163_840) - 1
        if polarity != "normal" or not 3 <= prescale <= 255:
            refuse(errno.EINVAL)
        if enable and prescale != self.prescale:
            if any(state["enable"] for n, state in enumerate(self.cached) if n != output):
                refuse(errno.EBUSY)
            self.prescale = prescale
        return enable * ceil(4096 * duty_cycle / period) / 4096


class Sysfs:
    def __init__(self, root, monkeypatch):
        self._root, self._controllers = root, {}
        (root / "class").mkdir()
        monkeypatch.setattr(pwm_controllers, "ROOT", str(root / "class"))
        monkeypatch.setattr(pwm_controllers, "I2C_DEVICES", str(root / "i2c"))
        monkeypatch.setattr(pwm_files, "write", self._write)

    def add(self, kind, device):
        controller = kind(self._root, len(self._controllers), device)
        self._controllers[str(controller.folder)] = controller
        return controller

    def _write(self, path, value):
        if not os.path.exists(path):
            refuse(errno.ENOENT)
        folder, name = os.path.split(os.path.realpath(path))
        if name == "export":
            self._controllers[folder].export(value)
        else:
            controller, output = os.path.split(folder)
            self._controllers[controller].write(int(output.removeprefix("pwm")), name, value)
