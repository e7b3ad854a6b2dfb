"""Runs last in its boot: it takes the machine through a shutdown, all but the power."""

import json
import os
import time

import pytest

from support import boards, machine
from support.client import wait_until
from support.kernel_lights import ACT, SCREEN, Display, Leds

UNITS = "/run/systemd/system"
OUTLIVES_SHUTDOWN = "[Unit]\nDefaultDependencies=no\n"


def test_a_shutdown_obeys_on_stop_late_and_where_released_lines_stay_driven(lab):
    machine.board(persist="Y")
    display, leds = Display(lab.judge), Leds(lab.judge)
    display.plug()
    leds.plug()
    lab.start(boards.ALL.replace('"4.02k"', '"4.02k"\non_stop = "keep"') + SCREEN + ACT)
    lab.light(dict.fromkeys(boards.LEVELS, 1) | {"screen": 0, "act": 0})
    pid = machine.pid()
    slow = ("--unit=slow", "-p", "RemainAfterExit=yes", "-p", "ExecStop=sleep 5", "true")
    machine.run("systemd-run", *slow)
    machine.write(f"{UNITS}/almost-off.target", OUTLIVES_SHUTDOWN + "Requires=shutdown.target\n")
    machine.run("systemctl", "daemon-reload")
    machine.run("systemctl", "start", "--no-block", "almost-off.target")
    time.sleep(4)
    assert lab.judge.since(*"GW") == [], "it went dark while an ordinary service was stopping"
    wait_until(lambda: not os.path.exists(f"/proc/{pid}"), 60, 0.2)
    time.sleep(5)
    lit = {led: ma for led in boards.LEVELS if (ma := lab.judge.current_ma(led)) != 0}
    assert lit == {"panel": pytest.approx(boards.LEVELS["panel"][1])}
    assert not any(display.history()) and leds.levels("ACT") == {0}, "a dark light was lit"
    saved = json.loads(machine.read(f"{machine.STATE_DIR}/state.json"))["leds"]
    assert saved.keys() == {*boards.LEVELS, "screen", "act"}
    assert machine.unit("Result") == "success"
