"""A fade between two colours behaves like three fades of one colour."""

from itertools import pairwise

import pytest

from support import boards

HARDWARE_RGB = (
    boards.PIN_RGB.replace("GPIO17", "pwmchip0:0")
    .replace("GPIO27", "pwmchip0:1")
    .replace("GPIO22", "pwmchip0:2")
    + "pwm_hz = 1000\n"
)


def film(board, start, target, ms, frames):
    """Returns red, green and blue in mA, at evenly spaced times during the fade."""
    (name,) = board.board.leds
    board.ask(name, "change", start, 0)
    board.ask(name, "change", target, ms)
    seen = []
    for _ in range(frames):
        board.wait(ms / frames / 2)
        channels_ma = list(board.channels_ma(name).values())
        seen.append(channels_ma[:: len(channels_ma) // 3])
        board.wait(ms / frames / 2)
    return seen


def test_a_sunrise_follows_the_curve_of_one_colour(rig):
    reds = {}
    for target in ("100% red", "100% orange"):
        board = rig(HARDWARE_RGB + "gamma = 2.2")
        reds[target] = [red for red, _, _ in film(board, "1% red", target, 1_800_000, 600)]
    assert reds["100% orange"] == pytest.approx(reds["100% red"], rel=0.001)
    assert reds["100% orange"][300] == pytest.approx(20 * 0.505**2.2, rel=0.04)
    assert len(set(reds["100% orange"])) > 300


@pytest.mark.parametrize(
    ("config", "value"),
    [
        (HARDWARE_RGB + "gamma = 2.2", "1%"),
        (boards.STATUS_RGB, "1%"),
        (boards.STATUS_RGB_PWM, "1%"),
        (boards.PIN_RGB, "max"),
    ],
)
def test_it_is_never_dark_between_two_lit_colours(rig, config, value):
    frames = film(rig(config), f"{value} red", f"{value} blue", 20_000, 50)
    assert all(any(frame) for frame in frames)
    for (red, _, blue), (next_red, green, next_blue) in pairwise(frames):
        assert next_red <= red + 1e-3 and next_blue >= blue - 1e-3 and not green


def test_a_slow_fade_renders_only_when_a_level_changes(rig):
    board = rig(boards.STATUS_RGB + "gamma = 2.2")
    board.ask("status", "change", "2mA red", 0)
    board.ask("status", "change", "3mA blue", 600_000)
    assert board.frames_due(599_000) == 3 + 5  # the last level of each comes at the very end


@pytest.mark.parametrize("config", [boards.PIN, boards.PIN_RGB, boards.PANEL, boards.STATUS_RGB])
def test_a_fade_from_dark_lights_at_once_but_a_pattern_does_not(rig, config):
    board = rig(config)
    ((name, led),) = board.board.leds.items()
    board.ask(name, "play_values", [("1", 1000), ("off", 1000)], 1)
    board.wait(990)
    assert board.current_ma(name) == 0
    board.wait(2000)
    board.ask(name, "change", "1", 60_000)
    board.wait(10)
    assert board.current_ma(name) == pytest.approx(led.spec.levels_ma[1])
    assert board.frames_due(59_000) == 0


@pytest.mark.parametrize("keys", ["", "gamma = 2.2\ncolor_gamma = 1.8\nbalance = [1, 0.4, 0.7]"])
@pytest.mark.parametrize("after_ms", [30, 400, 950])
def test_stop_leaves_the_light_where_it_is(rig, keys, after_ms):
    board = rig(HARDWARE_RGB + keys)
    board.ask("led", "change", "3% #ff4000", 0)
    board.ask("led", "change", "90% #2080ff", 1000)
    board.wait(after_ms)
    board.ask("led", "refresh")
    before = board.channels_ma("led")
    board.ask("led", "stop")
    assert board.channels_ma("led") == pytest.approx(before, rel=0.025)
