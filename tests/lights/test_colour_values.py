"""Colours as values: in fades, patterns, holds and scenes."""

import pytest

from ledctld.vocabulary.errors import InvalidValueError

from support import boards


def film_pairs(board, ms):
    frames = [board.pairs_ma("status")]
    for _ in range(ms):
        board.wait(1)
        if board.pairs_ma("status") != frames[-1]:
            frames.append(board.pairs_ma("status"))
    return frames


@pytest.mark.parametrize(
    ("keys", "value", "pairs_ma"),
    [
        ("", "red", [32, 0, 0]),
        ("", "50% #ff8000", [16, 8, 0]),
        ("", "10mA 255, 128, 0", [10, 5, 0]),
        ("", "max Teal", [0, 16, 16]),
        ("", "8#00f", [0, 0, 4]),
        ("", "green", [0, 32, 0]),
        ("balance = [1, 0.5, 0.25]", "white", [32, 16, 8]),
        ("balance = [1, 0.5, 0.25]", "4mA blue", [0, 0, 4]),
        ("color_gamma = 2.2", "#ff8000", [32, 7, 0]),  # (128 / 255) ** 2.2 is 0.22
    ],
)
def test_a_value_with_a_colour(rig, keys, value, pairs_ma):
    board = rig(boards.STATUS_RGB + keys)
    board.ask("status", "change", value, 0)
    assert (board.pairs_ma("status"), board.reported_ma("status")) == (pairs_ma, max(pairs_ma))


def test_a_current_that_the_colour_cannot_reach_names_the_most_that_it_can(rig):
    with pytest.raises(InvalidValueError, match="the most is 16 mA"):
        rig(boards.STATUS_RGB).ask("status", "change", "20mA purple", 0)


@pytest.mark.parametrize("how", ["change", "fade_color", "scene"])
def test_a_colour_fades_and_no_component_steps_back(rig, how):
    board = rig(boards.STATUS_RGB + '[scene.cold]\nstatus = "blue"')
    board.ask("status", "change", "red", 0)
    if how == "scene":
        board.do(board.board.apply_scene, "cold", 2000)
    else:
        board.ask("status", how, "blue", 2000)
    led = board.board.leds["status"]
    assert (led.resolved.color, led.source) == ((0, 0, 1), "fade")
    reds, greens, blues = zip(*film_pairs(board, 2000), strict=True)
    assert list(reds) == sorted(reds, reverse=True) and list(blues) == sorted(blues)
    assert (len(set(reds)), set(greens)) == (65, {0})
    assert (board.pairs_ma("status"), led.source) == ([0, 0, 32], "setting")


def test_stop_and_a_new_colour_take_over_in_mid_fade(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "red", 0)
    board.ask("status", "change", "blue", 1000)
    board.wait(250)
    board.ask("status", "stop")
    assert film_pairs(board, 100) == [[24, 0, 8]]
    board.ask("status", "change", "green", 1000)
    board.wait(502)
    assert board.pairs_ma("status") == pytest.approx([12, 16, 4], abs=0.5)  # within one frame


def test_a_fade_from_dark_never_shows_the_old_colour(rig):
    board = rig(boards.STATUS_RGB + 'color = "red"')
    board.ask("status", "change", "blue", 200)
    assert {red for red, _, _ in film_pairs(board, 250)} == {0}


def test_a_red_alarm_above_a_green_status_and_back(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "25% green", 0)
    board.hold("status", [("red", 100), ("off", 100)], ms=1000)
    board.wait(210)
    assert {(green, blue) for _, green, blue in film_pairs(board, 400)} == {(0, 0)}
    board.wait(500)
    assert board.pairs_ma("status") == [0, 8, 0]


def test_a_pattern_goes_from_colour_to_colour(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "play_values", [("red", 0), ("blue", 1000)], 1)
    board.wait(502)
    assert board.pairs_ma("status") == [16, 0, 16]


@pytest.mark.parametrize("how", ["jump", "fade", "hold", "scene"])
@pytest.mark.parametrize(
    ("color", "channels"), [("#ff8000", ["LEDB1", "LEDB2"]), ("navy", ["all"])]
)
def test_10_ma_is_10_ma_whatever_the_colour_and_channels(rig, how, color, channels):
    board = rig(boards.STATUS_RGB + f'color = "{color}"\n[scene.ten]\nstatus = "10mA"')
    board.ask("status", "set_channels", channels)
    if how == "hold":
        board.hold("status", [("10mA", 0)])
    elif how == "scene":
        board.do(board.board.apply_scene, "ten", 0)
    else:
        board.ask("status", "change", "10mA", 100 if how == "fade" else 0)
    board.wait(200)
    assert board.current_ma("status") == 10


@pytest.mark.parametrize("hiding", [("set_color", (0.0, 0.0, 0.0)), ("set_channels", [])])
@pytest.mark.parametrize(("value", "pairs_ma"), [(1.0, [32, 32, 32]), ("red", [32, 0, 0])])
def test_no_setting_hides_an_alarm(rig, hiding, value, pairs_ma):
    board = rig(boards.STATUS_RGB)
    board.ask("status", *hiding)
    board.hold("status", [(value, 0)])
    board.wait(10)
    assert board.pairs_ma("status") == pairs_ma
