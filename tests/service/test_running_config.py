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


def test_a_config_whose_wiring_is_refused_is_not_applied(world):
    async def scenario():
        world.config.write_text(boards.PIN_HARD)
        options = Options(RunningConfig(str(world.config)), simulate=True)
        daemon = Daemon(options, Systemd(wanted=False), Server(False, world.address))
        await daemon.start()
        world.config.write_text(boards.PIN_HARD + boards.PANEL)
        # Only a reload refuses a warning about the wiring.
        daemon.wires.find_conflicts = lambda chips: [
            WireFinding(chip.wires[0], "is taken", "warning") for chip in chips[1:]
        ]
        with pytest.raises(ConfigError, match="is taken"):
            await daemon.reload()
        assert (daemon.board.generation, list(daemon.board.chips)) == (1, ["led"])
        assert list(options.config.spec.chips) == ["led"]
        await daemon.stop()

    asyncio.run(scenario())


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
