"""No value is misread, and a likely mistake gets a warning or an error that says what was meant."""

import pytest

from ledctld.cli import arguments
from ledctld.config.loader import check_files
from ledctld.vocabulary.values import Value, parse_target

from support import boards


def read(config):
    return check_files({"test.toml": config.encode()})


@pytest.mark.parametrize("typed", ['"1kHz"', '"1 KHZ"', '"1k"', '"1000 Hz"', "1e3", '"0.001MHz"'])
def test_a_frequency_may_have_its_unit(typed):
    for config in (boards.PIN, boards.KEYS):
        (chip,) = read(f"{config}pwm_hz = {typed}").chips.values()
        assert chip.pwm_hz == 1000


def test_a_number_may_have_an_exponent():
    (led,) = read(boards.STATUS_RGB + "balance = [1, 0.00005, 1]").chips["status"].leds
    assert led.balance == (1, 0.00005, 1)
    assert parse_target("1e-05% red") == (Value("brightness", 1e-7), (1, 0, 0))
    assert parse_target("2E1mA").value == Value("mA", 20)


@pytest.mark.parametrize("words", [["-10% red"], ["-10%", "red"], ["10%- red"], ["-1e1%red"]])
def test_a_step_down_with_a_colour(words):
    value = arguments.parse(["set", "status", *words]).value
    assert parse_target(value) == (Value("brightness", -0.1, relative=True), (1, 0, 0))
