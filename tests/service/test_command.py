"""The ledctld command."""

import os
import signal

import pytest

from ledctld.service.daemon import take_lock
from ledctld.vocabulary.errors import AlreadyRunningError

from support import boards
from support.client import wait_until


def test_check_lists_each_led_with_its_levels(world):
    world.config.write_text(boards.PANEL + boards.LCD)
    printed = world.run("ledctld", "--check", "--config", world.config).stdout
    assert "0 0.62 1.23 2.46 4.93 9.85 19.7\n" in printed
    assert [line.split(":")[0] for line in printed.splitlines()[::2]] == [
        "panel",
        "lcd_main",
        "lcd_sub",
    ]


@pytest.mark.parametrize("mode", ["--check", "--simulate"])
def test_a_bad_config_exits_78(world, mode):
    world.config.write_text(boards.PANEL.replace("4.02k", "4.02"))
    refusal = world.run("ledctld", mode, "--config", world.config, status=78).stderr
    assert f"{world.config}: chip.panel.rset: 4.02 ohms" in refusal


@pytest.mark.parametrize("command", ["ledctld", "ledctl"])
def test_version(world, command):
    world.start("", "--session")
    assert world.run(command, "--version").stdout == f"{command} {world.bus.manager('Version')}\n"


def test_a_second_daemon_and_a_missing_bus_are_explained(world):
    world.start(boards.PANEL)
    command = ("ledctld", "--simulate", "--config", world.config)
    assert "already running" in world.run(*command, status=1).stderr
    world.env["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={world.folder}/none"
    assert "cannot reach the system bus" in world.run(*command, status=1).stderr


def test_sighup_reloads_and_survives_a_bad_file(world):
    world.start(boards.PANEL)
    world.config.write_text("[chip")
    world.daemon.send_signal(signal.SIGHUP)
    wait_until(lambda: "reload refused" in world.log.read_text())
    world.config.write_text(boards.METER)
    world.daemon.send_signal(signal.SIGHUP)
    wait_until(lambda: "/org/ledctld1/led/meter" in world.bus.objects())


def test_refused_real_time_is_one_warning(world):
    without_privilege = ["setpriv", "--bounding-set=-sys_nice"] * (os.geteuid() == 0)
    world.start(boards.ALL, prefix=["prlimit", "--rtprio=0", *without_privilege])
    world.bus.set("meter", "Level", 3)
    assert world.bus.manager("Realtime") is False
    assert world.log.read_text().count("real-time") == 1


def test_absent_hardware_is_reported_and_not_fatal(world):
    config = boards.PANEL.replace("GPIO17", "no-such-line") + boards.STATUS_EN_TIED.replace(
        "= 0", '= "no-such-bus"'
    )
    world.start(config, "--state-dir", world.folder, simulate=False)
    wait_until(lambda: "no-such-bus" in world.bus.chip("status", "Error"))
    assert world.bus.chip("panel", "State") != "ok"
    assert "chip panel" in world.ledctl("get", "panel", status=1)
    assert "chip panel" in world.ledctl("set", "panel", "1", status=1)
    assert "raspi-config" in world.ledctl("list")
    world.stop()


def test_an_old_gpiod_is_one_line_and_no_reason_to_try_again(world):
    (world.folder / "gpiod.py").write_text('__version__ = "1.6.3"')
    world.env["PYTHONPATH"] = os.fspath(world.folder)
    world.config.write_text(boards.PANEL)
    (line,) = world.run("ledctld", "--config", world.config, status=78).stderr.splitlines()
    assert "gpiod: is 1.6.3, and 2.x is needed" in line


def test_check_gives_even_steps_in_one_line(world):
    world.config.write_text(boards.KEYS_SOFT_PWM)
    printed = world.run("ledctld", "--check", "--config", world.config).stdout
    assert printed.splitlines()[1:] == ["  levels 0 to 255 in mA: 0 to 20 in steps of 0.078"]


def test_the_lock_keeps_a_second_daemon_out(tmp_path):
    assert take_lock(str(tmp_path))
    with pytest.raises(AlreadyRunningError):
        take_lock(str(tmp_path))


def test_ctrl_c_is_a_clean_stop(world):
    world.start(boards.PANEL, "--state-dir", world.folder)
    for level in (2, 3):  # the second is not due on the disk for 5 s
        world.bus.set("panel", "Level", level)
        wait_until((world.folder / "state.json").exists)
    world.daemon.send_signal(signal.SIGINT)
    assert world.daemon.wait(30) == 0
    world.start(boards.PANEL, "--state-dir", world.folder)
    assert world.bus.get("panel", "Level") == 3
