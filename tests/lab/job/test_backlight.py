"""The Touch Display, through its real driver, judged by its brightness register."""

import os
import time

import pytest

from support import boards, machine
from support.client import Client, RefusedError, set_message, wait_until
from support.kernel_lights import SCREEN, Display
from support.short_run import repeat

MS = 1_000_000


@pytest.fixture
def display(lab):
    with Display(lab.judge) as display:
        yield display
        machine.systemctl("stop")


def expect(lab, display, level, timeout_s=1):
    """The register and D-Bus both come to this level."""
    wait_until(lambda: display.shown() == lab.bus.get("screen", "Level") == level, timeout_s, 0.1)
    assert lab.health("screen") == "ok: "


def take_over(lab, display, brightness, config=SCREEN):
    display.plug()
    display.write(brightness)
    lab.judge.forget()
    machine.write(machine.CONFIG, config)
    machine.systemctl("start")
    lab.wait_for_health("screen", "ok")
    expect(lab, display, brightness)
    assert set(display.history()) <= {brightness}


def test_it_is_taken_over_without_a_flicker_and_handed_back_lit(lab, display):
    take_over(lab, display, 120)
    assert lab.bus.chip("screen", "Family") == "kernel"
    assert lab.bus.get("screen", "CurrentUnit") == "%"
    with pytest.raises(RefusedError, match="full_scale"):
        lab.bus.led("screen", "Change", "5mA", 0)

    lab.judge.forget()
    start_ns = time.monotonic_ns()
    lab.bus.led("screen", "Change", "30", 1000)
    time.sleep(1.3)
    steps = display.history()
    assert steps == sorted(set(steps), reverse=True) and len(steps) > 15 and steps[-1] == 30
    assert abs(lab.judge.since("B")[-1][0] - start_ns - 1000 * MS) < 60 * MS

    for value, level in (("30", 30), ("off", 0)):
        lab.bus.led("screen", "Change", value, 0)
        lab.judge.forget()
        machine.systemctl("restart")
        machine.kill_daemon()
        expect(lab, display, level)
        assert set(display.history()) <= {level}

    machine.systemctl("stop")
    assert display.shown() == 30
    machine.systemctl("start")
    expect(lab, display, 0)
    lab.reconfigure("")
    wait_until(lambda: display.shown() == 30, 2)


def test_another_programs_write_is_a_setting_and_limits_still_apply(lab, display):
    take_over(lab, display, 120)
    for level in (200, 0, 7):
        lab.judge.forget()
        machine.run("brightnessctl", "--class=backlight", "set", str(level))
        expect(lab, display, level)
        time.sleep(6)  # longer than the daemon takes to repair a moved pin
        assert set(display.history()) == {level}

    # It ends a fade, as `ledctl set` does.
    lab.bus.led("screen", "Change", "max", 60_000)
    time.sleep(2)
    display.write(90)
    time.sleep(5)
    expect(lab, display, 90)

    limit = lab.bus.led("screen", "HoldLimit", "50", 0, "battery")
    machine.run("brightnessctl", "--class=backlight", "set", "250")
    expect(lab, display, 50)
    machine.systemctl("restart")
    expect(lab, display, 50)
    lab.bus.led("screen", "Release", limit)
    expect(lab, display, 250)
    assert lab.bus.chip("screen", "Counters").get("repairs", 0) == 0

    machine.write(f"{display.folder}/bl_power", 4)
    lab.bus.set("screen", "Level", 100)
    assert display.shown() == 0 and machine.read(f"{display.folder}/bl_power") == "4"
    assert [text for text in machine.doctor("problem", "warning") if "bl_power" in text]
    machine.write(f"{display.folder}/bl_power", 0)
    expect(lab, display, 100)


def test_it_may_come_late_or_under_a_new_name_and_systemd_never_replaces_its_setting(lab, display):
    lab.start(SCREEN + 'device = "*-0045"\n')
    assert lab.health("screen").startswith("missing")
    assert [text for text in machine.doctor("problem") if "*-0045" in text]
    display.plug()
    lab.wait_for_health("screen", "ok")
    lab.bus.set("screen", "Level", 4)  # systemd would restore at least 5%

    display.systemd_backlight("stop")
    display.set_saved_by_systemd(200)
    display.systemd_backlight("start")
    time.sleep(6)
    expect(lab, display, 4)

    for bus in (10, 11):
        display.unplug()
        lab.wait_for_health("screen", "missing")
        display.set_saved_by_systemd(200)
        display.plug(bus)
        lab.wait_for_health("screen", "ok")
        time.sleep(6)
        expect(lab, display, 4)

    lab.reconfigure(SCREEN + 'device = "10-0045"\n')
    assert "11-0045" in lab.wait_for_health("screen", "missing")


def test_a_failed_write_is_reported_and_a_slow_one_delays_no_train(lab, display):
    take_over(lab, display, 120, SCREEN + boards.METER)
    display.fault(deaf="Y")
    with pytest.raises(RefusedError, match="Unavailable"):
        lab.bus.set("screen", "Level", 200)
    assert lab.bus.chip("screen", "State") != "ok" and lab.bus.get("screen", "Level") != 200
    time.sleep(10)  # the kernel's files say 200 all this time
    assert lab.bus.chip("screen", "State") != "ok" and display.shown() == 120
    display.fault(deaf="N")
    lab.wait_for_health("screen", "ok")
    expect(lab, display, 120)

    display.fault(stuck_ms=2000)
    lab.judge.forget()
    with Client() as other:
        other.send(set_message("screen", "Level", 60))
        for level in range(1, 11):
            time.sleep(0.1)
            lab.bus.set("meter", "Level", level)
            lab.expect({"meter": level})
        assert display.history() == [], "the trains had to wait"
        assert other.read_reply().error_name is None
    expect(lab, display, 60)
    assert lab.judge.violations() == {}


@repeat
def test_without_permission_it_says_so_and_changes_nothing(lab, display):
    display.plug()
    display.write(120)
    file = f"{display.folder}/brightness"
    owner = os.stat(file).st_uid
    os.chown(file, 0, -1)
    lab.start(SCREEN + 'brightness = "9"\n')
    assert "no permission" in lab.wait_for_health("screen", "fault")
    assert [text for text in machine.doctor("problem") if "10-0045/brightness" in text]
    assert display.shown() == 120
    os.chown(file, owner, -1)
    lab.wait_for_health("screen", "ok")
    expect(lab, display, 9)
