"""Who may do what, and how tightly the service is shut in."""

import glob
import json
import re
from pathlib import Path

import pytest

from support import boards, machine
from support.kernel_lights import Display, Leds
from support.short_run import repeat, repeats

PANEL = ("org.ledctld1", "/org/ledctld1/led/panel", "org.ledctld1.Led")


def as_nobody(*command, groups=()):
    return machine.run(*command, check=False, user="nobody", group="nogroup", extra_groups=groups)


def test_anyone_may_read_but_not_write(lab):
    lab.start()
    lab.light({"panel": 5})
    assert as_nobody("busctl", "get-property", *PANEL, "Brightness").stdout == "d 0.5\n"
    assert ".Brightness" in as_nobody("busctl", "introspect", *PANEL).stdout
    assert as_nobody("busctl", "call", *PANEL, "ListHolds").stdout == "aa{sv} 0\n"
    assert '"level" u 5' in as_nobody("busctl", "call", *PANEL, "Explain", "s", "50%").stdout
    assert "lcd_main" in as_nobody("ledctl", "list").stdout
    for command in [
        ("set-property", *PANEL, "Brightness", "d", "1"),
        ("call", *PANEL, "Step", "i", "1"),
        ("call", PANEL[0], "/org/ledctld1/chip/panel", "org.ledctld1.Chip", "Resync"),
        ("call", PANEL[0], "/org/ledctld1", "org.ledctld1.Manager", "Reload"),
        ("call", PANEL[0], "/org/ledctld1", "org.ledctld1.Manager", "GetCompanionConfig"),
    ]:
        assert "Access denied" in as_nobody("busctl", *command).stderr
    refused = as_nobody("ledctl", "set", "panel", "max")
    assert refused.returncode == 1 and "usermod -aG ledctl" in refused.stderr
    assert lab.judge.since("G") == []


@pytest.mark.parametrize("group", ["ledctl", *repeats("gpio")])
def test_members_may_write(lab, group):
    lab.start(boards.PANEL)
    assert as_nobody("ledctl", "set", "panel", "25%", groups=[group]).returncode == 0
    lab.expect({"panel": 4})


def test_a_call_starts_the_service(lab):
    machine.write(machine.CONFIG, boards.PANEL)
    lab.bus.set("panel", "Level", 2)
    lab.expect({"panel": 2})


@repeat
def test_a_second_daemon_leaves_before_it_moves_a_pin(lab):
    lab.start()
    lab.light({"status_a": 5})
    second = machine.run("ledctld", "--state-dir", "/tmp/second", check=False)
    assert second.returncode == 1 and "already running" in second.stderr
    assert lab.judge.since(*"GW") == []


def test_the_daemon_owns_only_the_files_that_set_a_light_and_the_groups_keep_theirs(lab):
    with Display(lab.judge) as display, Leds(lab.judge) as leds:
        display.plug()
        leds.plug()
        backlight = Path(display.folder, "brightness").resolve()
        of_leds = [Path(path).resolve() for path in glob.glob("/sys/class/leds/*/brightness")]
        owned = machine.run("find", "/sys/devices", "-user", "ledctld").stdout.splitlines()
        triggers = [path.with_name("trigger") for path in of_leds]
        assert set(map(Path, owned)) == {backlight, *of_leds, *triggers}
        for path, group in (
            (backlight, "video"),
            (Path("/sys/class/leds/ACT/brightness"), "input"),
        ):
            assert (path.group(), path.stat().st_mode & 0o777) == (group, 0o664)

        restoring = f"systemd-backlight@backlight:{display.name}"
        restored_us = int(machine.unit("ExecMainExitTimestampMonotonic", restoring))
        log = machine.run("journalctl", "-o", "json", "-u", f"ledctld-backlight@{display.name}")
        started = [json.loads(line) for line in log.stdout.splitlines() if "Starting" in line]
        assert 0 < restored_us <= int(started[-1]["__MONOTONIC_TIMESTAMP"])
        for folder in (display.folder, "/sys/class/leds/ACT"):
            for action in ("add", "change"):
                plan = machine.run("udevadm", "test", f"--action={action}", folder).stdout
                assert ("ledctld" in plan) == (action == "add"), plan


def test_the_unit_scores_1_or_less():
    report = machine.run("systemd-analyze", "security", "ledctld.service").stdout
    assert float(re.search(r"exposure level for ledctld.service: ([0-9.]+)", report)[1]) <= 1.0
    assert machine.run("systemd-analyze", "verify", "--man=no", "ledctld.service").stderr == ""
