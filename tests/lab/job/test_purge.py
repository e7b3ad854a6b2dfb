"""Runs last in its boot."""

import os
import time

from support import boards, machine


def test_purging_leaves_nothing_and_frees_the_lines(lab):
    lab.start(boards.PANEL + 'on_stop = "keep"\n')
    lab.light({"panel": 3})
    files = machine.run("dpkg", "-L", "ledctld").stdout.split()
    assert machine.run("dpkg", "--purge", "ledctld").stderr == ""
    time.sleep(0.5)
    assert [path for path in files if "ledct" in path and os.path.lexists(path)] == []
    assert not os.path.exists(machine.STATE_DIR)
    assert machine.run("find", "/etc/systemd/system", "-name", "*ledctld*").stdout == ""
    assert "ledctld" not in machine.run("gpioinfo").stdout
