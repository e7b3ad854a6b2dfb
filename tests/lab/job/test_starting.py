"""Starting without the bus, failing to start, and not being started."""

import time

import pytest

from support import boards, machine
from support.client import Client, wait_until
from support.short_run import repeat


def timed_ledctl(*arguments):
    start = time.monotonic()  # the lab's clock counts instructions
    done = machine.run("ledctl", *arguments, check=False)
    assert done.returncode == 1 and time.monotonic() - start < 5, done.stderr
    return done.stderr


def test_a_bad_config_is_named_to_every_caller_and_a_mended_one_starts(lab):
    machine.write(machine.CONFIG, boards.PANEL.replace('"4.02k"', "4.02"))
    for _ in range(2):
        said = timed_ledctl("list")
        assert f"{machine.CONFIG}: chip.panel.rset" in said and 'did you mean "4.02k"' in said
        wait_until(lambda: machine.unit("ActiveState") == "failed")  # after ExecStopPost=
    busctl = machine.run("busctl", "introspect", "org.ledctld1", "/org/ledctld1", check=False)
    assert "chip.panel.rset" in busctl.stderr
    wait_until(lambda: machine.unit("ActiveState") == "failed")
    machine.write(machine.CONFIG, boards.PANEL)
    machine.run("ledctl", "set", "panel", "2")
    lab.expect({"panel": 2})


@pytest.mark.parametrize(("command", "status"), [("/no/such", 203), ("false", 1)])
@repeat
def test_a_service_that_dies_without_a_word(lab, command, status):
    machine.override(f"ExecStart=\nExecStart={command}")
    assert f"cannot start: it ended with status {status}" in timed_ledctl("get", "panel")
    machine.systemctl("stop")
    time.sleep(26)  # until the bus has given up on this start


def test_disabling_sticks(lab):
    lab.start(boards.PANEL)
    machine.systemctl("disable", "--now")
    try:
        assert "systemctl enable --now ledctld" in timed_ledctl("list")
        assert machine.unit("ActiveState") == "inactive"
        machine.systemctl("start")
        lab.bus.set("panel", "Level", 2)
        lab.expect({"panel": 2})
    finally:
        machine.systemctl("enable")


def test_it_lights_without_the_bus_keeps_a_second_daemon_out_and_takes_its_name_later(lab):
    machine.run("systemctl", "stop", "dbus.socket", "dbus.service")
    try:
        lab.start(boards.STATUS + 'a.brightness = "4mA"')
        assert lab.judge.current_ma("status_a") == 4
        pid = machine.pid()
        second = machine.run("ledctld", "--state-dir", "/tmp/second", check=False)
        assert second.returncode == 1 and "already running" in second.stderr
        assert lab.judge.since(*"GW") == []
    finally:
        machine.run("systemctl", "start", "dbus.socket", "dbus.service")
    lab.bus = Client()
    lab.expect({"status_a": 8})
    assert machine.pid() == pid
