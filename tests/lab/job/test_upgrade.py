"""From each release's package to this one. Runs last in its boot."""

import os
import time

import pytest

from support import boards, machine
from support.broker import Broker
from support.client import wait_until
from support.pca9685 import Pca9685, led

LIT = {"panel": 3, "meter": 17, "lcd_main": 9, "lcd_sub": 21, "strip": 4, "keys": 1}
NEW_LIBRARY = """
from ledctld.client import Led, LedError
led = Led("strip")
led.play([("max", 0.1), ("off", 0.1)], count=1)
with led.hold("max", on_time=0.1, reason="new"):
    print(led.source)
led.fade(0.4, 0.1)
print(led.wait() and led.brightness)
try:
    led.night
except LedError as error:
    print(error)
"""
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
    """Returns the tables of the chips that are driven differently since 0.4.0, all of them lit."""
    machine.systemctl("stop")
    machine.board(model="lab")  # 0.4.0 cannot use a PCA9685 on the I2C bus of a Pi 4
    machine.plug(False)
    machine.plug(True)
    machine.board(model=machine.MODEL)
    chip = Pca9685(lab.judge).__enter__()
    request.addfinalizer(chip.__exit__)
    chip.plug()
    # Under the rewritten driver, which has no GPIO lines, 0.4.0 could hold only full duty.
    has_lines = "0-0040" in machine.run("gpiodetect").stdout
    tables = led("dimmer", "0-0040:0", 700, 25 if has_lines else 100)
    tables += led("switch", "0-0040:7", 0, 100) if has_lines else ""
    tables += led("low", "lab.pwm:1", 1000, 25) + "active_low = true\n"
    tables += '[part.LIKE_AW]\nlike = "AW9364"\n'  # both now wait longer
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


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.3.0", "0.4.0"])
def test_an_upgrade_moves_no_wire_and_keeps_every_setting(lab, broker, request, version):
    machine.run("dpkg", "--purge", "ledctld")
    assert machine.pid("ledctld-auto") == machine.pid("ledctld-mqtt") == 0
    machine.run("dpkg", "-i", f"released-{version}.deb")
    assert lab.bus.manager("Version") == version
    config = boards.ALL.replace(boards.STATUS, boards.STATUS_RGB)
    spare = boards.METER.replace("meter", "spare").replace("27", "26") + "pulse_us = 3\n"
    if version != "0.1.0":  # a described part, and a panel that idle holds dark
        spare = '[part.MINE]\nlike = "CAT3643"\n' + spare.replace("CAT3647", "MINE")
        spare += boards.STRIP.replace("strip", "wall").replace("25", "21")
        spare += 'brightness = "max"\n[auto.wall]\nidle = [["1s", "off"]]\n'
    if version >= "0.3.0":  # the bridge too, and a pin
        spare += f'{boards.PIN}brightness = "max"\n'
        spare += f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'
    if version == "0.4.0":
        spare += with_a_pca9685_and_more(lab, request)
    lab.reconfigure(config + spare)
    lab.bus.set("spare", "Brightness", 0.7)
    wait_until(lambda: os.path.exists(f"{machine.STATE_DIR}/state.json"))
    lab.bus.set("spare", "Enabled", version != "0.1.0")
    lab.bus.set("status", "Color", [1.0, 0.5, 0.25])
    lab.bus.set("status", "Brightness", 0.3)
    lab.bus.set("keys", "EnabledChannels", ["LED1", "LED2"])
    if version != "0.1.0":
        wait_until(lambda: lab.bus.get("wall", "Level") == 0, 20, 0.5)
    if version >= "0.3.0":
        wait_until(lambda: broker.available("panel"), 20, 0.5)
    if version == "0.3.0":
        machine.run("dpkg-deb", "-x", "upgrade.deb", "/tmp/new")
        env = os.environ | {"PYTHONPATH": "/tmp/new/usr/lib/python3/dist-packages"}
        printed = machine.run("python3", "-c", NEW_LIBRARY, env=env).stdout
        assert printed.startswith("hold: new\n0.4\n") and "is older" in printed
    lab.light(LIT)
    companions = {name: machine.pid(name) for name in ("ledctld-auto", "ledctld-mqtt")}
    assert all(chip["State"].value == "ok" for chip in chips(lab))
    before, pid = settings(lab), machine.pid()

    machine.run("dpkg", "-i", "--force-confold", "upgrade.deb")
    assert machine.pid() != pid
    time.sleep(40)  # longer than the daemon waits for a companion
    assert settings(lab) == before
    assert all(chip["State"].value == "ok" for chip in chips(lab))
    assert lab.judge.since(*"GWZPQ") == []
    if version >= "0.3.0":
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
    machine.systemctl("stop")
    assert settings(lab) == before  # the call starts it, from the file on disk
