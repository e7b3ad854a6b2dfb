import pytest

from ledctld.vocabulary.errors import InvalidValueError, LimitError

from support import boards


def steady(ma):
    return [(ma / 25, 0)]


def showing(board):
    board.wait(5)
    return board.current_ma("strip"), board.board.leds["strip"].source


@pytest.fixture
def board(rig):
    board = rig(boards.STRIP + boards.PANEL)
    board.ask("strip", "set_current", 3.0)
    return board


def release(board, hold_id):
    board.do(board.board.holds.release, board.board.leds["strip"], hold_id)


def test_the_highest_priority_shows_and_the_newest_on_a_tie(board):
    first = board.hold("strip", steady(10), 5, reason="first")
    board.hold("strip", steady(11), -1, reason="low")
    assert showing(board) == (10, "hold: first")
    second = board.hold("strip", steady(12), 5, reason="second")
    assert showing(board) == (12, "hold: second")
    release(board, second)
    assert showing(board) == (10, "hold: first")
    release(board, first)
    assert showing(board) == (11, "hold: low")
    with pytest.raises(InvalidValueError, match="may have ended"):
        release(board, first)


def test_a_timed_hold_outlives_its_caller_and_an_untimed_one_does_not(board):
    board.hold("strip", steady(10), 1, ms=300, client=":1.7")
    board.hold("strip", steady(20), 2, client=":1.7")
    board.hold("strip", steady(5), 0, client=":1.8")
    board.wait(100)
    assert board.current_ma("strip") == 20
    board.do(board.board.holds.client_left, ":1.7")
    frames = board.film("strip", 400)
    assert [ma for _, ma in frames] == [10, 5]
    assert frames[-1][0] == pytest.approx(200, abs=1)


def test_a_hold_shows_on_a_disabled_led_and_the_setting_moves_on_beneath(board):
    board.ask("strip", "set_enabled", False)
    hold_id = board.hold("strip", boards.blink(50, 50))
    assert {ma for _, ma in board.film("strip", 300)} >= {0, 25}
    board.ask("strip", "set_enabled", True)
    board.ask("strip", "fade", 1.0, 2200)
    board.wait(1050)
    release(board, hold_id)
    assert showing(board) == (13, "fade")


def test_a_hold_lives_through_a_reload_of_its_chip_but_not_its_removal(board):
    board.hold("strip", [(1.0, 0)], ms=1000)
    board.hold("panel", [(1.0, 0)], ms=1000)
    board.reload(boards.STRIP + "max_current = 20")
    assert showing(board) == (20, "hold: test")
    board.wait(1000)
    assert showing(board) == (3, "setting")


def test_the_reason_stays_plain_text(board):
    board.hold("strip", steady(1), reason="a\x1b[31m\nb\u202e é")
    assert showing(board)[1] == "hold: a\\x1b[31m\\nb\\u202e é"


def test_the_limits(board):
    with pytest.raises(LimitError, match="limit is 200"):
        board.hold("strip", steady(1), reason="x" * 201)
    for client in range(4):
        for _ in range(64):
            board.hold("strip", steady(1), client=f":1.{client}")
        with pytest.raises(LimitError, match="client has 64 holds"):
            board.hold("panel", steady(1), client=f":1.{client}")
    with pytest.raises(LimitError, match="strip has 256 holds"):
        board.hold("strip", steady(1), client=":1.9")
