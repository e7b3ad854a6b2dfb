"""The files in docs/recipes, run as they are. The lab runs the units under real systemd."""

import re
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

from support import boards
from support.client import ROOT, wait_until
from support.daemon import REPOSITORY

RECIPES = f"{REPOSITORY}/docs/recipes"


def test_busctl(running):
    assert running.run(f"{RECIPES}/busctl.sh", "strip").stdout == "u 11\nd 11\n"


def test_the_scripts_take_a_name_with_a_hyphen(world):
    world.start(boards.STRIP + 'name = "my-led"')
    assert world.run(f"{RECIPES}/busctl.sh", "my-led").stdout == "u 11\nd 11\n"
    world.run(f"{RECIPES}/brightness-key.sh", "my-led", "off")
    assert not world.bus.get("my_led", "Enabled")


def test_the_alarm_outlives_the_daemon_and_dies_with_its_process(running):
    alarm = running.spawn(sys.executable, f"{RECIPES}/alarm.py", "strip", stdout=subprocess.PIPE)
    assert alarm.stdout.readline() == "alarm raised\n"
    running.stop()
    running.start(running.config.read_text())
    running.bus.set("strip", "Level", 3)
    for level in (25, 0):
        wait_until(lambda level=level: running.bus.get("strip", "Level") == level)
    alarm.kill()
    wait_until(lambda: running.bus.get("strip", "Level") == 3)


def test_the_key_binding(running):
    for word in ("+20%", "+20%", "-4%", "toggle"):
        running.run(f"{RECIPES}/brightness-key.sh", "strip", word)
        wait_until(lambda: running.bus.get("strip", "Source") == "setting")
    assert [running.bus.get("strip", name) for name in ("Brightness", "Enabled")] == [0.36, False]


def test_a_failure_shows_at_night(world):
    world.start(
        boards.STATUS_RGB + '[auto.status]\nnight = { from = "22:00", to = "07:00", limit = "off" }'
    )
    simulator = partial(world.bus.call, ROOT, "org.ledctld1.Simulator")
    simulator("SetTime", "s", "23:00")
    (line,) = re.findall("ExecStart=(.*)", Path(RECIPES, "led-failed@.service").read_text())
    world.spawn(*shlex.split(line))
    wait_until(lambda: simulator("GetChannels", "s", "status")["LEDA1"] == 32)
