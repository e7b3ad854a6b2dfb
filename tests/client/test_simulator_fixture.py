"""`ledctld.testing.simulator`."""

import glob
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import pytest

from ledctld.client import Led, LedError, UnavailableError, leds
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
    with pytest.raises(UnavailableError, match="cannot reach"):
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
            with pytest.raises(UnavailableError, match="is missing"):
                led.off()
            assert led.state == "missing" and led.error
            board.plug(chip)
            assert (led.state, led.error) == ("ok", "")
            times_s, currents_ma = zip(*board.history(led), strict=True)
            assert currents_ma == pytest.approx([0, current_ma, 0, current_ma])
            assert list(times_s) == sorted(times_s) and times_s[-1] <= time.monotonic()
        with pytest.raises(LedError, match='did you mean "strip"'):
            board.history("strp")


def test_a_daemon_on_real_wires_has_no_simulator(world):
    world.start("", "--state-dir", world.folder, simulate=False)
    with pytest.raises(RefusedError, match="UnknownInterface"):
        world.bus.call(ROOT, "org.ledctld1.Simulator", "Unplug", "s", "panel")


def test_plug_and_unplug_on_d_bus_return_once_the_daemon_has_noticed(here):
    here.start(boards.STRIP + 'brightness = "9mA"')
    for member, expected in (("Unplug", ("missing", 0)), ("Plug", ("ok", 9)), ("Plug", ("ok", 9))):
        here.bus.call(ROOT, "org.ledctld1.Simulator", member, "s", "strip")
        assert (Led("strip").state, Led("strip").current) == expected


def test_channels_gives_the_current_in_each_fitted_channel():
    rgb = '[chip.rgb]\npart = "PWM"\nrgb = ["GPIO5", "GPIO6", "GPIO7"]\nfull_scale = "5mA"\n'
    with simulator(
        rgb + "pwm_hz = 200\n" + boards.STATUS_RGB + 'channels = ["LEDA1", "LEDB1", "LEDC2"]'
    ) as board:
        Led("rgb").set("red")
        assert board.channels("rgb") == {"RED": 5.0, "GREEN": 0.0, "BLUE": 0.0}
        Led("rgb").set("1mA cyan")
        expected = {"RED": 0, "GREEN": 1, "BLUE": 1}
        assert board.channels(Led("rgb")) == pytest.approx(expected, abs=0.02)
        Led("status").set("7mA blue")
        assert board.channels("status") == {"LEDA1": 0, "LEDB1": 0, "LEDC2": 7}
        board.unplug("status")
        assert board.channels("status") == {"LEDA1": 0, "LEDB1": 0, "LEDC2": 0}
        with pytest.raises(LedError, match='did you mean "rgb"'):
            board.channels("rbg")


def night(led, start, end, limit):
    return f'[auto.{led}]\nnight = {{ from = "{start}", to = "{end}", limit = "{limit}" }}\n'


def test_night_applies_only_once_the_time_is_set():
    """One LED's night is the other's day, so the real clock would limit one of them."""
    config = boards.STRIP + 'brightness = "20mA"\n' + boards.PIN + 'brightness = "max"\n'
    config += night("strip", "22:00", "07:00", "2mA") + night("led", "07:00", "22:00", "off")
    with simulator(config) as board:

        def shown():
            return board.current("strip"), board.current("led") > 0, Led("strip").night

        assert shown() == (20, True, False)
        assert {ma for _, ma in board.history("strip")} <= {0, 20}
        for time_of_day, is_night in (("23:30", True), ("7:00", False), ("22:00:00", True)):
            board.set_time(time_of_day)
            assert shown() == ((2, True, True) if is_night else (20, False, False))
        for bad in ("24:00", "23:60", "11pm", "", 2330):
            with pytest.raises(ValueError, match="time"):
                board.set_time(bad)
        assert shown() == (2, True, True)
        board.unplug("strip")
        board.set_time("12:00")
        board.plug("strip")
        assert shown() == (20, False, False)


def test_a_lifted_night_stays_lifted_until_the_next_one():
    with simulator(boards.STRIP + night("strip", "22:00", "07:00", "off")) as board:
        board.set_time("23:30")
        Led("strip").on()
        for time_of_day, current_ma in (("23:30", 25), ("01:00", 25), ("23:00", 0)):
            board.set_time(time_of_day)
            assert board.current("strip") == current_ma


def test_a_simulated_daemon_outside_the_fixture_follows_the_real_clock(here):
    nights = night("strip", "22:00", "07:00", "2mA") + night("meter", "06:00", "23:00", "2mA")
    here.start(boards.STRIP + boards.METER + nights)
    assert Led("strip").night or Led("meter").night


def test_a_cat3626_under_pwm_gives_its_mean_throughout_a_colour_fade():
    with simulator(boards.STATUS_RGB + "pwm_hz = 200") as board:
        led = Led("status")
        led.set("20% red")
        seen_ma = [board.current(led)]
        led.set("20% blue", fade=0.5)
        while not led.wait(0.01):
            seen_ma.append(board.current(led))
        seen_ma += [ma for _, ma in board.history(led)[1:]]
        # 20% of 32 mA is 6.4 mA, and half way each of the two colours has half of that.
        assert seen_ma[0] == pytest.approx(6.4, abs=0.1) and 2.9 < min(seen_ma) < max(seen_ma) < 6.8
        led.set("max red")
        assert board.current(led) == 32
        led.off()
        assert board.current(led) == 0


def test_the_history_of_a_kernel_light_starts_with_its_setting():
    with simulator('[chip.screen]\npart = "backlight"\nbrightness = "20%"') as board:
        assert [percent for _, percent in board.history("screen")] == [20]
