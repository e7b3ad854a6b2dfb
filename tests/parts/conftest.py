"""Runs the real drivers and wires of the kernel lights on a fake sysfs and a virtual clock."""

import pytest

from ledctld.lights.board import Board
from ledctld.wires.linux import LinuxWires

from support.light_sysfs import LightSysfs
from support.rig import LoopWorker, spec_of


@pytest.fixture
def lights(tmp_path, monkeypatch):
    return LightSysfs(tmp_path / "class", monkeypatch)


@pytest.fixture
def run_dir(tmp_path):
    (tmp_path / "run").mkdir()
    return tmp_path / "run"


@pytest.fixture
def start(rig, lights, run_dir):
    """Starts a daemon's lights. `after` is a rig whose daemon has stopped or crashed."""

    def start(config, after=None, local_time=None, has_run_dir=True):
        board = rig("", after and after.store, local_time)
        wires = LinuxWires(lambda _: LoopWorker(), None, str(run_dir) if has_run_dir else None)
        wires.now_ns = lambda: board.loop.ns
        board.board = Board(wires, board.store, local_time=lambda: board.local_time())
        inherited = after.board.spec.chips.values() if after else ()
        board.do(board.board.apply, spec_of(config), inherited)
        return board

    return start
