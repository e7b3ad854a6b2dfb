"""Fades, patterns and scenes on the virtual clock, filmed on the simulated pins."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledctld.vocabulary.errors import InvalidValueError, LimitError, UnavailableError

from support import boards
from support.rig import Rig

SHUTDOWN_MS = 1.5  # an EZDim chip goes dark this long after its line


def currents(frames):
    return [ma for _, ma in frames]


@pytest.mark.parametrize("led", boards.LEVELS)
@pytest.mark.parametrize("gamma", [0.5, 1, 2.2])
def test_a_fade_visits_each_level_in_order_and_ends_on_time(rig, led, gamma):
    chip, _, group = led.partition("_")
    key = f"{group}.gamma" if group else "gamma"
    board = rig(boards.ALL.replace(f"[chip.{chip}]", f"[chip.{chip}]\n{key} = {gamma}"))
    levels = boards.LEVELS[led]
    for target, expected in ((1.0, levels), (0.0, levels[::-1])):
        before_ma = board.current_ma(led)
        board.ask(led, "fade", target, 1000)
        assert board.board.leds[led].resolved.brightness == target
        assert board.board.leds[led].source == "fade"
        frames = [(0, before_ma), *board.film(led, 1100)]
        if frames[1][1] == before_ma:  # otherwise the lowest level is lit already
            del frames[0]
        if led == "strip" and not target:
            del frames[-2:-1]  # the shutdown's falling edge is itself the 32nd pulse
            expected = [*expected[:-2], 0]
        assert currents(frames) == pytest.approx(expected)
        is_on_off_fade_in = target and len(levels) == 2
        assert frames[-1][0] == pytest.approx(0 if is_on_off_fade_in else 1000, abs=5)
        assert board.board.leds[led].source == "setting"


@settings(max_examples=40)
@given(st.floats(0, 1), st.floats(0, 1), st.integers(1, 200), st.floats(0.1, 10))
def test_no_fade_steps_backward_or_ends_late(start, target, ms, gamma):
    with Rig(boards.STATUS + f"a.gamma = {gamma}") as board:
        board.ask("status_a", "set_brightness", start)
        board.ask("status_a", "fade", target, ms)
        frames = board.film("status_a", ms + 100)
        assert currents(frames) == sorted(currents(frames), reverse=target < start)
        assert frames[-1][0] < ms + 40
        assert frames[-1][1] == board.reported_ma("status_a")


@pytest.mark.parametrize("config", [boards.KEYS_SOFT_PWM, boards.STATUS_RGB_PWM])
def test_a_fade_with_more_levels_than_pwm_periods_still_ends_on_time(rig, config):
    board = rig(config)
    (led,) = board.board.leds
    board.ask(led, "fade", 1.0, 1000)
    board.wait(1040)
    assert board.reported_ma(led) == board.board.leds[led].spec.levels_ma[-1]


def test_a_fade_is_paced_by_levels_not_by_a_tick(rig):
    board = rig(boards.PANEL)
    board.ask("panel", "fade", 1.0, 3_600_000)
    board.wait(3_700_000)
    assert board.board.chips["panel"].counters["trains"] == 6


def test_nothing_is_sent_when_nothing_changes(rig):
    board = rig(boards.ALL)
    for led in boards.LEVELS:
        board.ask(led, "set_brightness", 0.61)
    before = board.traffic()
    for led in boards.LEVELS:
        board.ask(led, "set_brightness", 0.611)
        board.ask(led, "fade", 0.612, 100)
        board.ask(led, "play", [(0.61, 50), (0.611, 50)], 2)
    board.wait(10_000)
    assert board.traffic() == before


def test_a_new_request_takes_over_from_where_the_light_is(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "fade", 1.0, 1000)
    board.wait(500)
    board.ask("strip", "fade", 0.2, 700)
    assert currents(board.film("strip", 800)) == [12, 11, 10, 9, 8, 7, 6, 5]


def test_stop_leaves_a_fade_where_it_is_and_steps_count_from_there(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "fade", 1.0, 1000)
    board.wait(500)
    board.ask("strip", "stop")
    assert board.film("strip", 1000) == [(0, 12)]
    assert board.board.leds["strip"].resolved.brightness == 12 / 25
    board.ask("strip", "fade", 1.0, 1300)
    board.wait(250)
    assert board.ask("strip", "step", -1) == 13
    assert board.film("strip", 2000) == [(0, 13)]


def test_a_pattern_repeats_on_time_and_goes_back_to_the_setting(rig):
    board = rig(boards.STATUS)
    board.ask("status_a", "set_current", 3.0)
    board.ask("status_a", "play", boards.blink(100, 200), 2)
    frames = board.film("status_a", 1000)
    assert currents(frames) == [3, 32, 0, 32, 0, 3]
    assert [ms for ms, _ in frames] == pytest.approx([0, 0, 100, 300, 400, 600], abs=3)


def test_an_endless_pattern_does_not_drift(rig):
    board = rig(boards.PANEL)
    board.ask("panel", "play", boards.blink(500, 500), -1)
    board.wait(3_600_000 - 100)
    assert [ms for ms, _ in board.film("panel", 700)] == pytest.approx(
        [0, 100, 600 + SHUTDOWN_MS], abs=1
    )


@pytest.mark.parametrize(
    "ending", [("stop",), ("set_enabled", True), ("set_channels", ["LEDA1", "LEDA2"])]
)
def test_stop_and_any_write_end_a_pattern(rig, ending):
    board = rig(boards.STATUS)
    board.ask("status_a", "set_current", 3.0)
    board.ask("status_a", "play", boards.blink(10, 10), -1)
    board.wait(55)
    board.ask("status_a", *ending)
    assert board.film("status_a", 100) == [(0, 3)]


def test_a_disabled_led_stays_dark_and_keeps_its_brightness(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "set_enabled", False)
    board.ask("strip", "fade", 0.4, 50)
    board.ask("strip", "play", boards.blink(10, 10), -1)
    assert board.film("strip", 100) == [(0, 0)]
    board.ask("strip", "set_enabled", True)
    assert board.film("strip", 100) == [(0, 10)]


@pytest.mark.parametrize(
    ("request_", "error"),
    [
        (("play", [], 1), InvalidValueError),
        (("play", [(1.5, 100)], 1), InvalidValueError),
        (("play", [(float("nan"), 100)], 1), InvalidValueError),
        (("play", [(1.0, 0), (0.0, 0)], -1), InvalidValueError),
        (("play", [(1.0, 100)], 0), InvalidValueError),
        (("play", [(1.0, 100)], -2), InvalidValueError),
        (("play", [(1.0, 100)] * 257, 1), LimitError),
        (("fade", -0.1, 100), InvalidValueError),
        (("adjust", float("inf")), InvalidValueError),
        (("set_color", (0.0, 2.0, 0.0)), InvalidValueError),
    ],
)
def test_a_bad_request_changes_nothing(rig, request_, error):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "fade", 1.0, 1000)
    with pytest.raises(error):
        board.ask("status", *request_)
    assert currents(board.film("status", 1050)) == boards.LEVELS["status_a"][1:]


SCENE = '[scene.night]\npanel = "12.5%"\nstrip = "2mA"\nstatus = "50% #ff8000"\n'


def test_a_scene_enables_and_fades_its_leds_together(rig):
    board = rig(boards.PANEL + boards.STRIP + boards.STATUS_RGB + SCENE)
    board.ask("strip", "set_brightness", 1.0)
    board.ask("panel", "set_enabled", False)
    board.do(board.board.apply_scene, "night", 400)
    final = pytest.approx([boards.LEVELS["panel"][3], 2, 16])
    board.wait(395)
    almost = [board.current_ma(led) for led in ("panel", "strip", "status")]
    assert almost == pytest.approx([boards.LEVELS["panel"][2], 3, 15.5])
    board.wait(10)
    assert [board.current_ma(led) for led in ("panel", "strip", "status")] == final
    assert list(board.channels_ma("status").values()) == [16, 16, 8, 8, 0, 0]


def test_a_scene_that_cannot_be_applied_whole_changes_nothing(rig):
    board = rig(boards.PANEL + boards.STRIP + boards.STATUS_RGB + SCENE)
    board.sim_chip("status").unplug()
    board.wait(5000)
    with pytest.raises(UnavailableError, match="chip status"):
        board.do(board.board.apply_scene, "night", 0)
    with pytest.raises(InvalidValueError, match='did you mean "night"'):
        board.do(board.board.apply_scene, "nihgt", 0)
    assert board.film("panel", 50) == [(0, 0)]
