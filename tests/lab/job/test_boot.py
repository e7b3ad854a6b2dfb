"""One test in each boot of one machine; `each-boot` reboots between them."""

import time

import pytest

from support import boards, machine
from support.client import Client, wait_until
from support.kernel_lights import SCREEN, Display

LIT = {"panel": 3, "meter": 17}
SCREEN_LEVEL = 4  # systemd-backlight restores at least 5% of 255


def wait_for_light(judge):
    wanted = pytest.approx([boards.LEVELS[led][level] for led, level in LIT.items()])
    wait_until(lambda: [judge.current_ma(led) for led in LIT] == wanted, 20, 0.1)


def expect_the_screens_setting(judge):
    time.sleep(10)
    history = Display(judge).history()
    assert history[-1] == SCREEN_LEVEL < max(history), "systemd-backlight must write, and first"


def active(unit):
    return machine.run("systemctl", "is-active", unit, check=False).stdout == "active\n"


def test_boot_1_sets_the_lights(judge):
    Display(judge).plug()
    machine.write("/etc/modules-load.d/display.conf", "labdisplay\n")
    machine.write(machine.CONFIG, boards.PANEL + boards.METER + SCREEN)
    with Client() as bus:
        bus.reload()
        bus.set("screen", "Level", SCREEN_LEVEL)
        for led, level in LIT.items():
            bus.set(led, "Level", level)
    # A start that takes long must not hold up the next boot. It waits for a file and not for a
    # time, since the lab's clock leaps while the guest waits for the host.
    gate = "ExecStartPre=+sh -c 'until [ -e /run/go ]; do sleep 1; done'"
    machine.override(f"{gate}\nTimeoutStartSec=600", lasting=True)


def test_boot_2_does_not_wait_for_them(judge):
    assert active("multi-user.target") and machine.unit("SubState") == "start-pre"
    assert machine.unit("NRestarts") == "0"
    machine.write("/run/go", "")
    wait_for_light(judge)
    with Client() as bus:
        assert bus.get("meter", "Level") == 17
    expect_the_screens_setting(judge)
    machine.override("", lasting=True)
    judge.forget()
    for mode in ("rescue.target", "emergency.target"):
        machine.run("systemctl", "isolate", mode)
        time.sleep(3)
        assert active("ledctld.service") and not active("dbus.service")
    assert judge.since("G") == []
    machine.run("systemctl", "set-default", "rescue.target")


def test_boot_3_into_rescue_mode(judge):
    wait_for_light(judge)
    expect_the_screens_setting(judge)
    assert active("rescue.target") and not active("dbus.service")
    machine.run("systemctl", "set-default", "emergency.target")


def test_boot_4_into_emergency_mode(judge):
    wait_for_light(judge)
    assert active("emergency.target") and not active("systemd-udevd.service")
