"""`resync_every` and a suspend bound what the pins cannot show."""

import pytest

from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.rig import spec_of

EVERY = 'resync_every = "10s"\n'


def glitch(board, chip):
    """Sends one pulse that the daemon knows nothing of."""
    sim_chip = board.sim_chip(chip)
    sim_chip.drive(board.loop.ns, 1, 0)
    sim_chip.drive(board.loop.ns + 2000, 1, 1)
    board.wait(1)


def test_a_glitch_lasts_until_the_next_resync_which_disturbs_no_other_chip(rig):
    board = rig(boards.STRIP + EVERY + boards.METER)
    for led in ("strip", "meter"):
        board.ask(led, "set_level", 9)
    before, saved = board.traffic()[1], dict(board.store)
    for count in (1, 2, 3):
        glitch(board, "strip")
        board.wait(9000)
        assert board.current_ma("strip") == 8
        board.wait(1010)
        assert board.current_ma("strip") == 9
        assert board.board.chips["strip"].counters["resyncs"] == count
    assert (board.traffic()[1], board.store) == (before, saved)


def test_a_dark_chip_is_left_alone(rig):
    board = rig(boards.STRIP + EVERY)
    for level in (9, 0):
        board.ask("strip", "set_level", level)
    before = board.traffic()
    board.wait(60_000)
    assert board.traffic() == before and not board.board.chips["strip"].counters["resyncs"]


def test_a_fade_and_a_hold_go_on(rig):
    board = rig(boards.STRIP + EVERY + 'brightness = "1"')
    board.ask("strip", "fade", 1.0, 24_000)
    board.hold("strip", [("20mA", 0)], ms=11_000)
    board.wait(10_500)
    assert board.current_ma("strip") == 20
    board.wait(10_000)
    assert (board.current_ma("strip"), board.board.leds["strip"].source) == (21, "fade")
    assert board.board.chips["strip"].counters["resyncs"] == 2


def test_it_waits_for_a_trial_to_end(rig):
    board = rig(boards.STRIP + EVERY + 'brightness = "9"')
    led = board.board.leds["strip"]
    trial = board.do(board.board.holds.show_trial, led, ":1.1", 3, {}, ["all"])
    board.wait(20)
    glitch(board, "strip")
    before = board.traffic()
    board.wait(60_000)
    assert board.traffic() == before
    board.do(board.board.holds.release, led, trial)
    assert (board.current_ma("strip"), led.chip.counters["resyncs"]) == (9, 1)


def test_after_a_suspend_every_chip_is_programmed_again(rig):
    board = rig(boards.ALL + boards.PIN_HARD)
    for led in board.board.leds:
        board.ask(led, "set_level", 1)
    before = {led: board.channels_ma(led) for led in boards.LEVELS}
    for chip in ("panel", "meter", "strip"):
        glitch(board, chip)
    board.wires.time_suspended_ns += 10**9
    board.wait(5000)
    assert {led: board.channels_ma(led) for led in boards.LEVELS} == before
    board.wait(60_000)
    assert {chip.counters["resyncs"] for chip in board.board.chips.values()} == {1}


@pytest.mark.parametrize(
    ("config", "hint"),
    [
        (boards.PANEL + 'resync_every = "4s"', "5s to 24h"),
        (boards.LCD + 'resync_every = "25h"', "5s to 24h"),
        (boards.PANEL + "resync_every = 600", "write 500ms, 2s, 10min"),
        (boards.KEYS + EVERY, "only for a part that counts pulses"),
    ],
)
def test_refusals(config, hint):
    with pytest.raises(ConfigError, match=hint):
        spec_of(config)
