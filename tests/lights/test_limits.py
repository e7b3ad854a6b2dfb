"""Night and HoldLimit follow the same rules, so each test here runs with both."""

from datetime import datetime

import pytest

from ledctld.vocabulary.errors import InvalidValueError

from support import boards

NIGHT, DAY = datetime(2026, 1, 10, 23), datetime(2026, 1, 11, 12)
BACKLIGHT = boards.PIN_HARD.replace("20mA", "120mA") + 'min_duty = "20%"\n'


@pytest.fixture(params=["night", "HoldLimit"])
def limited(rig, request):
    """Makes a rig whose one LED has this setting and is under this limit. `lift()` ends it."""

    def make(config, setting, limit):
        name = config.partition("]")[0].removeprefix("[chip.")
        if request.param == "night":
            config += f'[auto.{name}]\nnight = {{ from = "22:00", to = "7:00", limit = "{limit}" }}'
        board = rig(config)
        led = board.led = board.board.leds[name]

        def set_time(now):
            board.local_time = lambda: now
            board.do(board.board.check_night, 0)

        set_time(DAY)
        board.ask(name, "change", setting, 0)
        if request.param == "night":
            set_time(NIGHT)
            board.lift = lambda: set_time(DAY)
        else:
            hold = board.do(board.board.holds.add_limit, led, ":1.1", limit, 0, "night")
            board.lift = lambda: board.do(board.board.holds.release, led, hold)
        board.wait(10)
        return board

    return make


def currents(frames):
    return [ma for _, ma in frames]


@pytest.mark.parametrize(
    ("config", "limit", "current_ma"),
    [
        (boards.PANEL, "8mA", 4.925),
        (boards.PANEL, "49%", 4.925),
        (boards.PANEL, "50%", 9.851),
        (boards.PANEL, "9.85mA", 9.851),  # as ledctl prints that level
        (boards.PANEL, "9.84mA", 4.925),
        (boards.PANEL, "2", 1.231),
        (boards.PANEL, "0.3mA", 0.616),
        (boards.PANEL, "off", 0),
        (boards.STRIP + "gamma = 2\n", "56%", 7),  # 0.56 squared is 7.84 of 25 mA
        (BACKLIGHT, "5mA", 24),
    ],
)
def test_the_cap_is_the_highest_level_within_the_value(limited, config, limit, current_ma):
    board = limited(config, "max", limit)
    led = board.led
    assert board.current_ma(led.spec.name) == pytest.approx(current_ma, abs=0.001)
    assert (led.source, led.limit_reasons) == ("hold: night", ["night"])
    assert led.limit_level == led.player.level


@pytest.mark.parametrize(("value", "current_ma"), [("8mA", 4.925), ("0.3mA", 0.616)])
def test_hold_ceiling_rounds_in_the_same_way(rig, value, current_ma):
    board = rig(boards.PANEL + 'brightness = "max"')
    board.do(board.board.holds.add_ceiling, board.board.leds["panel"], ":1.1", value, 0, "")
    board.wait(10)
    assert board.current_ma("panel") == pytest.approx(current_ma, abs=0.001)


@pytest.mark.parametrize(
    ("request_", "current_ma"),
    [
        (("change", "8%-", 0), 8),
        (("change", "2mA-", 100), 8),
        (("step", -1), 9),
        (("adjust", -0.001), 9),
    ],
)
def test_a_step_down_dims_at_once(limited, request_, current_ma):
    board = limited(boards.STRIP, "80%", "10mA")
    board.ask("strip", *request_)
    board.wait(110)
    assert board.current_ma("strip") == current_ma


@pytest.mark.parametrize(
    ("setting", "morning_ma"), [("20%", 5), ("80%", 20), ("1mA", 5), ("0%", 5)]
)
@pytest.mark.parametrize("request_", [("change", "+5%", 0), ("change", "+5%", 50), ("step", 3)])
def test_steps_up_stop_at_the_limit_and_keep_a_higher_setting(
    limited, request_, setting, morning_ma
):
    board = limited(boards.STRIP, setting, "20%")
    for _ in range(16):
        board.ask("strip", *request_)
        board.wait(20)
    board.wait(100)
    assert board.current_ma("strip") == 5
    board.lift()
    assert board.current_ma("strip") == morning_ma


@pytest.mark.parametrize(("keys", "limit"), [("", "off"), ('min_brightness = "5mA"\n', "3mA")])
def test_a_step_down_that_cannot_show_keeps_the_setting(limited, keys, limit):
    board = limited(boards.STRIP + keys, "80%", limit)
    board.ask("strip", "change", "5%-", 0)
    assert board.led.resolved.brightness == 0.8


def test_fades_move_for_their_whole_time(limited):
    board = limited(boards.STATUS_RGB, "max", "2mA")
    board.ask("status", "switch", "off", 4000)
    frames = board.film("status", 4100)
    assert currents(frames) == [2, 1.5, 1, 0.5, 0]
    assert [ms for ms, _ in frames] == pytest.approx([0, 1000, 2000, 3000, 4000], abs=5)
    board.ask("status", "switch", "on", 4000)
    frames = board.film("status", 4100)
    assert [ms for ms, _ in frames[-3:]] == pytest.approx([2000, 3000, 4000], abs=5)
    assert board.led.resolved.brightness == 1


def test_a_fade_goes_on_to_its_target_when_the_limit_ends(limited):
    board = limited(boards.STRIP, "0%", "10mA")
    board.ask("strip", "change", "max", 1000)
    board.wait(510)
    board.lift()
    frames = board.film("strip", 600)
    assert currents(frames) == list(range(5, 26))
    assert frames[-1][0] == pytest.approx(490, abs=5)


