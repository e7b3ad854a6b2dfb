import shlex

import pytest

from ledctld.cli import main

from support import boards
from support.virtual_bus import VirtualBus, virtual_client

CONFIG = (
    boards.ALL.replace(boards.STATUS, boards.STATUS_RGB).replace("3740", "3740\ngamma = 2")
    + '[scene.night]\npanel = "10%"\n[scene.day]\npanel = "max"\n'
)


@pytest.fixture
def running(world):
    world.start(CONFIG)
    return world


class VirtualLedctl:
    """Runs ledctl in this process, against simulated chips on a virtual clock."""

    def __init__(self, board, capsys):
        self.board, self.client, self._capsys = board, virtual_client(VirtualBus(board)), capsys

    def run(self, line, status=0):
        """Returns the captured `out` and `err`."""
        try:
            result = main.main(shlex.split(line))
        except SystemExit as end:
            result = end.code
        printed = self._capsys.readouterr()
        assert result == status, printed.err
        return printed


@pytest.fixture
def virtual_ledctl(rig, monkeypatch, capsys):
    def start(config):
        ledctl = VirtualLedctl(rig(config), capsys)
        monkeypatch.setattr(main, "Client", lambda _bus: ledctl.client)
        monkeypatch.setattr(main, "Bus", lambda _is_session: None)
        return ledctl

    return start
