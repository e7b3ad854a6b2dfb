"""A fake /sys/class/pwm, with the rules of Linux's PWM core and of each driver.

The files are real, so they can be read and listed. Each write goes through the rules. The models
follow the source of Linux 6.12 and 7.3, and of Raspberry Pi's own pwm-rp1 and pwm-pio-rp1.
"""

import errno
import os
import shutil
import threading
from collections import deque
from math import ceil

from ledctld.wires import pca9685_registers, pwm_controllers, pwm_files


def refuse(number):
    raise OSError(number, os.strerror(number))


class Controller:
    """An SoC's, as pwm-bcm2835. In older kernels an unexport stops the output, as it does here."""

    outputs = 2

    def __init__(self, root, number, device):
        self.folder = root / "devices" / device / "pwm" / f"pwmchip{number}"
        self.folder.mkdir(parents=True)
        (self.folder / "device").symlink_to(root / "devices" / device)
        (self.folder / "npwm").write_text(str(self.outputs))
        (self.folder / "export").touch()
        (self.folder / "unexport").touch()
        (root / "class" / f"pwmchip{number}").symlink_to(self.folder)
        idle = {"period": 0, "duty_cycle": 0, "polarity": "normal", "enable": 0}
        self.cached = [dict(idle) for _ in range(self.outputs)]
        self.high = [0.0] * self.outputs  # each pin's share of the period
        self.history = []
        self.exported, self._unexports = set(), 0
        self.now_ns = lambda: 0
        self.is_free = threading.Event()  # while it is clear, a write blocks
        self.is_free.set()

    def export(self, output):
        (self.folder / f"pwm{output}").mkdir()
        self.exported.add(output)
        self._publish(output)

    def unexport(self, output):
        # Moved, so that the next export gets another inode, as in sysfs.
        self._unexports += 1
        shutil.move(self.folder / f"pwm{output}", self.folder.parent / f"old{self._unexports}")
        self.exported.remove(output)
        self.free(output)

    def free(self, output):
        self._drive(output, 0.0)

    def write(self, output, name, value):
        self.is_free.wait()
        state = self.cached[output] | {name: value}
        if not 0 <= state["duty_cycle"] <= state["period"] > 0:
            refuse(errno.EINVAL)  # newer kernels allow this while the output is disabled
        if state != self.cached[output]:
            self._drive(output, self.apply(output, **state))
            self.cached[output] = state
            self._publish(output)

    def apply(self, output, period, duty_cycle, polarity, enable):
        """Returns the share of the period for which the pin is high."""
        share = self.active_share(period, duty_cycle)
        return enable * (1 - share if polarity == "inversed" else share)

    def active_share(self, period, duty_cycle):
        return round(duty_cycle / 20) / round(period / 20)

    def _drive(self, output, share):
        if share != self.high[output]:
            self.high[output] = share
            self.history.append((output, share))

    def _publish(self, output):
        for name, value in self.cached[output].items():
            (self.folder / f"pwm{output}" / name).write_text(str(value))


class Rp1(Controller):
    """It counts one tick more than the period."""

    def active_share(self, period, duty_cycle):
        return round(duty_cycle / 20) / (round(period / 20) + 1)


class Tegra(Controller):
    """Its driver refuses to invert."""

    def apply(self, output, period, duty_cycle, polarity, enable):
        if polarity != "normal":
            refuse(errno.EINVAL)
        return super().apply(output, period, duty_cycle, polarity, enable)


class PwmGpio(Controller):
    outputs = 1

    def free(self, output):
        pass


class PwmPio(Controller):
    """It counts in 15 ns and rounds down. Duties and periods pass through one FIFO.

    The state machine takes one word from the FIFO in each period. To set the period, the driver
    stops the machine, adds a word, and has it take the oldest one. Drivers from before November
    2025 also refuse a phase that is shorter than a tick.
    """

    outputs = 1

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._fifo, self._pulled_ns, self._is_running = deque(), 0, False
        self._asked, self.period_ticks = (0, 0), 0

    def free(self, output):
        pass

    def apply(self, output, period, duty_cycle, polarity, enable):
        if 0 < duty_cycle < 15 or 0 < period - duty_cycle < 15:
            refuse(errno.EINVAL)
        while self._is_running and self._fifo and self.now_ns() > self._next_pull_ns():
            self._pulled_ns = self._next_pull_ns()
            self._fifo.popleft()
        if not self._fifo:
            self._pulled_ns = self.now_ns()
        asked = period // 15, duty_cycle // 15 if enable else self._asked[1]
        if asked[0] != self._asked[0]:
            self._fifo.append(asked[0])
            self.period_ticks = self._fifo.popleft()
        if asked[1] != self._asked[1]:
            self._fifo.append(asked[1])
        while len(self._fifo) > 4:  # the driver waits for room
            self._fifo.popleft()
        self._asked, self._is_running = asked, enable
        # A duty above the period is never reached by the counter, so the pin stays low.
        share = asked[1] / self.period_ticks if enable and 0 < asked[1] <= self.period_ticks else 0
        return 1 - share if polarity == "inversed" else share

    def _next_pull_ns(self):
        return self._pulled_ns + self.period_ticks * 15


