"""From the last release's package to this one. Runs last in its boot."""

import os
import subprocess
import time

import pytest

from support import boards, judge, machine
from support.broker import Broker
from support.client import led_path, wait_until
from support.pca9685 import Pca9685, led

LAST_RELEASE = "0.5.0"
LIT = {"panel": 3, "meter": 17, "lcd_main": 9, "lcd_sub": 21, "strip": 4, "keys": 1}
# A program that is running on the last release's library when the upgrade comes.
PROGRAM = """
from ledctld.client import Led
with Led("capped").limit("5mA"), Led("held").hold("9mA"):
    input("holding\\n")
"""
HELD_LINES = {"capped": 12, "held": 15}
# As Raspberry Pi OS has for programs that expect a Pi 5's header at its old number.
LINK_RULE = 'SUBSYSTEM=="gpio", KERNEL=="gpiochip0", TEST!="/dev/gpiochip4", SYMLINK+="gpiochip4"'


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


def settings(lab):
    names = ("Brightness", "Enabled", "EnabledChannels", "Level", "Color")
    return {
        (path, name): variant.value
        for path, interfaces in lab.bus.objects().items()
        for properties in interfaces.values()
        for name, variant in properties.items()
        if name in names
    }


def chips(lab):
    found = (interfaces.get("org.ledctld1.Chip") for interfaces in lab.bus.objects().values())
    return [chip for chip in found if chip]


def with_a_pca9685_and_more(lab, request):
    """Plugs in a PCA9685, and returns the tables of lit LEDs on it and on other kinds of pin."""
    chip = Pca9685(lab.judge).__enter__()
    request.addfinalizer(chip.__exit__)
    chip.plug()
    tables = led("dimmer", "0-0040:0", 700, 25) + led("switch", "0-0040:7", 0, 100)
    tables += led("low", "pwmchip0:1", 1000, 25) + "active_low = true\n"
    tables += f'{boards.PIN}brightness = "max"\n[part.LIKE_AW]\nlike = "AW9364"\n'
    for name, part, line in (("aw", "AW9364", 20), ("like_aw", "LIKE_AW", 16)):
        tables += f'[chip.{name}]\npart = "{part}"\nen_dim = {line}\nbrightness = "50%"\n'
    return tables


def test_installing_gives_us_the_devices_and_leaves_other_programs_theirs(lab):
    machine.run("dpkg", "--purge", "ledctld")
    machine.run("udevadm", "control", "--reload")
    machine.plug(False)
    machine.plug(True)
    machine.run("udevadm", "settle")
    machine.write("/etc/udev/rules.d/99-link.rules", LINK_RULE)
    machine.run("udevadm", "control", "--reload")
    machine.run("udevadm", "trigger", "--settle", "/dev/gpiochip0")  # the next event drops the link
    machine.run("chgrp", "dialout", "/dev/i2c-0")
    assert os.path.islink("/dev/gpiochip4") and not os.stat("/dev/gpiochip0").st_gid
    machine.run("dpkg", "-i", "upgrade.deb")
    machine.run("udevadm", "settle")
    assert os.path.islink("/dev/gpiochip4")
    assert machine.run("stat", "-c", "%G", "/dev/i2c-0").stdout == "dialout\n"
    lab.reconfigure(boards.PANEL + boards.KEYS_HARD_PWM)
    wait_until(lambda: lab.bus.chip("panel", "State") == lab.bus.chip("keys", "State") == "ok")
    os.remove("/etc/udev/rules.d/99-link.rules")


def test_an_upgrade_moves_no_wire_and_keeps_every_setting(lab, broker, request):
    machine.run("dpkg", "--purge", "ledctld")
    assert machine.pid("ledctld-auto") == machine.pid("ledctld-mqtt") == 0
    machine.run("dpkg", "-i", "released.deb")
    assert lab.bus.manager("Version") == LAST_RELEASE
    config = boards.ALL.replace(boards.STATUS, boards.STATUS_RGB)
    # A described part, a panel that idle holds dark, and the bridge.
    config += '[part.MINE]\nlike = "CAT3643"\n'
    config += '[chip.spare]\npart = "MINE"\nen_dim = 26\nrset = 3740\npulse_us = 3\n'
    config += boards.STRIP.replace("strip", "wall").replace("25", "21")
    config += 'brightness = "max"\n[auto.wall]\nidle = [["1s", "off"]]\n'
    for name, line in HELD_LINES.items():
        config += boards.STRIP.replace("strip", name).replace("25", str(line))
        config += 'brightness = "20mA"\n'
        lab.judge.counters[name] = judge.cat3616(line, line)
        request.addfinalizer(lambda name=name: lab.judge.counters.pop(name))
    config += f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'
    lab.reconfigure(config + with_a_pca9685_and_more(lab, request))
    lab.bus.set("spare", "Brightness", 0.7)
    wait_until(lambda: os.path.exists(f"{machine.STATE_DIR}/state.json"))
    lab.bus.set("spare", "Enabled", False)
    lab.bus.set("status", "Color", [1.0, 0.5, 0.25])
    lab.bus.set("status", "Brightness", 0.3)
    lab.bus.set("keys", "EnabledChannels", ["LED1", "LED2"])
    wait_until(lambda: lab.bus.get("wall", "Level") == 0, 20, 0.5)
    wait_until(lambda: broker.available("panel"), 20, 0.5)
    pipe = subprocess.PIPE
    program = subprocess.Popen(["python3", "-uc", PROGRAM], stdin=pipe, stdout=pipe)
    request.addfinalizer(program.kill)
    assert program.stdout.readline() == b"holding\n"
    lab.light(LIT)
    bits = lab.judge.bits
    companions = {name: machine.pid(name) for name in ("ledctld-auto", "ledctld-mqtt")}
    assert all(chip["State"].value == "ok" for chip in chips(lab))
    before, pid = settings(lab), machine.pid()

    machine.install("upgrade.deb")
    assert machine.pid() != pid
    time.sleep(40)  # longer than the daemon waits for a companion
    assert settings(lab) == before
    assert all(chip["State"].value == "ok" for chip in chips(lab))
    assert lab.judge.since(*"WZPQ") == []
    # The last release hands over no hold or limit, so the program's library takes them again.
    others = ~sum(1 << line for line in HELD_LINES.values())
    assert {event[2] & others for event in lab.judge.since("G")} <= {bits & others}
    assert [lab.judge.current_ma(name) for name in HELD_LINES] == [5, 9]
    assert [len(lab.bus.led(name, "ListHolds")) for name in HELD_LINES] == [1, 1]
    for name, old_pid in companions.items():
        assert old_pid and machine.pid(name) not in (0, old_pid)
        assert not [line for line in lab.journal.lines(name) if "Traceback" in line]
    assert broker.available("panel") and broker.state("wall")["state"] == "OFF"
    for link in ("sysinit.target.wants/ledctld.service", "dbus-org.ledctld1.service"):
        assert os.path.exists(f"/etc/systemd/system/{link}")
    lab.bus.set("meter", "Level", 2)
    lab.expect({"meter": 2})
    assert lab.judge.counters["meter"].wakes == 0
    lab.bus.set("meter", "Level", 17)
    program.kill()
    wait_until(lambda: [lab.judge.current_ma(name) for name in HELD_LINES] == [20, 20])
    machine.systemctl("stop")
    before |= {(led_path(name), "Level"): 20 for name in HELD_LINES}
    assert settings(lab) == before  # the call starts it, from the file on disk
