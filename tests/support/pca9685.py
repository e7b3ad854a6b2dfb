"""The lab's PCA9685, under Linux's own driver, judged by the registers that are written to it."""

import fcntl
import os
import struct
from contextlib import contextmanager

from support import machine

BUS = "/sys/bus/i2c/devices/i2c-0"


def led(name, pin, hz, percent):
    dims = f"pwm_hz = {hz}\n" if hz else ""
    keys = f'full_scale = "20mA"\n{dims}brightness = "{percent}%"\n'
    return f'[chip.{name}]\npart = "PWM"\npin = "{pin}"\n{keys}'


class Pca9685:
    def __init__(self, judge):
        self._judge, self._is_plugged = judge, False

    def __enter__(self):
        machine.run("modprobe", "pwm-pca9685")
        return self

    def __exit__(self, *_):
        machine.board(nak=0, stuck_ms=0)
        machine.systemctl("stop")
        if self._is_plugged:
            machine.write(f"{BUS}/delete_device", "0x40")
        machine.board(pca9685="N")

    def plug(self):
        machine.board(pca9685="Y")
        self._judge.read()
        self._judge.pca9685[0xFE] = 30
        machine.write(f"{BUS}/new_device", "pca9685 0x40")
        machine.run("udevadm", "settle")
        self._is_plugged = True

    @contextmanager
    def held_by_another(self, output, period_ns):
        """Has something else run an output at half duty.

        Since Linux 6.18 it uses the controller's device node, which sysfs shows no more than it
        shows a kernel driver's use.
        """
        if os.path.exists("/dev/pwmchip1"):
            request, set_waveform = 0x7501, 0x40207505  # <linux/pwm.h>
            with open("/dev/pwmchip1", "r+b", buffering=0) as device:
                fcntl.ioctl(device, request, output)
                waveform = struct.pack("IIQQQ", output, 0, period_ns, period_ns // 2, 0)
                fcntl.ioctl(device, set_waveform, waveform)
                yield
            return
        folder = "/sys/class/pwm/pwmchip1"
        machine.write(f"{folder}/export", output)
        machine.write(f"{folder}/pwm{output}/period", period_ns)
        machine.write(f"{folder}/pwm{output}/duty_cycle", period_ns // 2)
        yield
        machine.write(f"{folder}/unexport", output)

    def shows(self, *outputs):
        """Returns the prescale, and each output's high steps, by the datasheet's registers."""
        self._judge.read()
        registers, steps = self._judge.pca9685, []
        for at in (0x06 + 4 * output for output in outputs or (0, 5)):
            on, off = (int.from_bytes(registers[n : n + 2], "little") for n in (at, at + 2))
            is_off = off & 0x1000 or registers[0x00] & 0x10
            steps.append(0 if is_off else 4096 if on & 0x1000 else (off - on) % 4096)
        return registers[0xFE], *steps
