"""What `reload` and `doctor` say about the configuration and the LEDs of a running daemon."""

import json

import pytest

from ledctld.client import LedError, records

from support import boards


def doctor(world, *arguments, status):
    done = world.run("ledctl", "--session", "--json", "doctor", *arguments, status=status)
    return [f"{each['status']} {each['topic']}: {each['text']}" for each in json.loads(done.stdout)]


def test_reload_prints_the_warnings_and_succeeds(world):
    world.start(boards.PANEL)
    assert world.run("ledctl", "reload").stderr == ""
    world.configure(boards.PANEL.replace("4.02k", "2.6k"))
    done = world.run("ledctl", "--json", "reload")
    assert done.stdout == '{"reloaded": true}\n'
    assert done.stderr.startswith("ledctl: warning: ") and "30" in done.stderr


def test_doctor_fails_until_changed_files_are_reloaded(world):
    world.start(boards.PANEL)
    world.configure(boards.PANEL + 'max_current = "5mA"')
    (problem,) = (line for line in doctor(world, status=1) if line.startswith("problem"))
    assert "the files differ" in problem and "run `ledctl reload`" in problem
    world.ledctl("reload")
    world.configure("# Only a comment.\n" + world.config.read_text())
    assert not any("differ" in line for line in doctor(world, "--config", world.config, status=0))


def test_doctor_checks_a_staged_folder_and_only_warns_that_it_is_not_running(world):
    world.start(boards.PANEL)
    (staged := world.folder / "staged" / "conf.d").mkdir(parents=True)
    (staged.parent / "ledctld.toml").write_text(boards.PANEL)
    (staged / "meter.toml").write_text(boards.METER)
    lines = doctor(world, "--config", staged.parent, status=0)
    assert "ok config: chips: panel, meter" in lines
    assert [line.split()[0] for line in lines if "differs" in line] == ["warning"]


def test_a_daemon_of_another_release_is_named_as_the_cause():
    with pytest.raises(LedError, match="install the same release"):
        records.read(records.ManagerState, {"Version": "0.4.0", "Realtime": True})


def test_doctor_says_why_an_led_that_is_switched_on_is_dark(world):
    world.start(boards.STATUS_RGB + boards.KEYS + boards.PANEL)
    for command in ("on [sk]*", "color status black", "channels keys none"):
        world.ledctl(*command.split())
    status, keys = (line for line in doctor(world, status=0) if line.split()[1] == "LED")
    assert status.startswith("warning LED status: it stays dark because its colour is black")
    assert keys.startswith("warning LED keys: it stays dark because no channel is enabled")
    for line in (status, keys):
        world.run("sh", "-c", line.split("`")[1])
    assert world.bus.get("status", "Level") and world.bus.get("keys", "Level")
