"""Which configuration the daemon runs, and what it reports about it."""

import asyncio

import pytest

from ledctld.bus.server import Server
from ledctld.config.running import RunningConfig
from ledctld.process.systemd import Systemd
from ledctld.service.daemon import Daemon, Options
from ledctld.vocabulary.errors import ConfigError
from ledctld.wires.pin_checks import WireFinding

from support import boards
from support.pwm_sysfs import Pca9685, Sysfs

ON_A_LATE_CONTROLLER = boards.PIN_HARD


@pytest.fixture
def run(world, tmp_path, monkeypatch):
    """Runs a scenario against a daemon in this process, before its PWM controller has appeared."""
    (root := tmp_path / "sys").mkdir()
    sysfs = Sysfs(root, monkeypatch)
    world.config.write_text(ON_A_LATE_CONTROLLER)

    async def start_and_play(scenario):
        options = Options(RunningConfig(str(world.config)), simulate=True)
        daemon = Daemon(options, Systemd(wanted=False), Server(False, world.address))

        async def add_controller():
            sysfs.add(Pca9685, "99-0040")
            daemon.chip_found()
            await daemon._refit

        await daemon.start()
        await scenario(daemon, add_controller)

    return lambda scenario: asyncio.run(start_and_play(scenario))


def test_a_refused_config_is_not_applied_when_a_controller_comes_late(world, run):
    async def scenario(daemon, add_controller):
        world.config.write_text(ON_A_LATE_CONTROLLER + boards.PANEL)
        # Only a reload refuses a warning about the wiring.
        daemon.wires.find_conflicts = lambda chips: [
            WireFinding(chip.wires[0], "is taken", "warning") for chip in chips[1:]
        ]
        with pytest.raises(ConfigError, match="is taken"):
            await daemon.reload()
        await add_controller()
        assert (daemon.board.generation, list(daemon.board.chips)) == (2, ["led"])
        await daemon.stop()

    run(scenario)


def test_a_controller_that_comes_during_the_stop_starts_no_chip(run):
    async def scenario(daemon, add_controller):
        await asyncio.gather(daemon.stop(), add_controller())
        assert daemon.board.generation == 1

    run(scenario)


def test_the_warnings_and_the_digest_are_those_of_the_running_config(world):
    world.start(boards.PANEL)
    first_digest = world.bus.manager("ConfigDigest")
    assert (world.bus.manager("Warnings"), world.bus.manager("ConfigPath")) == (
        [],
        str(world.config),
    )
    world.reload(boards.PANEL.replace("4.02k", "2.6k"))
    (warning,) = world.bus.manager("Warnings")
    assert "chip.panel.rset" in warning and world.bus.manager("ConfigDigest") != first_digest
    world.config.write_text("[chip")
    world.ledctl("reload", status=1)
    assert world.bus.manager("Warnings") == [warning]
