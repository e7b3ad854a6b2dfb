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


@pytest.mark.parametrize(
    ("typed", "rgb", "warning"),
    [
        ("0x0000ff", (0, 0, 255), 'read as "#0000ff", not as "#255"'),
        ("0xff8000", (255, 128, 0), None),
        ("0x00ff00", (0, 255, 0), None),
        ("0x0f0f0f", (15, 15, 15), 'not as "#986895"'),
        ("663399", (0x66, 0x33, 0x99), 'hex digits "#663399"'),
        ('"100"', (0x11, 0, 0), 'hex digits "#110000"'),
        ("[1, 0, 0]", (1, 0, 0), "nearly black"),
    ],
)
def test_a_colour_that_reads_two_ways(typed, rgb, warning):
    board = read(f"{boards.STATUS_RGB}color = {typed}")
    assert board.chips["status"].leds[0].color == pytest.approx([byte / 255 for byte in rgb])
    assert [warning in text for text in board.warnings] == [True] * bool(warning)


def test_ledctl_takes_no_bare_number_for_a_colour(capsys):
    with pytest.raises(SystemExit):
        arguments.parse(["color", "status", "100"])
    assert '"100%"' in capsys.readouterr().err
