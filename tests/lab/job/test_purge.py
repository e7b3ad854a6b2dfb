"""Runs last in its boot."""

import os
import signal
import time

from support import boards, machine
from support.client import wait_until
from support.kernel_lights import ACT, SCREEN, Display, Leds


def test_purging_leaves_nothing_and_gives_all_back_even_if_the_daemon_is_dead(lab):
    with Display(lab.judge) as display, Leds(lab.judge) as leds:
        display.plug()
        leds.plug()
        lab.start(SCREEN + ACT + boards.PANEL + 'on_stop = "keep"\n')
        lab.light({"panel": 3, "screen": 0, "act": 0})
        machine.write(machine.CONFIG, "error")
        os.kill(machine.pid(), signal.SIGKILL)
        wait_until(lambda: machine.unit("ActiveState") == "failed", 20, 1)
        assert (display.shown(), leds.trigger("ACT")) == (0, "none")
        files = machine.run("dpkg", "-L", "ledctld").stdout.split()
        assert machine.run("dpkg", "--purge", "ledctld").stderr == ""
        time.sleep(0.5)
        assert display.shown() and leds.watch("ACT") == "blinking"
        assert machine.run("find", "/sys/devices", "-user", "ledctld").stdout == ""
    assert [path for path in files if "ledct" in path and os.path.lexists(path)] == []
    assert not os.path.exists(machine.STATE_DIR)
    assert machine.run("find", "/etc/systemd/system", "-name", "*ledctld*").stdout == ""
    assert "ledctld" not in machine.run("gpioinfo").stdout