@pytest.mark.parametrize("limit", ["off", "5mA"])
def test_source_names_the_limit_that_keeps_a_fade_from_moving(limited, limit):
    board = limited(boards.STRIP, "5mA", limit)
    board.ask("strip", "change", "max", 1000)
    board.wait(100)
    assert board.led.source == "hold: night"


def test_a_step_up_keeps_the_setting_even_if_the_cap_is_the_top_level(limited):
    board = limited(boards.PIN, "2%", "50%")
    board.ask("led", "change", "+5%", 0)
    assert board.led.resolved.brightness == 0.02


def test_stopping_a_fade_at_the_limit_keeps_the_setting(limited):
    board = limited(boards.STRIP, "max", "5mA")
    board.ask("strip", "change", "80%", 1000)
    board.wait(100)
    board.ask("strip", "stop")
    assert (board.current_ma("strip"), board.led.resolved.brightness) == (5, 0.8)


def test_it_caps_patterns_and_holds_below_100_and_brightens_nothing(limited):
    board = limited(boards.STRIP, "2mA", "5mA")
    assert board.current_ma("strip") == 2
    board.ask("strip", "play", [(0.04, 100), (1.0, 100)], -1)
    assert max(currents(board.film("strip", 400))) == 5
    for priority, current_ma in ((99, 5), (100, 25)):
        board.hold("strip", [("max", 0)], priority)
        board.wait(10)
        assert board.current_ma("strip") == current_ma


def test_a_stop_that_keeps_the_light_keeps_it_limited(limited):
    board = limited(boards.STRIP + 'on_stop = "keep"\n', "max", "2mA")
    board.hold("strip", [("max", 0)], 100)
    board.do(board.board.stop, False)
    assert board.current_ma("strip") == 2


def test_the_lowest_limit_wins_and_each_ends_with_its_client(rig):
    board = rig(boards.STRIP + 'brightness = "max"')
    led = board.board.leds["strip"]
    for client, value in ((":1.1", "9mA"), (":1.2", "4mA")):
        board.do(board.board.holds.add_limit, led, client, value, 0, value)
    board.ask("strip", "set_automatic", False)
    board.ask("strip", "switch", "on", 0)
    assert (board.current_ma("strip"), led.limit_reasons) == (4, ["4mA", "9mA"])
    for client, current_ma in ((":1.2", 9), (":1.1", 25)):
        board.do(board.board.client_left, client)
        board.wait(10)
        assert board.current_ma("strip") == current_ma
    assert (led.limit_reasons, led.limit_level) == ([], 25)


def test_a_limit_can_fade_in_and_holds_through_a_reload(rig):
    board = rig(boards.STRIP + 'brightness = "10mA"')
    board.do(board.board.holds.add_limit, board.board.leds["strip"], ":1.1", "5mA", 500, "")
    assert currents(board.film("strip", 600)) == [10, 9, 8, 7, 6, 5]
    board.reload(boards.STRIP + 'brightness = "10mA"\nmax_current = 20')
    assert board.current_ma("strip") == 5


def test_a_chip_that_was_missing_comes_back_limited(rig):
    board = rig(boards.STRIP + 'brightness = "max"')
    led = board.board.leds["strip"]
    board.sim_chip("strip").unplug()
    board.wait(5000)
    assert (led.is_on, led.dark_reason) == (False, "chip")
    board.do(board.board.holds.add_limit, led, ":1.1", "5mA", 0, "")
    board.sim_chip("strip").absent = False
    board.wait(10_000)
    assert (board.current_ma("strip"), led.is_on) == (5, True)


@pytest.mark.parametrize(
    ("value", "hint"), [("red", "no colour"), ("+5%", "the sign"), ("99mA", "out of range")]
)
def test_a_bad_limit_changes_nothing(rig, value, hint):
    board = rig(boards.STATUS_RGB)
    led = board.board.leds["status"]
    with pytest.raises(InvalidValueError, match=hint):
        board.do(board.board.holds.add_limit, led, ":1.1", value, 0, "")
    assert not led.overrides.holds


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        (("set_enabled", False), "disabled"),
        (("change", "0%", 0), "brightness"),
        (("set_channels", []), "channels"),
        (("change", "black", 0), "color"),
        (("set_channels", ["LEDB1"]), "color"),
    ],
)
def test_a_dark_setting_has_a_reason(rig, request_, reason):
    board = rig(boards.STATUS_RGB + 'brightness = "max"\ncolor = "red"')
    led = board.board.leds["status"]
    assert led.dark_reason == ""
    board.ask("status", *request_)
    assert (board.current_ma("status"), led.dark_reason) == (0, reason)
    if reason in ("channels", "color"):  # a plain pattern cannot show either
        board.ask("status", "play", boards.blink(10, 10), -1)
        assert led.dark_reason == reason


def test_a_dark_override_has_a_reason(rig):
    board = rig(boards.STRIP + 'brightness = "max"')
    led, holds = board.board.leds["strip"], board.board.holds
    board.do(holds.add_ceiling, led, ":1.1", "off", 0, "")
    assert led.dark_reason == "ceiling"
    board.do(holds.add_limit, led, ":1.1", "off", 0, "")
    assert led.dark_reason == "limit"
    board.hold("strip", [("off", 0)])
    assert led.dark_reason == "hold"
    board.hold("strip", [("max", 0)], 100)
    assert led.dark_reason == ""
