"""A count is trusted only while all that it rested on is unchanged."""

import pytest

from ledctld import parts
from ledctld.sim.families import counted
from ledctld.sim.simulated_chip import SimulatedChip

from support import boards
from support.rig import spec_of

MINE = '[part.MINE]\nlike = "CAT3647"\n{}\n' + boards.METER.replace("CAT3647", "MINE")
XY = boards.XY3000 + boards.one_pin("XY3000")


@pytest.fixture(autouse=True)
def the_chip_stays_soldered(monkeypatch):
    """The simulator would else fit a new chip for each new description."""
    monkeypatch.setattr(SimulatedChip, "matches", lambda self, spec: self.spec.wired_like(spec))


def reload(board, config):
    board.reload(config)


def restart(board, config):
    """The simulated wires keep the lines and the count, as systemd does."""
    inherited = list(board.board.spec.chips.values())
    board.do(board.board.stop, True)
    board.new_board()
    board.do(board.board.apply, spec_of(config), inherited)


@pytest.mark.parametrize("event", [reload, restart])
@pytest.mark.parametrize(
    ("truth", "fixed"),
    [
        ({"min_pulse_ns": 4000}, boards.METER + "pulse_us = 10"),
        ({"min_pulse_ns": 4000}, MINE.format("min_pulse_us = 5")),
        ({"setup_ns": 100_000}, MINE.format("setup_us = 160")),
    ],
)
def test_new_timing_reaches_a_chip_that_has_miscounted(rig, event, truth, fixed):
    board = rig(boards.METER)
    board.solder(
        "meter", counted.from_description(parts.ONE_PIN["CAT3647"]._replace(**truth), 3740)
    )
    board.ask("meter", "set_level", 5)
    wanted_ma = pytest.approx(boards.LEVELS["meter"][5])
    assert board.current_ma("meter") != wanted_ma
    event(board, fixed)
    board.wait(10)
    assert board.current_ma("meter") == wanted_ma


@pytest.mark.parametrize("event", [reload, restart])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("setup_us = 20", "setup_us = 90"),
        ("max_low_us = 500", "max_low_us = 400"),
        ("shutdown_ms = 2.5", "shutdown_ms = 3"),
        ("wraps = true", "wraps = false"),
        ("en_dim = 26", "en_dim = 26\npulse_us = 2"),
    ],
)
def test_each_change_of_a_figure_resets_the_chip(rig, event, old, new):
    board = rig(XY)
    board.ask("x", "set_level", 3)
    edges = board.sim_chip("x").edges
    edges.clear()
    event(board, XY.replace(old, new))
    assert [bits for _, bits in edges] == [0, 1] * 3 and edges[1][0] - edges[0][0] >= 2_500_000
    assert board.current_ma("x") == 10


@pytest.mark.parametrize("event", [reload, restart])
def test_any_other_change_moves_no_wire(rig, event):
    board = rig(XY)
    board.ask("x", "set_level", 3)
    before = board.traffic()
    event(board, XY.replace('"20mA"', "20").replace("= 26", '= "GPIO26"') + "gamma = 1.01")
    assert board.traffic() == before


@pytest.mark.parametrize(
    ("event", "config"), [(reload, XY.replace("true", "false")), (restart, XY)]
)
def test_a_trial_ends_and_its_count_is_not_handed_on(rig, event, config):
    board = rig(XY)
    board.solder(
        "x", counted.from_description(spec_of(XY).parts["XY3000"]._replace(wraps=False), 0)
    )
    board.ask("x", "set_current", 10.0)
    board.do(board.board.holds.show_trial, board.board.leds["x"], ":1.1", 3, {"laps": 1}, ["all"])
    board.wait(20)
    assert board.current_ma("x") == 2.5
    event(board, config)
    board.wait(20)
    assert (board.current_ma("x"), board.board.leds["x"].source) == (10, "setting")
