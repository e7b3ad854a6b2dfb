"""LEDs on a PCA9685 under Linux's own driver, judged by the registers that it writes."""

import json
import time

import pytest

from support import boards, machine
from support.client import Client, RefusedError, set_message, wait_until

BUS = "/sys/bus/i2c/devices/i2c-0"


def led(name, pin, hz, percent):
    keys = f'full_scale = "20mA"\npwm_hz = {hz}\nbrightness = "{percent}%"\n'
    return f'[chip.{name}]\npart = "PWM"\npin = "{pin}"\n{keys}'


def pair(hz):
    return led("a", "0-0040:0", hz, 25) + led("b", "pwmchip1:5", hz, 50)


class Pca9685:
    def __init__(self, judge):
        self._judge, self._registers = judge, [0] * 256
        self.is_plugged = False

    def plug(self):
        machine.board(pca9685="Y")
        machine.write(f"{BUS}/new_device", "pca9685 0x40")
        machine.run("udevadm", "settle")
        self.is_plugged = True

    def shows(self):
        """The prescale, and the high steps of outputs 0 and 5, by the datasheet's registers."""
        for _, _, register, value, _ in self._judge.since("Q"):
            self._registers[register] = value
        steps = []
        for at in (0x06, 0x06 + 4 * 5):
            on, off = (int.from_bytes(self._registers[n : n + 2], "little") for n in (at, at + 2))
            steps.append(0 if off & 0x1000 else 4096 if on & 0x1000 else (off - on) % 4096)
        return self._registers[0xFE], *steps


@pytest.fixture
def chip(lab):
    machine.run("modprobe", "pwm-pca9685")
    chip = Pca9685(lab.judge)
    yield chip
    machine.board(nak=0, stuck_ms=0)
    machine.systemctl("stop")
    if chip.is_plugged:
        machine.write(f"{BUS}/delete_device", "0x40")
    machine.board(pca9685="N")


def start(lab, config):
    lab.judge.forget()
    machine.write(machine.CONFIG, config)
    machine.systemctl("start")


def wait_for(lab, state):
    wait_until(lambda: lab.bus.chip("a", "State") == lab.bus.chip("b", "State") == state, 15, 0.2)


def test_two_leds_through_a_cold_start_a_reload_and_a_restart(lab, chip):
    chip.plug()
    start(lab, pair(1000))
    wait_for(lab, "ok")
    assert chip.shows() == (5, 1024, 2048)
    findings = json.loads(machine.run("ledctl", "--json", "doctor").stdout)
    assert {item["status"] for item in findings if "wires" in item["topic"]} == {"ok"}
    lab.reconfigure(pair(100))
    assert chip.shows() == (60, 1024, 2048)
    with pytest.raises(RefusedError, match="share one frequency, and chip a has pwm_hz = 100"):
        lab.reconfigure(led("a", "0-0040:0", 100, 25) + led("b", "0-0040:5", 200, 50))
    machine.write(machine.CONFIG, pair(500))
    machine.systemctl("restart")
    wait_for(lab, "ok")
    assert chip.shows() == (11, 1024, 2048)
    lab.judge.forget()
    machine.systemctl("restart")
    time.sleep(10)
    assert lab.judge.since("Q") == []


def test_a_colour_led_on_three_of_its_outputs(lab, chip):
    def config(hz):
        pins = 'rgb = ["0-0040:0", "0-0040:1", "0-0040:5"]\ncolor = "#ff8033"'
        return led("a", "", hz, 50).replace('pin = ""', pins)

    chip.plug()
    start(lab, config(1000))
    wait_until(lambda: lab.bus.chip("a", "State") == "ok", 15, 0.2)
    assert chip.shows() == pytest.approx((5, 2048, 410), rel=0.01)
    lab.reconfigure(config(100))
    assert chip.shows() == pytest.approx((60, 2048, 410), rel=0.01)


def test_one_that_comes_late_gets_only_the_levels_that_it_can_make(lab, chip):
    start(lab, pair(1000))
    wait_for(lab, "missing")
    assert "dtoverlay=i2c-pwm-pca9685a" in lab.bus.chip("a", "Error")
    chip.plug()
    wait_until(lambda: lab.bus.manager("Generation") == 2, 15, 0.2)
    wait_for(lab, "ok")
    levels_ma = lab.bus.get("b", "Levels")
    for level in [*range(40), *range(40, len(levels_ma), 17), len(levels_ma) - 1]:
        lab.bus.set("b", "Level", level)
        assert chip.shows()[2] * 20 / 4096 == pytest.approx(levels_ma[level])


def test_a_stuck_bus_delays_no_other_chip_and_a_dead_one_is_reported(lab, chip):
    chip.plug()
    start(lab, pair(1000) + boards.PANEL)
    wait_for(lab, "ok")
    machine.board(stuck_ms=1000)
    with Client() as other:
        other.send(set_message("a", "Brightness", 0.75))
        time.sleep(0.1)
        lab.bus.set("panel", "Level", 5)
        machine.board(stuck_ms=0)
        assert not other.read_reply().error_name
    assert lab.judge.since("G")[-1][0] < lab.judge.since("Q")[-1][0], "the panel had to wait"
    machine.board(nak=1_000_000)  # the driver drops these errors
    with pytest.raises(RefusedError, match="does not answer"):
        lab.bus.set("a", "Brightness", 0.5)
    wait_for(lab, "missing")
    machine.board(nak=0)
    wait_for(lab, "ok")
    assert chip.shows() == (5, 3072, 2048)
    machine.write("/sys/class/pwm/pwmchip1/unexport", 5)
    wait_until(lambda: chip.shows() == (5, 3072, 2048), 5, 0.2)
    machine.board(pca9685="Y")  # a loss of power, which only its driver's probe can mend
    wait_for(lab, "fault")
