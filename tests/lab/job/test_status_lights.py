"""The systemd recipes as the package installs them, and the Python library, judged on the wires."""

import os
import shutil
import subprocess
import time

import pytest

from support import boards, machine
from support.client import wait_until
from support.short_run import repeat

RECIPES = "/usr/share/doc/ledctld/examples/recipes"
UNITS = "/run/systemd/system"
RED, GREEN, BLUE, DARK = [32, 0, 0], [0, 32, 0], [0, 0, 32], [0, 0, 0]


def systemctl(*arguments):
    machine.run("systemctl", *arguments, check=False)


def expect(lab, pairs_ma):
    def shown():
        lab.judge.read()
        return [lab.judge.pair_ma(pair)[0] for pair in range(3)]

    wait_until(lambda: shown() == pairs_ma, 15, 0.2)


@pytest.fixture
def recipes(lab):
    for name in ("led-while@", "led-failed@", "led-network"):
        shutil.copy(f"{RECIPES}/{name}.service", UNITS)
    os.makedirs(f"{UNITS}/job.service.d", exist_ok=True)
    shutil.copy(f"{RECIPES}/led-failed.conf", f"{UNITS}/job.service.d")
    machine.write(f"{UNITS}/job.service", "[Service]\nExecStart=sleep infinity\n")
    systemctl("enable", "--runtime", "led-while@job")
    lab.start(boards.STATUS_RGB)
    yield
    systemctl("stop", "job", "led-failed@job", "led-network")


def test_while_a_service_runs_and_when_it_has_failed_until_it_recovers(lab, recipes):
    machine.systemctl("stop")
    systemctl("start", "job")  # a light never stops a job
    machine.systemctl("start")
    expect(lab, GREEN)
    systemctl("kill", "--signal=KILL", "job")
    for phase in (RED, DARK, RED):
        expect(lab, phase)
    machine.systemctl("restart")
    for phase in (DARK, RED):
        expect(lab, phase)
    systemctl("start", "job")
    expect(lab, GREEN)
    systemctl("stop", "job")
    time.sleep(1)
    lab.judge.forget()
    time.sleep(2)
    assert lab.judge.since("W") == [] and lab.judge.registers[3] == 0


@repeat
def test_a_plain_led_is_lit_while_a_oneshot_job_runs_and_blinks_once_it_has_failed(lab, recipes):
    def expect_lit(is_lit):
        def shown():
            lab.judge.read()
            return lab.judge.bits >> 18 & 1

        wait_until(lambda: shown() == is_lit, 15, 0.1)

    lab.reconfigure(boards.PIN.replace("chip.led", "chip.status"))
    for command, afterwards in (("true", [0]), ("false", [0, 1, 0, 1])):
        job = f"[Service]\nType=oneshot\nExecStart=sleep 4\nExecStart={command}\n"
        machine.write(f"{UNITS}/job.service", job)
        systemctl("daemon-reload")
        systemctl("start", "--no-block", "job")
        expect_lit(1)
        assert machine.unit("ActiveState", "job") == "activating"
        for is_lit in afterwards:
            expect_lit(is_lit)
        assert machine.unit("ActiveState", "led-while@job") == "inactive"


@repeat
def test_while_the_network_is_up(lab, recipes):
    machine.run("ip", "link", "add", "lan", "type", "dummy")
    systemctl("start", "led-network")
    time.sleep(3)
    expect(lab, DARK)
    machine.run("ip", "link", "set", "lan", "up")
    machine.run("ip", "route", "add", "default", "dev", "lan")
    for carrier, light in (("on", BLUE), ("off", DARK), ("on", BLUE)):
        machine.run("ip", "link", "set", "lan", "carrier", carrier)
        expect(lab, light)
    machine.run("ip", "link", "delete", "lan")
    expect(lab, DARK)


def test_the_packaged_library_keeps_its_alarm_over_a_restart_of_the_daemon_and_the_bus(lab):
    lab.start(boards.STATUS_RGB)
    with subprocess.Popen([f"{RECIPES}/alarm.py", "status"], stdout=subprocess.PIPE) as alarm:
        alarm.stdout.readline()
        for service in ("ledctld", "dbus"):
            systemctl("restart", service)
            time.sleep(2)
            for phase in ([32, 32, 32], DARK, [32, 32, 32]):
                expect(lab, phase)
        alarm.kill()
    assert os.path.exists("/usr/share/dbus-1/interfaces/org.ledctld1.Led.xml")
