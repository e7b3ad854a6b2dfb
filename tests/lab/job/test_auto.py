"""ledctld-auto under its hardened unit, with uinput and an IIO sensor, judged on the wires."""

import json
import os
import re
import signal
import time
from contextlib import ExitStack, closing, suppress

import pytest
from evdev import InputDevice, ecodes, list_devices

from support import boards, machine, senses
from support.client import wait_until
from support.short_run import repeat, repeats

MS = 1_000_000
LIT = boards.STRIP + 'brightness = "20mA"\nmin_brightness = "2mA"\n'


@pytest.fixture
def auto(lab):
    def start(table):
        lab.start(f"{LIT}[auto.strip]\n{table}")
        wait_until(lambda: machine.unit("StatusText", "ledctld-auto") == "serving strip", 20, 0.3)

    yield start
    machine.run("systemctl", "stop", "ledctld-auto")
    machine.run("rmmod", "labsensor", check=False)
    assert not [line for line in lab.journal.lines("ledctld-auto") if "Traceback" in line]


def wait_for(lab, current_ma, timeout_s):
    wait_until(lambda: lab.judge.current_ma("strip") == current_ma, timeout_s, 0.05)


def test_idle(lab, auto):
    auto('idle = [["3s", "5mA"], ["6s", "off"]]')
    wait_for(lab, 5, 5)
    with senses.accelerometer() as noise:
        for position in range(20):
            senses.emit(noise, ecodes.ABS_X, position % 2 * 900, kind=ecodes.EV_ABS)
            time.sleep(0.25)
    assert lab.judge.current_ma("strip") == 0
    levels = [ma for _, ma in lab.judge.counters["strip"].rests]
    assert levels == sorted(levels, reverse=True) and len(levels) >= 19

    for device, code in ((senses.touch_screen, ecodes.BTN_TOUCH), (senses.keyboard, ecodes.KEY_A)):
        with device() as late:  # under the name of the one before
            lab.judge.forget()
            touched_ns = senses.emit(late, code, 1, 0)
            time.sleep(0.1)
            assert lab.judge.current_ma("strip") == 20
            assert lab.judge.since("G")[-1][0] - touched_ns < 20 * MS
            late.device.grab()  # which fails if anyone else has
        wait_for(lab, 0, 8)
    assert not os.path.exists(f"{machine.STATE_DIR}/state.json")

    hold = lab.bus.led("strip", "HoldValues", [["9mA", 0]], -5, 0, "alarm")
    wait_for(lab, 9, 1)
    lab.bus.led("strip", "Release", hold)
    lab.judge.forget()
    machine.systemctl("restart")
    machine.run("systemctl", "restart", "ledctld-auto")
    time.sleep(40)
    assert lab.judge.since("G") == [] and lab.bus.get("strip", "Idle")
    os.kill(machine.pid("ledctld-auto"), signal.SIGKILL)
    wait_for(lab, 20, 0.5)
    assert lab.journal.lines("ledctld-auto") == []


@repeat
def test_a_touch_that_meets_the_look_for_other_programs_grabs_is_as_quick(lab, auto):
    def waits_for_the_kernel():
        return any(") D " in machine.read(f"{task}/stat") for task in machine.threads(pid))

    with senses.touch_screen() as screen:
        auto('idle = [["2s", "off"]]')
        pid = machine.pid("ledctld-auto")
        wait_for(lab, 0, 6)
        lab.judge.forget()
        wait_until(waits_for_the_kernel, 5, 0.003)
        touched_ns = senses.emit(screen, ecodes.BTN_TOUCH, 1, 0)
        time.sleep(0.1)
        assert lab.judge.since("G")[0][0] - touched_ns < 10 * MS


def seen_by(device, code):
    """The values that another program has read since the last call."""
    values = []
    with suppress(BlockingIOError):
        while True:
            values += [
                event.value for event in device.device.read() if event.type and event.code == code
            ]
    return values


@pytest.mark.parametrize(
    ("plug", "kind", "code", "down", "up"),
    [
        pytest.param(senses.touch_screen, ecodes.EV_KEY, ecodes.BTN_TOUCH, 1, 0, marks=repeat),
        (senses.multi_touch_screen, ecodes.EV_ABS, ecodes.ABS_MT_TRACKING_ID, 7, -1),
    ],
)
def test_the_waking_touch_reaches_no_program_and_none_gets_half_a_touch(
    lab, auto, plug, kind, code, down, up
):
    def finger(*values, then_s=0.05):
        senses.emit(screen, code, *values, kind=kind)
        time.sleep(then_s)
        return seen_by(screen, code)

    with plug() as screen:
        auto('idle = [["2s", "off"]]\nswallow_touch = true')
        assert finger(down, then_s=5) == [down]  # it rests there while the panel goes dark
        assert lab.judge.current_ma("strip") == 0
        assert finger(up, then_s=4) == [up]
        assert lab.judge.current_ma("strip") == 0
        assert finger(down, then_s=1.5) == [] and lab.judge.current_ma("strip") == 20
        assert (finger(up), finger(down, up, then_s=4)) == ([], [down, up])
        assert (finger(down, up), finger(down, up, then_s=4)) == ([], [down, up])
        lab.bus.led("strip", "Wake")
        time.sleep(0.2)
        assert finger(down, up, then_s=4) == [down, up]
        os.kill(machine.pid("ledctld-auto"), signal.SIGKILL)
        wait_for(lab, 20, 0.5)
        assert finger(down, up) == [down, up]


