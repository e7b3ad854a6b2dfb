"""The setting records what was given. The strip has 25 levels of 1 mA, so 4% is 1 mA."""

import pytest

from ledctld.vocabulary.errors import InvalidValueError

from support import boards

CAPPED = boards.METER + 'max_current = "12.5mA"\n'
SCENES = '[scene.work]\nmeter = "12mA"\n'
SETS_12_MA = {
    "Change": [("change", "12mA", 0)],
    "a fade": [("change", "12mA", 100)],
    "Current": [("set_current", 12.0)],
    "a scene": [],
    "a step in mA": [("change", "10%", 0), ("change", "+10.7mA", 0)],
    "a step in levels": [("change", "11.6mA", 0), ("step", -2), ("step", 2), ("step", 1)],
    "a step that cannot move": [("change", "12.2mA", 0), ("change", "+10%", 0)],
    "off and on": [("change", "12mA", 0), ("change", "off", 0), ("switch", "on", 0)],
}


def cat3647_levels_ma(rset_kohms):
    return [125 * 0.6 / rset_kohms * step / 31 for step in range(32)]


@pytest.mark.parametrize("way", SETS_12_MA)
@pytest.mark.parametrize(
    ("config", "rset_kohms"),
    [
        (boards.METER, 3.74),
        (boards.METER + "gamma = 2.2", 3.74),
        (boards.METER.replace("3740", "3000"), 3),
    ],
)
def test_a_current_stays_that_current_in_any_config(rig, way, config, rset_kohms):
    board = rig(CAPPED + SCENES)
    if way == "a scene":
        board.do(board.board.apply_scene, "work", 0)
    for request in SETS_12_MA[way]:
        board.ask("meter", *request)
    board.wait(200)
    assert board.current_ma("meter") == pytest.approx(12.29, abs=0.01)
    board.reload(config)
    nearest_ma = min(cat3647_levels_ma(rset_kohms), key=lambda ma: abs(ma - 12.1))
    for each in (board, rig(config, board.store)):
        assert each.current_ma("meter") == pytest.approx(nearest_ma)


def test_a_current_is_capped_by_max_current_and_returns_with_the_old_config(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "change", "20mA", 0)
    board.reload(boards.STRIP + "max_current = 8")
    board.ask("strip", "switch", "toggle", 0)
    board.ask("strip", "switch", "toggle", 0)
    assert board.current_ma("strip") == 8
    board.reload(boards.STRIP)
    assert board.current_ma("strip") == 20


def test_a_current_stays_when_another_group_gives_up_its_channels(rig):
    board = rig(boards.LCD)
    board.ask("lcd_main", "change", "12mA", 0)
    board.reload(boards.LCD + "sub = { channels = [] }")
    assert board.current_ma("lcd_main") == 12


@pytest.mark.parametrize(
    ("values", "current_ma"),
    [(["40%"], 10), (["4"], 4), (["3mA", "+10%"], 10), (["30%", "+1"], 10)],
)
def test_a_percentage_stays_a_percentage_and_a_level_a_level(rig, values, current_ma):
    board = rig(boards.STRIP + "max_current = 10")
    for value in values:
        board.ask("strip", "change", value, 0)
    board.reload(boards.STRIP)
    assert board.current_ma("strip") == current_ma


def test_a_hold_of_the_last_brightness_keeps_its_current_too(rig):
    board = rig(boards.STRIP + "max_current = 10")
    board.ask("strip", "change", "8mA", 0)
    board.ask("strip", "change", "off", 0)
    board.hold("strip", [("last", 0)])
    board.reload(boards.STRIP)
    assert board.current_ma("strip") == 8


def test_a_new_colour_keeps_the_brightness_that_a_current_came_to(rig):
    board = rig(boards.STATUS_RGB + "max_current = 16")
    board.ask("status", "change", "6mA #800000", 0)
    board.reload(boards.STATUS_RGB + "gamma = 2.2")
    assert board.pairs_ma("status") == [6, 0, 0]
    for color, pairs_ma in (("black", [0, 0, 0]), ("blue", [0, 0, 12])):
        board.ask("status", "fade_color", color, 0)
        assert board.pairs_ma("status") == pairs_ma


GOING_DARK = {
    "off": [("switch", "off", 0)],
    "0%": [("change", "0%", 0), ("change", "off", 0)],
    "a fade to 0%": [("change", "off", 500)],
    "Level": [("set_level", 0)],
    "one step": [("change", "100%-", 0)],
    "off, then 0%": [("switch", "off", 0), ("set_brightness", 0.0)],
    "black": [("change", "black", 0)],
    "the scene off": "off",
    "the scene black": "black",
}


@pytest.mark.parametrize("way", GOING_DARK)
@pytest.mark.parametrize("word", ["on", "toggle"])
def test_on_returns_to_the_last_light_however_the_led_went_dark(rig, way, word):
    config = boards.STATUS_RGB + 'brightness = "75%"\n'
    config += '[scene.off]\nstatus = "off"\n[scene.black]\nstatus = "black"'
    board = rig(config)
    board.ask("status", "change", "25% orange", 0)
    if isinstance(GOING_DARK[way], str):
        board.do(board.board.apply_scene, GOING_DARK[way], 0)
    else:
        for request in GOING_DARK[way]:
            board.ask("status", *request)
    board.wait(600)
    for each in (rig(config, type(board.store)(board.store)), board):
        assert each.current_ma("status") == 0
        assert each.board.leds["status"].last_brightness == 0.25
        each.ask("status", "switch", word, 0)
        assert each.pairs_ma("status") == [8, 4, 0]


