"""From the first release's package to this one. Runs last in its boot."""

import os

from support import boards, machine
from support.client import wait_until

LIT = {"panel": 3, "meter": 17, "lcd_main": 9, "lcd_sub": 21, "strip": 4, "keys": 1}


def settings(lab):
    names = ("Brightness", "Enabled", "EnabledChannels", "Level", "Color")
    return {
        (path, name): variant.value
        for path, interfaces in lab.bus.objects().items()
        for properties in interfaces.values()
        for name, variant in properties.items()
        if name in names
    }


def test_an_upgrade_moves_no_wire_and_keeps_every_setting(lab):
    machine.run("dpkg", "--purge", "ledctld")
    machine.run("dpkg", "-i", "released.deb")
    assert lab.bus.manager("Version") == "0.1.0"
    config = boards.ALL.replace(boards.STATUS, boards.STATUS_RGB)
    lab.reconfigure(config + boards.METER.replace("meter", "spare").replace("27", "26"))
    lab.bus.set("spare", "Brightness", 0.7)
    wait_until(lambda: os.path.exists(f"{machine.STATE_DIR}/state.json"))
    lab.bus.set("spare", "Enabled", False)
    lab.bus.set("status", "Color", [1.0, 0.5, 0.25])
    lab.bus.set("status", "Brightness", 0.3)
    lab.bus.set("keys", "EnabledChannels", ["LED1", "LED2"])
    lab.light(LIT)
    before, pid = settings(lab), machine.pid()

    machine.run("dpkg", "-i", "--force-confold", "upgrade.deb")
    assert machine.pid() != pid
    assert settings(lab) == before
    assert lab.judge.since(*"GWZP") == []
    for link in ("sysinit.target.wants/ledctld.service", "dbus-org.ledctld1.service"):
        assert os.path.exists(f"/etc/systemd/system/{link}")
    lab.bus.set("meter", "Level", 2)
    lab.expect({"meter": 2})
    assert lab.judge.counters["meter"].wakes == 0
    lab.bus.set("meter", "Level", 17)
    machine.systemctl("stop")
    assert settings(lab) == before  # the call starts it, from the file on disk
