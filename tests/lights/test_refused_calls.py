"""A call that fails changes nothing, and a chip is never `ok` while its light is wrong."""

import asyncio

import pytest

from ledctld.lights.setting import Amount
from ledctld.vocabulary.errors import UnavailableError
from ledctld.vocabulary.values import Value

from support import boards
from support.rig import spec_of

GREEN, RED = (0.0, 1.0, 0.0), (1.0, 0.0, 0.0)


def fail_once(board, chip="status"):
    board.sim_chip(chip).naks = 8


@pytest.fixture
def status(rig):
    """Green, at 16 mA."""
    board = rig(boards.STATUS_RGB + '[scene.half]\nstatus = "25%"')
    board.ask("status", "change", "50% green", 0)
    return board


@pytest.mark.parametrize(
    "config", [boards.STATUS_RGB_PWM, boards.STATUS_RGB_PWM.replace('en = "GPIO4"\n', "")]
)
@pytest.mark.parametrize("phase_ms", [0.5, 5])
def test_regen_pwm_reports_its_death_at_once_and_comes_back(rig, config, phase_ms):
    board = rig(config)
    board.ask("status", "set_brightness", 0.1)
    board.wait(phase_ms)
    fail_once(board)
    while board.sim_chip("status").naks:
        board.wait(0.1)
    board.wait(0.1)
    assert (board.board.chips["status"].state, board.reported_ma("status")) == ("missing", 0)
    board.wait(50)
    assert board.current_ma("status") == 0 or "GPIO4" not in config
    board.wait(300)
    assert board.board.chips["status"].state == "ok"
    assert board.current_ma("status") == pytest.approx(3.2, abs=0.01)


def test_software_pwm_reports_its_death_at_once(rig):
    board = rig(boards.KEYS_SOFT_PWM)
    board.ask("keys", "set_brightness", 0.5)
    board.sim_chip("keys").unplug()
    board.wait(0.1)
    assert (board.board.chips["keys"].state, board.reported_ma("keys")) == ("missing", 0)


@pytest.mark.parametrize("restarting", [False, True])
def test_a_write_that_a_stop_refuses_is_not_left_on_the_wires(rig, restarting):
    board = rig(boards.METER + 'on_stop = "keep"')
    board.block("meter", 5)
    first, second = (board.send("meter", "set_level", level) for level in (3, 31))
    board.do(board.board.stop, restarting)
    assert first.result() is None and isinstance(second.exception(), UnavailableError)
    assert board.current_ma("meter") == pytest.approx(boards.LEVELS["meter"][3])
    assert board.store["meter"].brightness.share == pytest.approx(3 / 31)


@pytest.mark.parametrize(
    "write",
    [
        ("set_color", RED),
        ("set_enabled", False),
        ("set_channels", ["LEDB1"]),
        ("change", "blue", 0),
        ("switch", "toggle", 0),
    ],
)
@pytest.mark.parametrize("behind", [("fade", 0.25, 50), ("change", "25%", 50)])
def test_a_refused_write_leaks_into_nothing_behind_it(status, write, behind):
    fail_once(status)
    refused, accepted = status.together("status", write, behind)
    assert isinstance(refused, UnavailableError) and accepted is None
    assert status.store["status"][:5] == (
        Amount(Value("brightness", 0.25), 0.25),
        True,
        None,
        GREEN,
        True,
    )
    status.wait(1000)
    assert list(status.channels_ma("status").values()) == [0, 0, 8, 8, 0, 0]


def test_nor_into_a_scene(status):
    fail_once(status)
    refused, _ = status.do(
        lambda: asyncio.gather(
            status.board.leds["status"].set_color(RED),
            status.board.apply_scene("half", 0),
            return_exceptions=True,
        )
    )
    status.wait(1000)
    assert isinstance(refused, UnavailableError) and status.pairs_ma("status") == [0, 8, 0]


def test_a_pattern_behind_a_refused_enable_stays_dark(status):
    status.ask("status", "set_enabled", False)
    fail_once(status)
    status.together("status", ("set_enabled", True), ("play", boards.blink(50, 50), -1))
    assert status.film("status", 1000) == [(0, 0)]


