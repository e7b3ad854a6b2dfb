"""What only a Raspberry Pi does. Runs with LAB_MODEL=pi4 or pi5."""

import json
import time
from itertools import pairwise

import pytest

from support import boards, machine
from support.client import RefusedError, wait_until
from support.judge import duty, keys_lit
from support.short_run import repeat

PWM = {"pi4": "fe20c000.pwm", "pi5": "1f00098000.pwm"}


def on_line(line):
    return boards.PANEL.replace('"GPIO17"', str(line))


def test_the_first_claim_leaves_pulled_up_lines_high(lab):
    lab.judge.forget()
    machine.write(
        machine.CONFIG, boards.STATUS + boards.KEYS + 'brightness = "max"\nchannels = ["LED2"]'
    )
    machine.systemctl("start")
    assert {event[2] for event in lab.judge.since("T")} == {4, 5, 6, 13, 19}
    assert lab.judge.since("G", "Z") == []  # LED2 is what the pull-ups had lit


@repeat
def test_a_header_pins_number_is_refused_before_any_pin_is_taken(lab):
    lab.start(boards.METER)
    for typed, meant in [(29, 5), ('"GPIO31"', 6), (33, 13), (35, 19)]:
        with pytest.raises(RefusedError, match=rf'chip.panel.en_dim: .* write "GPIO{meant}"'):
            lab.reconfigure(boards.METER + boards.STRIP + on_line(typed))
    machine.systemctl("restart", check=False)
    assert machine.unit("ExecMainStatus") == "78"
    assert lab.judge.since("T", "G") == []


@repeat
def test_naming_the_controller_insists(lab):
    lab.start(on_line(f'"{machine.LABEL}:35"'))
    lab.bus.set("panel", "Level", 6)
    assert [event[2] >> 35 & 1 for event in lab.judge.since("G")] == [1]


def test_the_lines_of_a_bus_in_the_same_config_are_refused(lab):
    status = boards.STATUS.replace("i2c = 0", 'i2c = "labboard-i2c"')
    lab.start(status)
    for line in (0, '"gpiochip0:1"'):
        with pytest.raises(RefusedError, match="is SDA or SCL of labboard-i2c"):
            lab.reconfigure(status + on_line(line))
    assert lab.judge.since("T") == []
    lab.light({"status_a": 9})
    lab.expect({"status_a": 9})


@repeat
def test_a_controller_that_comes_late_is_guarded_too(lab):
    machine.plug(False)
    lab.start(on_line(29) + boards.METER.replace("27", "1") + boards.STATUS)
    machine.plug(True)
    wait_until(lambda: lab.bus.chip("status", "State") == "ok")
    wait_until(lambda: "not on the header" in lab.bus.chip("panel", "Error"))
    wait_until(lambda: "is SDA or SCL" in lab.bus.chip("meter", "Error"))
    assert [event[2] for event in lab.judge.since("T")] == [4]


def test_hardware_pwm_by_its_device(lab):
    config = boards.KEYS_HARD_PWM.replace("pwmchip0", PWM[machine.MODEL])
    lab.start(config)
    wait_until(lambda: lab.bus.chip("keys", "State") == "ok")
    lab.bus.set("keys", "Brightness", 0.2)
    assert lab.judge.since("P")[-1][2:] == (0, 1_000_000, 800_000)

    def warnings():
        findings = json.loads(machine.run("ledctl", "--json", "doctor", check=False).stdout)
        return [item["text"] for item in findings if "header pin" in item["text"]]

    assert warnings() == []
    machine.write(machine.CONFIG, boards.KEYS_HARD_PWM)
    assert len(warnings()) == (machine.MODEL == "pi5")  # where pwmchip0 is another controller


@repeat
def test_pwm_keeps_its_duty_and_gives_other_channels_next_to_nothing(lab):
    lab.start(boards.KEYS_SOFT_PWM)
    for channels in filter(None, boards.CHANNEL_SETS.values()):
        lab.bus.set("keys", "EnabledChannels", channels)
        lab.light({"keys": 51})
        time.sleep(0.2)
        phases = [(event[0], keys_lit(event[2])) for event in lab.judge.since("G")]
        assert duty([(ns, lit == channels) for ns, lit in phases]) == pytest.approx(0.2, abs=0.01)
        stray_ns = sum(b[0] - ns for (ns, lit), b in pairwise(phases) if set(lit) - set(channels))
        if channels in (["LED4"], ["LED1", "LED2", "LED3"], boards.CHANNEL_SETS[0b110]):
            assert stray_ns == 0
        assert stray_ns / (phases[-1][0] - phases[0][0]) < 0.001
