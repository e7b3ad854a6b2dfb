"""`ledctld.testing.simulator`."""

import glob
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import pytest

from ledctld.client import Led, LedError, leds
from ledctld.testing import simulator

from support import boards
from support.client import ROOT, RefusedError, wait_until


def processes_in(folder):
    found = []
    for path in glob.glob("/proc/[0-9]*/cmdline"):
        with suppress(OSError), open(path) as file:
            found += [path] * (os.fspath(folder) in file.read())
    return found


def test_it_and_its_children_reach_no_other_daemon(running):
    outside = Led("panel")
    with simulator():
        assert len(leds()) == 6
        subprocess.run(
            [sys.executable, "-m", "ledctld.cli", "--session", "set", "panel", "3"], check=True
        )
        outside.set("+1")
        inside = Led("panel")
        assert inside.level == 4
    assert outside.level == running.bus.get("panel", "Level") == 0
    with pytest.raises(LedError, match="cannot reach"):
        inside.on()


def test_a_config_and_a_bad_one():
    before = dict(os.environ)
    with simulator(boards.METER):
        assert [led.name for led in leds()] == ["meter"]
    with (
        pytest.raises(LedError, match='did you mean "gamma"'),
        simulator(boards.METER + "gama = 2"),
    ):
        pass
    assert dict(os.environ) == before


@pytest.mark.parametrize("end", ["raise RuntimeError", "os.kill(os.getpid(), 9)"])
def test_it_leaves_no_process_however_the_test_ends(tmp_path, end):
    program = f"""
import os, sys
from ledctld.testing import simulator
with simulator({boards.METER!r}):
    print(flush=True)
    sys.stdin.read()
    {end}
"""
    pipe, env = subprocess.PIPE, os.environ | {"TMPDIR": os.fspath(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=pipe, stdout=pipe, env=env
    ) as test:
        test.stdout.readline()
        assert processes_in(tmp_path)
    assert test.returncode
    wait_until(lambda: not processes_in(tmp_path))


def test_a_callback_of_an_earlier_simulator_reads_none(tmp_path, monkeypatch):
    (tmp_path / "a space").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", os.fspath(tmp_path / "a space"))
    with simulator(boards.METER):
        led = Led("meter")
        led.when_changed = print
    with simulator(boards.METER):
        assert led.when_changed is None
        led.when_changed = (seen := []).append
        led.on()
        wait_until(lambda: seen)


def test_the_board_tells_what_the_pins_show(tmp_path):
    config = boards.ALL.replace(boards.KEYS, boards.KEYS_SOFT_PWM) + boards.PIN_HARD_LOW
    (tmp_path / "a.toml").write_text(config)
    with simulator(os.fspath(tmp_path / "a.toml")) as board:
        for name, current_ma in {"strip": 9, "keys": 4, "status_b": 7.5, "led": 5}.items():
            led = Led(name)
            led.current = current_ma
            assert board.current(name) == board.current(led) == pytest.approx(current_ma)
            board.unplug(chip := name.removesuffix("_b"))
            assert board.current(name) == 0
            with pytest.raises(LedError, match="is missing"):
                led.off()
            board.plug(chip)
            times_s, currents_ma = zip(*board.history(led), strict=True)
            assert currents_ma == pytest.approx([0, current_ma, 0, current_ma])
            assert list(times_s) == sorted(times_s) and times_s[-1] <= time.monotonic()
        with pytest.raises(LedError, match='did you mean "strip"'):
            board.history("strp")


def test_a_daemon_on_real_wires_has_no_simulator(world):
    world.start("", "--state-dir", world.folder, simulate=False)
    with pytest.raises(RefusedError, match="UnknownInterface"):
        world.bus.call(ROOT, "org.ledctld1.Simulator", "Unplug", "s", "panel")
