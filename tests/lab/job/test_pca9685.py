"""LEDs on a PCA9685 under Linux's own driver, judged by the registers that it writes."""

import json
import time

import pytest

from support import boards, machine
from support.client import Client, RefusedError, set_message, wait_until
from support.pca9685 import Pca9685, led
from support.short_run import repeat, repeats


def pair(hz):
    return led("a", "0-0040:0", hz, 25) + led("b", "pwmchip1:5", hz, 50)


@pytest.fixture
def chip(lab):
    with Pca9685(lab.judge) as chip:
        yield chip


def start(lab, config):
    lab.judge.forget()
    machine.write(machine.CONFIG, config)
    machine.systemctl("start")


def wait_for(lab, state):
    wait_until(lambda: lab.bus.chip("a", "State") == lab.bus.chip("b", "State") == state, 15, 0.2)


@repeat
def test_three_leds_and_all_five_parts_through_a_cold_start_a_reload_and_a_restart(lab, chip):
    others = led("switch", "0-0040:7", 0, 100) + boards.ALL
    chip.plug()
    start(lab, others + pair(1000))
    wait_for(lab, "ok")
    lit = {"panel": 3, "meter": 17, "lcd_main": 9, "keys": 1, "status_a": 20}
    lab.light(lit)
    assert chip.shows(0, 5, 7) == (5, 1024, 2048, 4096)
    findings = json.loads(machine.run("ledctl", "--json", "doctor").stdout)
    assert {item["status"] for item in findings if "wires" in item["topic"]} == {"ok"}
    lab.reconfigure(others + pair(100))
    wait_until(lambda: chip.shows(0, 5, 7) == (60, 1024, 2048, 4096), 2, 0.1)
    with pytest.raises(RefusedError, match="share one frequency, and chip a has pwm_hz = 100"):
        lab.reconfigure(led("a", "0-0040:0", 100, 25) + led("b", "0-0040:5", 200, 50))
    machine.write(machine.CONFIG, others + pair(500))
    machine.systemctl("restart")
    wait_for(lab, "ok")
    wait_until(lambda: chip.shows(0, 5, 7) == (11, 1024, 2048, 4096), 2, 0.1)
    lab.judge.forget()
    machine.systemctl("restart")
    time.sleep(10)
    assert lab.judge.since("Q") == []
    lab.expect(lit)
    lab.bus.set("switch", "Level", 0)
    assert chip.shows(0, 5, 7) == (11, 1024, 2048, 0)
    assert not [line for line in lab.journal.lines() if "repaired" in line or "fault" in line]


def restart(lab, config):
    machine.write(machine.CONFIG, config)
    machine.systemctl("restart")


def test_a_new_frequency_from_a_dark_led_a_steady_one_and_a_dimmed_one(lab, chip):
    def kept(hz):
        return led("a", "0-0040:0", hz, 0)

    chip.plug()
    start(lab, kept(200) + led("b", "0-0040:5", 200, 50) + "active_low = true\n")
    wait_for(lab, "ok")
    assert chip.shows() == (30, 0, 2048)
    lab.reconfigure(kept(200))  # b's output stays high, and must not lock the period
    for before, hz, prescale in ((0.0, 1000, 5), (1.0, 100, 60)):
        lab.bus.set("a", "Brightness", before)
        lab.judge.forget()
        restart(lab, kept(hz))
        lab.wait_for_health("a", "ok")
        assert lab.judge.since("Q") == []
        lab.bus.set("a", "Brightness", 0.25)
        assert chip.shows() == (prescale, 1024, 4096)
    restart(lab, kept(2000))
    assert "up to 1526 Hz" in lab.wait_for_health("a", "fault")
    assert chip.shows() == (60, 0, 4096)


@pytest.mark.parametrize("percent", [0, *repeats(100)])
def test_a_period_that_is_held_never_gives_more_than_the_cap(lab, chip, percent):
    chip.plug()
    with chip.held_by_another(9, 6 * 163_840):
        start(lab, led("a", "0-0040:0", 200, percent) + 'max_current = "6mA"\n')
        lab.wait_for_health("a", "fault" if percent else "ok")
        with pytest.raises(RefusedError, match=r"share one period.* 1017 Hz"):
            lab.bus.set("a", "Brightness", 1.0)
        time.sleep(3)
        assert chip.shows(0, 9) == (5, 0, 2048)
        # Output 0 stays low if it is fully off, or if it goes on and off at step 0.
        written = {(at, value) for _, _, at, value, _ in lab.judge.since("Q") if 0x06 <= at <= 0x09}
        assert written <= {(0x06, 0), (0x07, 0), (0x08, 0), (0x09, 0), (0x09, 0x10)}
    lab.wait_for_health("a", "ok")
    lab.bus.set("a", "Brightness", 1.0)
    prescale, steps = chip.shows(0)
    assert prescale == 30 and 0.29 < steps / 4096 <= 0.3


@repeat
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


@repeat
def test_one_that_comes_late_gets_only_the_levels_that_it_can_make(lab, chip):
    start(lab, pair(700) + led("switch", "0-0040:7", 0, 100))
    wait_for(lab, "missing")
    assert "dtoverlay=i2c-pwm-pca9685a" in lab.bus.chip("a", "Error")
    chip.plug()
    wait_for(lab, "ok")
    levels_ma = lab.bus.get("b", "Levels")
    for level, current_ma in enumerate(levels_ma):
        lab.bus.set("b", "Level", level)
        assert chip.shows()[2] * 20 / 4096 == pytest.approx(current_ma)
    wait_until(lambda: chip.shows(7) == (8, 4096), 10, 0.2)
    assert not [line for line in lab.journal.lines() if "another program" in line]
    lab.reconfigure(pair(1526))
    wait_until(lambda: chip.shows(0, 5, 7) == (3, 1024, 4096, 0), 2, 0.1)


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
    machine.board(nak=1_000_000)  # the driver of Linux 6.12 drops these errors
    with pytest.raises(RefusedError, match="does not answer"):
        lab.bus.set("a", "Brightness", 0.5)
    wait_for(lab, "missing")
    machine.board(nak=0)
    wait_for(lab, "ok")
    assert chip.shows() == (5, 3072, 2048)
    machine.write("/sys/class/pwm/pwmchip1/unexport", 5)
    wait_until(lambda: lab.bus.chip("b", "Counters")["repairs"], 5, 0.2)
    wait_until(lambda: chip.shows() == (5, 3072, 2048), 5, 0.2)
    machine.board(pca9685="Y")  # a loss of power, which only its driver's probe can repair
    wait_for(lab, "fault")