@repeat
def test_under_a_program_that_grabs_the_screen_it_stays_lit_and_says_why(lab, auto):
    with senses.touch_screen() as screen, ExitStack() as grabs:
        for path in list_devices():  # the emulator has a keyboard and a mouse of its own
            grabs.enter_context(closing(InputDevice(path))).grab()
        auto('idle = [["2s", "off"]]\nswallow_touch = true')
        senses.emit(screen, ecodes.BTN_TOUCH, 1, 0)
        time.sleep(10)
        assert lab.judge.since("G") == []
        (line,) = lab.journal.lines("ledctld-auto")
        assert "stays lit: another program has grabbed" in line
        assert "it stays lit, since" in machine.run("ledctl", "doctor", check=False).stdout
        grabs.close()
        wait_for(lab, 0, 6)


def test_brightness_keys(lab, auto):
    auto("keys = true")
    with senses.keyboard() as keys:
        lab.judge.forget()
        pressed_ns = senses.emit(keys, ecodes.KEY_BRIGHTNESSUP, 1, 0)
        time.sleep(1)
        assert lab.judge.since("G")[0][0] - pressed_ns < 10 * MS
        assert lab.judge.current_ma("strip") == 21
        senses.emit(keys, ecodes.KEY_BRIGHTNESSDOWN, 1, 2, 2, 2, 2, 0)  # the kernel's own repeats
        time.sleep(1)
        assert lab.judge.current_ma("strip") == 15
        senses.emit(keys, ecodes.KEY_BRIGHTNESSDOWN, 1)  # a button that has none
        time.sleep(3)
        assert lab.judge.current_ma("strip") == 2
        senses.emit(keys, ecodes.KEY_BRIGHTNESSUP, 1)
        time.sleep(0.1)
    time.sleep(2)  # unplugged while held
    assert lab.judge.current_ma("strip") == 3


@pytest.mark.parametrize("raw", [1, *repeats(0)])
def test_ambient_light(lab, auto, raw):
    auto('sensor = "lablight"')
    time.sleep(10)
    assert lab.judge.since("G") == []
    machine.run("modprobe", "labsensor", f"raw={raw}")
    wait_for(lab, 10, 3)  # 100 lux
    time.sleep(15)
    lab.judge.forget()
    for lux in (110, 90, 110, 5, 5, 90, 100, 100):
        senses.sensor(lux=lux)
        time.sleep(1)
    assert lab.judge.since("G") == []
    senses.sensor(lux=1000)
    wait_for(lab, 25, 5)
    assert len(lab.judge.counters["strip"].rests) == 15
    assert not os.path.exists(f"{machine.STATE_DIR}/state.json")

    lab.bus.set("strip", "Level", 7)
    time.sleep(20)
    assert lab.judge.current_ma("strip") == 7
    senses.sensor(broken=1, lux=0)
    time.sleep(20)
    assert lab.judge.current_ma("strip") == 7
    senses.sensor(broken=0)
    wait_for(lab, 2, 6)
    lab.bus.set("strip", "Enabled", False)
    senses.sensor(lux=1000)
    time.sleep(6)
    assert lab.judge.current_ma("strip") == 0
    missing, failing = lab.journal.lines("ledctld-auto")
    assert "no light sensor lablight" in missing and "fails: Input/output error" in failing


def test_a_reload_starts_it_and_ends_it_and_the_doctor_knows(lab, auto):
    def doctor():
        findings = json.loads(machine.run("ledctl", "--json", "doctor", check=False).stdout)
        return {(item["topic"], item["status"]) for item in findings}

    lab.start(LIT)
    time.sleep(2)
    assert machine.pid("ledctld-auto") == machine.pid("ledctld-mqtt") == 0
    machine.write(machine.CONFIG, f'{LIT}[auto.strip]\nsensor = "none"\nidle = [["1s", "off"]]')
    assert ("ledctld-auto", "problem") in doctor()
    lab.bus.reload()
    assert doctor() >= {("ledctld-auto", "ok"), ("auto strip", "problem")}  # while it starts
    wait_for(lab, 0, 6)
    assert machine.status(f"/proc/{machine.pid('ledctld-auto')}", "Uid") not in (
        0,
        machine.status(f"/proc/{machine.pid()}", "Uid"),
    )
    lab.reconfigure(LIT)
    wait_for(lab, 20, 2)
    wait_until(lambda: machine.unit("ActiveState", "ledctld-auto") == "inactive", 5, 0.5)


@repeat
def test_a_table_that_comes_back_while_it_ends_is_served(lab, auto):
    def matches(value):
        return f'{LIT}[auto.strip]\nidle = [["1s", "{value}"]]'

    with senses.touch_screen() as screen:
        auto('idle = [["1s", "off"]]\nswallow_touch = true')
        wait_for(lab, 0, 6)
        senses.emit(screen, ecodes.BTN_TOUCH, 1)  # it waits 2 s for this finger before it ends
        lab.reconfigure(LIT)
        time.sleep(1)
        lab.reconfigure(matches("5mA"))
        wait_for(lab, 5, 15)

    # Now while the process is exiting.
    lab.reconfigure(LIT)
    wait_until(lambda: not lab.bus.ask_bus("NameHasOwner", "org.ledctld1.Auto"), 5, 0.005)
    lab.reconfigure(matches("3mA"))
    wait_for(lab, 3, 15)


@pytest.mark.parametrize("service", ["ledctld-auto", "ledctld-mqtt"])
def test_the_units_score_1_5_or_less(service):
    report = machine.run("systemd-analyze", "security", service).stdout
    assert float(re.search(r"exposure level for .*: ([0-9.]+)", report)[1]) <= 1.5
    assert machine.run("systemd-analyze", "verify", "--man=no", f"{service}.service").stderr == ""
