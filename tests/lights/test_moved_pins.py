"""Another program moves a pin behind the kernel's back."""

import pytest

from ledctld.vocabulary.errors import UnavailableError

from support import boards

# Each LED with its config, a level, and that level's current.
LIT = {
    "panel": (boards.PANEL, 4, boards.LEVELS["panel"][4]),
    "lcd_sub": (boards.LCD, 9, 9),
    "keys": (boards.KEYS, 1, 20),
    "status_b": (boards.STATUS, 16, 8),
    "led": (boards.PIN_LOW, 1, 20),
}
LINES = [("panel", 0), *(("lcd_sub", n) for n in range(3)), *(("keys", n) for n in range(4))]


def lit(rig, led, level=None):
    board = rig(LIT[led][0])
    board.ask(led, "set_level", LIT[led][1] if level is None else level)
    chip = board.board.leds[led].chip
    return board, chip, board.sim_chip(chip.spec.name)


def flip(board, sim_chip, line):
    sim_chip.drive(board.loop.ns, 1 << line, ~sim_chip.bits)


@pytest.mark.parametrize("as_input", [False, True])
@pytest.mark.parametrize("is_lit", [True, False])
@pytest.mark.parametrize(("led", "line"), [*LINES, ("status_b", 0), ("led", 0)])
def test_a_moved_line_is_repaired_counted_and_logged(rig, caplog, led, line, is_lit, as_input):
    board, chip, sim_chip = lit(rig, led, None if is_lit else 0)
    before = sim_chip.bits, board.channels_ma(led)
    flip(board, sim_chip, line)
    sim_chip.inputs = as_input << line
    board.wait(5000)
    assert (sim_chip.bits, board.channels_ma(led)) == before
    assert board.current_ma(led) == pytest.approx(LIT[led][2] * is_lit)
    assert (chip.state, chip.counters["repairs"]) == ("ok", 1)
    (record,) = caplog.records
    assert "pinctrl" in record.message


def test_a_train_does_not_hide_a_line_that_was_moved_just_before(rig):
    board, chip, sim_chip = lit(rig, "panel")
    flip(board, sim_chip, 0)
    board.wait(10)
    board.ask("panel", "set_level", 2)
    assert board.current_ma("panel") == pytest.approx(boards.LEVELS["panel"][2])
    assert chip.counters["repairs"] == 1


def test_a_line_that_a_new_driver_has_never_moved_is_watched_too(rig):
    board, _, sim_chip = lit(rig, "panel")
    board.reload(boards.PANEL + "min_brightness = '1'")
    flip(board, sim_chip, 0)
    board.wait(5000)
    assert board.current_ma("panel") == pytest.approx(LIT["panel"][2])


@pytest.mark.parametrize("reading", [0, 0b1111])
@pytest.mark.parametrize("led", LIT)
def test_a_controller_that_does_not_read_back_causes_no_edge(rig, led, reading):
    board, chip, sim_chip = lit(rig, led, 0)
    sim_chip.always_reads = reading
    board.do(chip._driver.release)  # so that nothing is known of the new controller
    sim_chip.drive(board.loop.ns, sim_chip.spec.mask(*sim_chip.spec.lines), reading)  # as claimed
    for level in (LIT[led][1], 0, LIT[led][1]):
        board.ask(led, "set_level", level)
        before = board.traffic()
        board.wait(30_000)
        assert board.traffic() == before
    assert (chip.state, chip.counters["repairs"]) == ("ok", 0)


def test_one_that_keeps_coming_back_is_a_fault_until_it_stops(rig, caplog):
    board, chip, sim_chip = lit(rig, "panel")
    states = []
    for _ in range(120):
        sim_chip.drive(board.loop.ns, 1, 0)
        board.wait(1000)
        states.append(chip.state)
    assert set(states[21:]) == {"fault"} and "keeps changing" in chip.error
    assert [record.levelname for record in caplog.records] == ["WARNING", "ERROR"]
    with pytest.raises(UnavailableError):
        board.ask("panel", "set_level", 1)
    board.wait(21_000)
    assert (chip.state, board.current_ma("panel")) == ("ok", pytest.approx(LIT["panel"][2]))


@pytest.mark.parametrize("led", ["panel", "keys", "led"])
def test_a_short_is_a_fault_at_the_first_check(rig, led):
    board, chip, sim_chip = lit(rig, led)
    flip(board, sim_chip, 0)
    sim_chip.shorted = 1
    board.wait(5000)
    assert chip.state == "fault" and "look for a short" in chip.error
    sim_chip.shorted = 0
    board.wait(21_000)
    assert (chip.state, board.current_ma(led)) == ("ok", pytest.approx(LIT[led][2]))


def test_a_stop_darkens_a_dark_chip_whose_line_was_just_raised(rig):
    board, _, sim_chip = lit(rig, "panel", 0)
    flip(board, sim_chip, 0)
    board.do(board.board.stop, False)
    assert board.current_ma("panel") == 0
