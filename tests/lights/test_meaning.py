"""Requests in the user's own words. The strip has 25 levels of 1 mA, so 4% is 1 mA."""

import pytest

from ledctld.vocabulary.errors import InvalidValueError

from support import boards


def do(board, *commands, led="strip"):
    """Each is `VALUE`, `on`, `off!` (the switch) or `toggle`, perhaps with `/MS`; or a wait."""
    for command in commands:
        if isinstance(command, int):
            board.wait(command)
            continue
        words, _, ms = command.partition("/")
        method = "switch" if words in ("on", "off!", "toggle") else "change"
        board.ask(led, method, words.rstrip("!"), int(ms or 0))


@pytest.mark.parametrize(
    ("commands", "current_ma", "brightness", "enabled"),
    [
        (("80%", "off!", "10%-"), 0, 0.8, False),
        (("80%", "off!", "1-/50"), 0, 0.8, False),
        (("80%", "off!", "-2mA"), 0, 0.8, False),
        (("80%", "off!", "+8%"), 2, 0.08, True),
        (("80%", "off!", "+3mA/50"), 3, 0.12, True),
        (("100%/25000", 10_500, "8%-/200"), 8, 0.32, True),
        (("100%/25000", 10_500, "+1/200"), 11, 0.44, True),
        (("+4%/200",) * 10, 10, 0.4, True),
        (("+40%/1000", 550, "1-/200"), 4, 0.16, True),
        (("80%", "off!/2000", 1050, "+1"), 11, 0.44, True),
        (("40%", "toggle", "toggle"), 10, 0.4, True),
        (("40%", "toggle/500", "toggle/500"), 10, 0.4, True),
        (("40%", "off/1000", 200, "toggle"), 0, 0, False),
        (("40%", "off"), 0, 0, True),
        (("off", "on"), 25, 1, True),
        (("40%", "off!/300", 100, "on/300"), 10, 0.4, True),
    ],
)
def test_what_commands_come_to(rig, commands, current_ma, brightness, enabled):
    board = rig(boards.STRIP)
    do(board, *commands, 30_000)
    assert board.current_ma("strip") == current_ma
    saved = board.store["strip"]
    assert (saved.brightness.share, saved.enabled) == (pytest.approx(brightness), enabled)


def test_requests_that_are_sent_at_once_all_count(rig):
    board = rig(boards.STRIP)
    board.together("strip", *[("change", "+4%", 0), ("change", "+1", 200)] * 5)
    board.together("strip", *[("switch", "toggle", 0)] * 2)
    assert board.current_ma("strip") == 10


def test_a_faded_off_is_disabled_at_once_and_shows_each_level(rig):
    board = rig(boards.STATUS)
    do(board, "4", "off!/400", led="status_a")
    saved = board.store["status_a"]
    assert (saved.brightness.share, saved.enabled) == (4 / 64, False)
    frames = board.film("status_a", 500)
    assert [ma for _, ma in frames] == [2, 1.5, 1, 0.5, 0]
    assert frames[-1][0] == pytest.approx(400, abs=3)


def test_a_pattern_of_values_shows_on_an_led_that_is_off_and_changes_no_setting(rig):
    board = rig(boards.STRIP)
    do(board, "28%", "off!")
    board.ask("strip", "play_values", [("last", 0), ("last", 50), ("20mA", 0), ("20", 50)], 1)
    assert [ma for _, ma in board.film("strip", 200)][-4:] == [7, 20, 19, 0]
    do(board, "on")
    assert board.current_ma("strip") == 7


@pytest.mark.parametrize(
    "write",
    [
        ("set_color", (0.0, 0.0, 1.0)),
        ("fade_color", "blue", 500),
        ("change", "blue", 0),
        ("set_channels", ["LEDC1", "LEDC2"]),
        ("set_enabled", True),
        ("switch", "on", 0),
    ],
)
def test_a_write_that_is_not_about_brightness_lets_a_fade_run_on(rig, write):
    board = rig(boards.STATUS_RGB)
    do(board, "100%/64000", 1500, led="status")
    board.ask("status", *write)
    assert board.current_ma("status") == 0.5
    board.wait(31_000)
    assert board.current_ma("status") == 16


@pytest.mark.parametrize(
    ("commands", "current_ma"),
    [
        (("50%", "90%-"), 5),
        (("6", "3-"), 5),
        (("6", "-3mA/50"), 5),
        (("2",), 2),
        (("2", "1-"), 2),
        (("50%", "off"), 0),
        (("50%", "off!"), 0),
    ],
)
def test_min_brightness_stops_steps_and_nothing_else(rig, commands, current_ma):
    board = rig(boards.STRIP + 'min_brightness = "5mA"')
    do(board, *commands, 100)
    assert board.current_ma("strip") == current_ma


def test_step_and_adjust_stop_there_too_and_still_work_on_an_led_that_is_off(rig):
    board = rig(boards.STRIP + 'min_brightness = "20%"')
    do(board, "50%", "off!")
    assert (board.ask("strip", "adjust", -1), board.ask("strip", "step", -1)) == (0.2, 5)
    assert board.current_ma("strip") == 0


@pytest.mark.parametrize(
    ("request_", "valid"),
    [
        (("change", "bright", 0), '"50%"'),
        (("change", "", 0), '"50%"'),
        (("change", "x" * 30_000, 0), "100 characters"),
        (("change", "26", 100), "0 to 25"),
        (("change", "50% red", 0), "not a colour LED"),
        (("change", "50% 256,0,0", 0), "each 0 to 255"),
        (("change", "tomatoe", 0), 'did you mean "tomato"'),
        (("switch", "of", 0), "valid: on, off, toggle"),
        (("play_values", [("+1", 50)], 1), "leave out the sign"),
        (("play_values", [("red", 50)], 1), "not a colour LED"),
        (("play_values", [("40mA", 50)], 1), "0 to 25 mA"),
    ],
)
def test_a_bad_value_says_what_is_valid_and_changes_nothing(rig, request_, valid):
    board = rig(boards.STRIP)
    board.ask("strip", "play", boards.blink(20, 20), -1)
    with pytest.raises(InvalidValueError, match=valid):
        board.ask("strip", *request_)
    assert (board.store, board.board.leds["strip"].source) == ({}, "pattern")