@pytest.mark.parametrize("effect", [("play", boards.blink(50, 50), -1), ("fade", 1.0, 1500)])
def test_an_effect_outlives_a_refused_write(status, effect):
    status.ask("status", *effect)
    status.wait(5)
    fail_once(status)
    with pytest.raises(UnavailableError):
        status.ask("status", "set_level", 3)
    status.wait(500)
    assert status.board.leds["status"].source == {"play": "pattern", "fade": "fade"}[effect[0]]
    assert len(status.film("status", 300)) > 3


def test_a_write_that_is_confirmed_late_does_not_overwrite_a_newer_fade(status):
    status.together("status", ("set_brightness", 0.1), ("fade", 1.0, 50))
    status.wait(100)
    assert (status.store["status"].brightness.share, status.current_ma("status")) == (1, 32)


def test_in_a_reload_no_chip_waits_for_another(rig):
    board = rig(boards.KEYS_SOFT_PWM + boards.STATUS)
    board.ask("keys", "set_level", 51)
    board.block("status", 3000)
    new = spec_of(boards.KEYS_SOFT_PWM + "gamma = 1.001\n" + boards.STRIP + 'brightness = "4mA"')
    reload = board.loop.create_task(board.board.apply(new))
    board.wait(30)
    assert [board.current_ma(led) for led in ("keys", "strip")] == pytest.approx([4, 4])
    board.ask("keys", "set_level", 255)
    assert not reload.done()
    board.wait(3000)
    assert reload.done() and list(board.board.chips) == ["keys", "strip"]


def test_a_chip_does_wait_for_the_one_whose_line_it_takes(rig):
    board = rig(boards.STATUS)
    board.block("status", 1000)
    board.loop.create_task(board.board.apply(spec_of(boards.STRIP.replace("GPIO25", "GPIO4"))))
    board.wait(900)
    assert "strip" not in board.wires.sim_chips
    board.wait(200)
    assert board.board.chips["strip"].state == "ok"


def test_stop_leaves_a_fade_where_it_is_on_a_chip_in_fault(status):
    status.ask("status", "fade", 1.0, 3200)
    status.sim_chip("status").naks = 10**6
    status.wait(1650)
    status.ask("status", "stop")
    status.sim_chip("status").naks = 0
    status.wait(6000)
    assert status.current_ma("status") == 24


def test_stop_counts_in_the_middle_of_a_reload_and_no_timer_is_left(status):
    status.ask("status", "play", boards.blink(20, 20), -1)
    status.block("status", 1000)
    status.loop.create_task(status.board.apply(spec_of(boards.STATUS_RGB + "max_current = 20")))
    status.wait(100)
    status.ask("status", "stop")
    status.wait(1500)
    assert status.film("status", 200) == [(0, 10)]
    assert status.frames_due(10_000) == 0


@pytest.mark.parametrize("effect", [("play", boards.blink(50, 50), -1), ("fade", 1.0, 2000)])
def test_an_effect_lives_through_a_reload_with_one_player(status, effect):
    status.ask("status", *effect)
    status.wait(125)
    alone = status.frames_due(400)
    status.reload(boards.STATUS_RGB + "restore = false")
    assert status.frames_due(400) == pytest.approx(alone, abs=1)
    assert len(status.film("status", 300)) > 3
    status.reload("")
    assert status.frames_due(1000) == 0


@pytest.mark.parametrize(
    ("chosen", "fitted", "lit"),
    [
        (["LED1", "LED2"], '["LED1", "LED3", "LED4"]', ["LED1"]),
        (["LED2"], '["LED1", "LED3"]', []),
    ],
)
def test_a_reload_that_unfits_a_channel_lights_none_that_was_off(rig, chosen, fitted, lit):
    board = rig(boards.KEYS + 'brightness = "max"')
    board.ask("keys", "set_channels", chosen)
    config = f'{boards.KEYS}brightness = "max"\nchannels = {fitted}'
    board.reload(config)
    for each in (board, rig(config, board.store)):
        assert [name for name, ma in each.channels_ma("keys").items() if ma] == lit


def test_effects_and_their_stop_are_no_setting(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "stop")
    board.ask("strip", "play_values", [("max", 10), ("off", 10)], -1)
    board.ask("strip", "stop")
    assert board.store == {}
    board.reload(boards.STRIP + 'brightness = "5mA"')
    assert board.current_ma("strip") == 5
