"""I2C trouble, and hardware that is absent, taken or forbidden."""

import os
import subprocess
import time

import gpiod
import pytest

from support import boards, machine
from support.client import Client, RefusedError, set_message, wait_until
from support.short_run import repeat, repeats

LIT = {"panel": 3, "lcd_main": 9, "lcd_sub": 2, "keys": 1, "status_b": 33}


@repeat
def test_a_passing_nak_is_retried_unseen(lab):
    lab.start(boards.STATUS)
    lab.bus.subscribe()
    for naks in range(1, 6):
        machine.board(nak=naks)
        lab.bus.set("status_a", "Level", naks)
        lab.expect({"status_a": naks})
    assert lab.bus.chip("status", "Counters")["i2c_errors"] == 15
    assert not [message for _, message in lab.bus.signals if "/chip/" in message.path]


@pytest.mark.parametrize(
    "then", [None, *repeats(("status_b", 20), ("status_a", 9), ("status_c", 0))]
)
def test_lost_registers_are_restored_within_5_s(lab, then):
    lab.start(boards.STATUS)
    levels = {"status_a": 0, "status_b": 33, "status_c": 64}
    lab.light(levels)
    machine.board(brownout=1)
    if then:  # a change that might hide the loss
        lab.bus.set(then[0], "Level", then[1])
        levels[then[0]] = then[1]
    lab.wait_for_wires(levels, timeout_s=5)


def test_a_dead_bus_delays_no_other_chip_and_comes_back(lab):
    lab.start()
    lab.light(LIT)
    machine.board(nak=1_000_000)
    with Client() as other:
        other.send(set_message("status_b", "Level", 5))
        wait_until(lambda: lab.judge.since("N"), every_s=0.001)
        lab.bus.set("panel", "Level", 5)
        lab.expect({"panel": 5})
        assert other.read_reply().error_name == "org.ledctld1.Error.Unavailable"
    assert lab.judge.since("G")[-1][0] < lab.judge.since("N")[-1][0], "the panel had to wait"
    assert "missing: nothing answers at address 0x66" in lab.health("status")
    machine.board(nak=0, brownout=1)
    lab.wait_for_wires({"status_b": 33})


@repeat
def test_absent_at_start_then_plugged_in(lab):
    machine.plug(False)
    lab.start(
        boards.ALL.replace('"4.02k"', '"4.02k"\nbrightness = "25%"').replace('en = "GPIO4"', "")
    )
    machine.board(en_line=-1)
    assert "missing: there is no GPIO line GPIO17" in lab.health("panel")
    assert "raspi-config nonint do_i2c 0" in lab.health("status")
    assert any("raspi-config" in text for text in machine.doctor("problem"))
    with pytest.raises(RefusedError, match="Unavailable"):
        lab.bus.set("panel", "Level", 1)
    time.sleep(60)
    assert sum("chip panel" in line for line in lab.journal.lines()) == 1
    machine.plug(True)
    lab.wait_for_wires({"panel": 4})
    wait_until(lambda: lab.health("status") == "ok: ")


def test_unplugged_and_back_under_other_numbers(lab):
    lab.start(boards.ALL.replace("i2c = 0", 'i2c = "labboard-i2c"'))
    lab.light(LIT)
    # An open request keeps the old controller's number taken, and i2c-stub takes the bus's.
    with gpiod.request_lines("/dev/gpiochip0", {0: None}):
        machine.plug(False)
        time.sleep(0.5)
        assert {lab.bus.chip(chip, "State") for chip in ("panel", "lcd", "keys", "status")} == {
            "missing"
        }
        assert lab.bus.get("panel", "Level") == 0
        machine.run("modprobe", "i2c-stub", "chip_addr=0x66")
        machine.plug(True)
    try:
        assert os.path.exists("/dev/gpiochip1") and os.path.exists("/dev/i2c-1")
        lab.wait_for_wires(LIT)
        lab.judge.forget()
        machine.systemctl("restart")
        lab.expect(LIT)
        assert lab.judge.since(*"GW") == []
    finally:
        machine.run("rmmod", "i2c-stub")


def test_a_line_held_by_another_program(lab):
    with subprocess.Popen(["gpioset", "--consumer", "squatter", "GPIO17=0"]) as squatter:
        time.sleep(0.5)
        lab.start(boards.PANEL + 'brightness = "25%"\n' + boards.METER)
        assert 'fault: GPIO17 is held by "squatter"; stop that program' in lab.health("panel")
        assert any('"squatter"' in text for text in machine.doctor("problem"))
        lab.light({"meter": 7})
        squatter.kill()
    lab.wait_for_wires({"panel": 4, "meter": 7})


@repeat
def test_an_address_owned_by_a_kernel_driver(lab):
    machine.write("/sys/bus/i2c/devices/i2c-0/new_device", "dummy 0x66")
    lab.start(boards.STATUS + 'a = { brightness = "4mA" }\n' + boards.METER)
    assert "fault: a kernel driver owns address 0x66" in lab.health("status")
    assert lab.health("meter") == "ok: "
    machine.write("/sys/bus/i2c/devices/i2c-0/delete_device", "0x66")
    lab.wait_for_wires({"status_a": 8})


def test_no_permission(lab):
    machine.board(en_line=-1)
    for device in ("/dev/gpiochip0", "/dev/i2c-0"):
        os.chmod(device, 0o600)
    lab.start(boards.PANEL + 'brightness = "25%"\n' + boards.STATUS_EN_TIED + "a.brightness = '3'")
    assert "fault: no permission to open /dev/gpiochip0; the user must be" in lab.health("panel")
    assert "fault: no permission to open /dev/i2c-0; the user must be" in lab.health("status")
    assert sum("the service may not open" in text for text in machine.doctor("problem")) == 2
    for chip in ("panel", "status"):  # the cure that it names
        machine.run("sh", "-c", lab.health(chip).split("`")[1].replace("sudo ", ""))
    lab.wait_for_wires({"panel": 4, "status_a": 3})


@repeat
def test_resync_resets_and_programs_again(lab):
    lab.start()
    lab.light(LIT)
    for chip in ("lcd", "keys", "status"):
        lab.bus.resync(chip)
    lab.expect(LIT)
    assert lab.judge.counters["lcd_sub"].wakes == len(lab.judge.since("Z")) == 1
    assert lab.judge.counters["panel"].wakes == 0
    assert lab.judge.violations() == {}


@repeat
def test_the_doctor_moves_no_pin_and_starts_no_daemon(lab):
    machine.write(machine.CONFIG, boards.ALL.replace(boards.KEYS, boards.KEYS_HARD_PWM))
    lab.judge.forget()
    (only,) = machine.doctor("problem")
    assert "ledctld is not running" in only
    assert machine.unit("ActiveState") == "inactive"
    assert lab.judge.since(*"GWRNP") == []
    machine.systemctl("start")
    assert machine.doctor("problem") == []
