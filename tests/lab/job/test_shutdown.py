"""Runs last in its boot: it takes the machine through a shutdown, all but the power."""

import os
import time

import pytest

from support import boards, machine
from support.client import wait_until

UNITS = "/run/systemd/system"
OUTLIVES_SHUTDOWN = "[Unit]\nDefaultDependencies=no\n"


def test_a_shutdown_obeys_on_stop_late_and_where_released_lines_stay_driven(lab):
    machine.board(persist="Y")
    lab.start(boards.ALL.replace('"4.02k"', '"4.02k"\non_stop = "keep"'))
    lab.light(dict.fromkeys(boards.LEVELS, 1))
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
    assert machine.read(f"{machine.STATE_DIR}/state.json").count("brightness") == len(boards.LEVELS)
    assert machine.unit("Result") == "success"