@pytest.mark.parametrize(
    ("keys", "current_ma"), [("", 25), ('brightness = "40%"', 10), ('brightness = "0.2mA"', 1)]
)
@pytest.mark.parametrize("way", [("switch", "off", 0), ("change", "off", 0)])
def test_an_led_that_was_never_lit_goes_to_its_configured_brightness(rig, keys, current_ma, way):
    board = rig(boards.STRIP)
    board.ask("strip", *way)
    board.reload(boards.STRIP + keys)
    assert board.current_ma("strip") == 0
    board.ask("strip", "switch", "on", 0)
    assert board.current_ma("strip") == current_ma


@pytest.mark.parametrize(("color", "pairs_ma"), [("blue", [0, 0, 32]), ("black", [32, 32, 32])])
def test_on_lights_an_led_that_was_only_ever_black(rig, color, pairs_ma):
    board = rig(boards.STATUS_RGB + f'color = "{color}"')
    board.ask("status", "fade_color", "black", 0)
    board.ask("status", "switch", "on", 0)
    assert board.pairs_ma("status") == pairs_ma


def test_a_configured_value_applies_until_that_value_has_been_set(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "50%", 0)
    board.reload(boards.STATUS_RGB + 'color = "orange"\nbrightness = "max"')
    assert board.pairs_ma("status") == [16, 8, 0]
    board = rig(boards.STATUS_RGB + 'brightness = "max"')
    board.ask("status", "change", "blue", 0)
    board.ask("status", "switch", "on", 0)
    board.reload(boards.STATUS_RGB + 'color = "orange"\nbrightness = "25%"')
    assert board.pairs_ma("status") == [0, 0, 8]


@pytest.mark.parametrize("keys", ["", "restore = false"])
def test_forget_lets_the_config_apply_again(rig, keys):
    config = boards.STATUS_RGB + 'color = "orange"\nbrightness = "25%"\n'
    board = rig(config)
    board.ask("status", "change", "max blue", 1000)
    board.ask("status", "set_channels", ["LEDC1"])
    board.ask("status", "switch", "off", 0)
    board.reload(config + keys)
    board.ask("status", "forget")
    assert board.film("status", 1100) == [(0, 8)]
    for each in (board, rig(config, board.store)):
        assert each.pairs_ma("status") == [8, 4, 0]


UNKNOWN = boards.PIN_HARD.replace('full_scale = "20mA"\n', "")


def test_an_led_of_unknown_current_takes_no_value_in_ma(rig):
    board = rig(UNKNOWN)
    led, holds = board.board.leds["led"], board.board.holds
    for request in (
        (led.change, "5mA", 0),
        (led.change, "+5mA", 0),
        (led.play_values, [("5mA", 100)], 1),
        (holds.add_named_limit, led, "x", "5mA", 0),
        (holds.add_ceiling, led, ":1.1", "5mA", 0, ""),
    ):
        with pytest.raises(InvalidValueError, match="full_scale"):
            board.do(*request)


@pytest.mark.parametrize(
    ("first", "current", "second", "shown"),
    [(UNKNOWN, 40.0, boards.PIN_HARD, 8), (boards.PIN_HARD, 8.0, UNKNOWN, 40)],
)
def test_adding_or_removing_full_scale_keeps_the_duty(rig, first, current, second, shown):
    board = rig(first)
    board.ask("led", "set_current", current)
    board.reload(second)
    assert board.current_ma("led") == pytest.approx(shown, rel=0.01)


def test_a_toggle_lights_an_led_that_is_fading_from_dark_to_dark(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "change", "off", 500)
    board.ask("strip", "switch", "toggle", 0)
    assert board.current_ma("strip") == 25


def test_a_toggle_switches_off_an_led_that_is_still_fading_to_0(rig):
    board = rig(boards.STRIP + 'brightness = "max"')
    board.ask("strip", "change", "off", 500)
    board.wait(100)
    board.ask("strip", "switch", "toggle", 0)
    assert board.current_ma("strip") == 0


def test_choosing_all_channels_includes_those_that_the_config_adds_later(rig):
    board = rig(boards.KEYS + 'channels = ["LED1", "LED2"]\nbrightness = "max"')
    board.ask("keys", "set_channels", ["all"])
    board.reload(boards.KEYS + 'brightness = "max"')
    assert all(board.channels_ma("keys").values()) and len(board.channels_ma("keys")) == 4


@pytest.mark.parametrize("request_", [("change", "red", 0), ("switch", "on", 0)])
def test_the_top_level_that_a_new_led_lights_at_gives_way_to_a_configured_one(rig, request_):
    board = rig("")
    board.restart(boards.STATUS_RGB)
    board.ask("status", *request_)
    board.restart()
    assert board.current_ma("status") == 32
    board.reload(boards.STATUS_RGB + 'brightness = "25%"')
    assert board.current_ma("status") == 8
    board.reload(boards.STATUS_RGB)
    board.ask("status", "change", "max", 0)
    board.restart(boards.STATUS_RGB + 'brightness = "25%"')
    assert board.current_ma("status") == 32
