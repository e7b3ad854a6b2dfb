"""An LED without `full_scale` has its currents in percent, and takes no value in mA."""

import pytest

from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.rig import spec_of

PLAIN = '[chip.led]\npart = "PWM"\npin = "GPIO18"\n'
DIMMED = PLAIN + "pwm_hz = 400\n"


def test_a_part_and_a_pin_are_enough(rig):
    board = rig(PLAIN)
    board.ask("led", "change", "max", 0)
    assert (board.current_ma("led"), board.board.leds["led"].spec.current_unit) == (100, "%")


@pytest.mark.parametrize(("keys", "top"), [("", 60), ('full_scale = "20mA"', 12)])
def test_max_current_is_a_percentage_of_full_scale(rig, keys, top):
    board = rig(f'{DIMMED}max_current = "60%"\n{keys}')
    board.ask("led", "change", "max", 0)
    assert board.current_ma("led") == pytest.approx(top)


@pytest.mark.parametrize(
    ("config", "advice"),
    [
        (DIMMED + 'max_current = "5mA"', "max_current: .*add full_scale"),
        (DIMMED + "max_current = 60", "max_current: .*add full_scale"),
        (DIMMED + 'max_current = "0%"', "max_current: 0% is below the lowest level"),
        (DIMMED + 'brightness = "5mA"', "brightness: .*add full_scale"),
        (DIMMED + '[scene.s]\nled = "5mA"', "scene.s.led: .*add full_scale"),
        (PLAIN + 'max_current = "60%"', "max_current: .*add pwm_hz"),
        (boards.PANEL + 'max_current = "60%"', "max_current: a percentage is not a current"),
    ],
)
def test_a_current_that_has_no_meaning_is_refused(config, advice):
    with pytest.raises(ConfigError, match=advice):
        spec_of(config)
