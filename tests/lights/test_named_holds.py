"""Holds and limits that belong to the LED. The strip has 25 levels of 1 mA."""

import pytest

from ledctld.vocabulary.errors import InvalidValueError, LimitError, UnavailableError

from support import boards

BLINK = [("max", 0), ("max", 500), ("off", 0), ("off", 500)]


@pytest.fixture
def board(rig):
    (board := rig("")).restart(boards.STRIP + 'brightness = "20mA"')
    return board


def call(board, method, *arguments):
    result = board.do(getattr(board.board.holds, method), board.board.leds["strip"], *arguments)
    board.wait(10)
    return result


def history_ma(board):
    return [ma for _, ma in board.wires.history.of_led["strip"] if ma]


@pytest.mark.parametrize(
    "request_", [("add_named", "disk", [("5mA", 0)], 0, 0), ("add_named_limit", "disk", "5mA", 0)]
)
def test_it_outlives_its_caller_the_bus_and_a_restart_but_not_a_stop(board, request_):
    call(board, *request_)
    board.do(board.board.client_left, None)
    board.restart()
    assert (board.current_ma("strip"), board.board.leds["strip"].source) == (5, "hold: disk")
    board.do(board.board.holds.close, False)
    board.restart()
    assert board.current_ma("strip") == 20


def test_a_replacement_never_shows_the_setting_and_leaves_one_to_release(board):
    call(board, "add_named", "x", [("5mA", 0)], 0, 500)
    call(board, "add_named_limit", "x", "6mA", 0)
    board.wait(1000)
    call(board, "add_named", "x", [("7mA", 0)], 0, 0)
    board.restart()
    assert history_ma(board) == [20, 5, 6, 7]
    for _ in range(2):
        call(board, "release_named", "x")
        board.restart()
        assert board.current_ma("strip") == 20


def test_each_replacement_restarts_the_time(board):
    for _ in range(5):
        call(board, "add_named", "volume", [("5mA", 0)], 0, 1000)
        board.wait(900)
    frames = board.film("strip", 200)
    assert history_ma(board) == [20, 5, 20] and frames[-1][0] == pytest.approx(90, abs=2)


def test_the_same_pattern_keeps_its_phase(board):
    lights_ma = []
    for _ in range(8):
        call(board, "add_named", "alarm", BLINK, 0, 0)
        lights_ma.append(board.current_ma("strip"))
        board.wait(240)
    assert lights_ma == [25, 25, 0, 0, 25, 25, 0, 0]


@pytest.mark.parametrize(("values", "current_ma"), [(["5mA"], 5), (["5mA", "4mA"], 10)])
def test_a_limit_that_is_sent_again_and_again_still_fades_in(board, values, current_ma):
    """A ramp that starts afresh all the time covers 1 - 1/e of its way in its own time."""
    for number in range(100):
        call(board, "add_named_limit", "battery", values[number % len(values)], 1000)
    board.wait(1)
    assert board.current_ma("strip") == pytest.approx(current_ma, abs=1)


def test_an_empty_name_releases_no_hold_without_a_name(board):
    board.hold("strip", [("5mA", 0)])
    call(board, "release_named", "")
    assert board.current_ma("strip") == 5


def test_a_missing_chip_takes_a_limit_and_a_release_but_no_hold(board):
    call(board, "add_named", "alarm", [("max", 0)], 100, 0)
    board.sim_chip("strip").unplug()
    board.wait(5000)
    with pytest.raises(UnavailableError):
        call(board, "add_named", "other", [("max", 0)], 100, 0)
    call(board, "add_named_limit", "battery", "5mA", 0)
    call(board, "release_named", "alarm")
    board.sim_chip("strip").absent = False
    board.wait(10_000)
    assert board.current_ma("strip") == 5


@pytest.mark.parametrize(
    ("name", "error"),
    [("", InvalidValueError), ("a\nb", InvalidValueError), ("x" * 65, LimitError)],
)
def test_bad_names(board, name, error):
    with pytest.raises(error):
        call(board, "add_named_limit", name, "5mA", 0)
    assert board.current_ma("strip") == 20


def test_at_the_limit_one_can_still_be_replaced_and_the_error_says_what_to_do(board):
    for number in range(256):
        call(board, "add_named_limit", f"{number:064}", "15mA", 0)
    with pytest.raises(LimitError, match=r"`ledctl holds` lists them.*`ledctl release strip NAME`"):
        call(board, "add_named_limit", "one more", "5mA", 0)
    call(board, "add_named_limit", "0" * 64, "6mA", 0)
    assert board.current_ma("strip") == 6


@pytest.mark.parametrize("way", ["reload", "restart"])
def test_a_rename_logs_the_named_limit_that_it_ends(rig, way, caplog):
    board = rig("")
    board.restart(boards.STRIP)
    board.do(board.board.holds.add_named_limit, board.board.leds["strip"], "battery", "5mA", 0)
    getattr(board, way)(boards.STRIP + 'name = "other"')
    assert 'strip has left the config, so its hold or limit "battery" ends' in caplog.text
