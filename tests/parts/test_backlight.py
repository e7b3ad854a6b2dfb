"""A backlight that is black below some duty, and has an enable pin."""

import pytest

from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.rig import spec_of

BOTH = [(boards.PIN_BACKLIGHT, 2, 1), (boards.PIN_BACKLIGHT_SOFT, 1, 2)]  # the bits of pin and en


@pytest.mark.parametrize("gamma", [1, 2.2])
@pytest.mark.parametrize("config", [config for config, *_ in BOTH])
def test_brightness_spans_the_duties_that_show(rig, config, gamma):
    board = rig(f"{config}gamma = {gamma}")
    for brightness in (1e-6, 1 / 255, 0.1, 0.5, 0.9, 1):
        board.ask("led", "set_brightness", brightness)
        duty = 0.2 + 0.8 * brightness**gamma
        assert board.current_ma("led") == pytest.approx(20 * duty, abs=0.045)
        assert board.current_ma("led") == pytest.approx(board.reported_ma("led"))


def test_every_level_can_be_set_and_none_lies_below_the_least_duty(rig):
    board = rig(boards.PIN_BACKLIGHT + "gamma = 2.2")
    levels_ma = board.board.leds["led"].spec.levels_ma
    assert levels_ma[:2] == (0, 4)
    for level, current_ma in enumerate(levels_ma):
        board.ask("led", "set_level", level)
        assert board.current_ma("led") == pytest.approx(current_ma)
    board.ask("led", "change", "1mA", 0)
    assert board.current_ma("led") == pytest.approx(4)


def test_fades_keys_and_ceilings_stay_within_what_shows(rig):
    board = rig(boards.PIN_BACKLIGHT + 'brightness = "max"')
    board.ask("led", "fade", 0.0, 500)
    *lit, dark = (ma for _, ma in board.film("led", 600))
    assert dark == 0 and 4 <= min(lit) < 5
    board.ask("led", "change", "+5%", 0)
    assert board.current_ma("led") == pytest.approx(4.8, abs=0.02)
    board.ask("led", "change", "max", 0)
    board.do(board.board.holds.add_ceiling, board.board.leds["led"], ":1.1", "10%", 0, "idle")
    board.wait(10)
    assert board.current_ma("led") == pytest.approx(5.6, abs=0.03)


@pytest.mark.parametrize(("config", "pin", "enable"), BOTH)
def test_en_rises_after_the_duty_and_falls_first(rig, config, pin, enable):
    board = rig(config)
    edges = board.sim_chip("led").edges
    edges.clear()
    board.ask("led", "change", "max", 0)
    board.ask("led", "change", "off", 0)
    assert [bits for _, bits in edges] == [pin, pin | enable, pin, 0]
    board.ask("led", "change", "30%", 0)
    board.sim_chip("led").drive(board.loop.ns, enable, 0)  # as pinctrl would
    board.wait(5000)
    assert board.current_ma("led") == pytest.approx(8.8, abs=0.05)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (boards.PIN + 'min_duty = "20%"', "add pwm_hz"),
        (boards.PIN_SOFT + "min_duty = 20", 'write "20%"'),
        (boards.PIN_SOFT + 'min_duty = "100%"', "below 100"),
        (boards.PIN_SOFT + 'min_pwm = "5%"', 'did you mean "min_duty"'),
        (boards.PIN_BACKLIGHT + "max_current = 3", "below the lowest level"),
        (boards.PIN_SOFT + 'en = "GPIO18"', "already used"),
    ],
)
def test_a_mistake_gets_its_cure(config, words):
    with pytest.raises(ConfigError, match=words):
        spec_of(config)
