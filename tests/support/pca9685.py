"""The lab's PCA9685, under Linux's own driver, judged by the registers that are written to it."""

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

    def shows(self, *outputs):
        """Returns the prescale, and each output's high steps, by the datasheet's registers."""
        self._judge.read()
        registers, steps = self._judge.pca9685, []
        for at in (0x06 + 4 * output for output in outputs or (0, 5)):
            on, off = (int.from_bytes(registers[n : n + 2], "little") for n in (at, at + 2))
            is_off = off & 0x1000 or registers[0x00] & 0x10
            steps.append(0 if is_off else 4096 if on & 0x1000 else (off - on) % 4096)
        return registers[0xFE], *steps