class Pca9685(Controller):
    """Under the driver of Linux 6.12.58 to 6.17. `read` is the chip's side of the I2C bus."""

    outputs, prescale, auto_increment = 17, 30, True
    read_error = None

    def hold_in_kernel(self, output, period, duty_cycle):
        """Gives an output to a kernel driver, such as pwm-fan. sysfs does not show it."""
        self.exported.add(output)
        self.cached[output] |= {"period": period, "duty_cycle": duty_cycle, "enable": 1}
        self._drive(output, self.apply(output, **self.cached[output]))

    def export(self, output):
        period = 163_840 * (self.prescale + 1)
        duty_cycle = round(self.high[output] * period)
        self.cached[output] |= {"period": period, "duty_cycle": duty_cycle, "enable": 1}
        super().export(output)

    def apply(self, output, period, duty_cycle, polarity, enable):
        prescale = round(period / 163_840) - 1
        if polarity != "normal" or not 3 <= prescale <= 255:
            refuse(errno.EINVAL)
        if enable and prescale != self.prescale:
            if any(self.cached[other]["enable"] for other in self.exported - {output}):
                refuse(errno.EBUSY)
            self.prescale = prescale
        return enable * ceil(4096 * duty_cycle / period) / 4096

    def read(self, register, count):
        if self.read_error:
            refuse(self.read_error)
        registers = [0x20 * self.auto_increment | 0x10 * (not self.exported), *[0] * 5]
        for high in self.high[:16]:
            on, off = (0x1000, 0) if high == 1 else (0, round(high * 4096) or 0x1000)
            registers += [on & 0xFF, on >> 8, off & 0xFF, off >> 8]
        registers += [0] * (0xFE - len(registers)) + [self.prescale]
        return [registers[register + n * self.auto_increment] for n in range(count)]


class EarlyPca9685(Pca9685):
    """Under the driver from before Linux 6.12.58."""

    auto_increment = False


class RewrittenPca9685(Pca9685):
    """Under the driver of Linux 6.18 and later."""

    def export(self, output):
        self.cached[output]["polarity"] = "normal"
        super().export(output)
        if self.high[output] == 1:  # the core describes a steady high so
            self.cached[output] |= {"polarity": "inversed", "duty_cycle": 0}
            self._publish(output)

    def free(self, output):
        pass

    def apply(self, output, period, duty_cycle, polarity, enable):
        if not enable:
            return 0.0
        best = min(period // 163_840 - 1, 255)
        prescale = self.prescale if self.exported - {output} else max(best, 3)
        high_ns = period - duty_cycle if polarity == "inversed" else duty_cycle
        steps = min(high_ns // (40 * (prescale + 1)), 4096)
        if prescale > best and steps:
            refuse(errno.EINVAL)
        self.prescale = prescale
        return steps / 4096


class Sysfs:
    def __init__(self, root, monkeypatch):
        self._root, self._controllers, self._by_device = root, {}, {}
        (root / "class").mkdir()
        monkeypatch.setattr(pwm_controllers, "ROOT", str(root / "class"))
        monkeypatch.setattr(pwm_controllers, "I2C_DEVICES", str(root / "i2c"))
        monkeypatch.setattr(pwm_files, "write", self._write)
        monkeypatch.setattr(pca9685_registers, "SMBus", lambda force: _Bus(self._by_device))

    def add(self, kind, device):
        controller = kind(self._root, len(self._controllers), device)
        self._controllers[str(controller.folder)] = self._by_device[device] = controller
        return controller

    def use_clock(self, now_ns):
        for controller in self._controllers.values():
            controller.now_ns = now_ns

    def _write(self, path, value):
        if not os.path.exists(path):
            refuse(errno.ENOENT)
        folder, name = os.path.split(os.path.realpath(path))
        if name in ("export", "unexport"):
            getattr(self._controllers[folder], name)(value)
        else:
            controller, output = os.path.split(folder)
            self._controllers[controller].write(int(output.removeprefix("pwm")), name, value)


class _Bus:
    def __init__(self, by_device):
        self._by_device = by_device

    def open(self, path):
        self._number = path.rpartition("-")[2]

    def close(self):
        pass

    def read_i2c_block_data(self, address, register, count):
        return self._by_device[f"{self._number}-{address:04x}"].read(register, count)

    def read_byte_data(self, address, register):
        return self.read_i2c_block_data(address, register, 1)[0]
