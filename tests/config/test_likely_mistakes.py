"""No value is misread, and a likely mistake gets a warning or an error that says what was meant."""

import tomllib
from contextlib import suppress

import pytest

from ledctld.cli import arguments
from ledctld.config.loader import check_files
from ledctld.vocabulary.errors import ConfigError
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


def panel_on(line):
    return boards.PANEL.replace('"GPIO17"', line)


MQTT = '[mqtt]\nhost = "a"\n'


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (
            boards.PANEL.replace("4.02k", "2.46k"),
            "highest is 16.1 mA; the LED still peaks at 32.2 mA",
        ),
        (boards.METER.replace("3740", "2490"), "peaks at 30.12 mA in the full-scale flash; 2.55k"),
        (boards.METER.replace("3740", '"2.55k"'), "29.41 mA, above the 25 mA recommended"),
        (panel_on('"pin 11"'), 'write "GPIO17"'),
        (panel_on('"BOARD32"'), 'write "GPIO12"'),
        (panel_on('"J8:11"'), 'write "GPIO17"'),
        (panel_on('"pin 6"'), "it is no GPIO"),
        (panel_on('"D18"'), 'write "GPIO18"'),
        (boards.PIN.replace("GPIO18", "!gpio18"), 'write "GPIO18", and add active_low'),
        (boards.PIN.replace("GPIO18", "pwm0"), '"pwmchip0:0"'),
        (boards.PIN.replace("GPIO18", "/sys/class/leds/ACT"), "belongs to its kernel driver"),
        (panel_on("4"), "pulls GPIO4 up, so the LED lights at boot"),
        (boards.PIN_LOW, "pulls GPIO18 down, so the LED lights at boot"),
        (panel_on("38"), 'no header line; for header pin 38, write "GPIO20"'),
        (boards.PIN + '[auto.led]\nidle = [["5s", "10%"]]', "only on or off"),
        (boards.PIN + '[auto.led]\nsensor = "bh1750"', "add dark_above"),
        (MQTT + "port = 8883", "add tls = true"),
        (MQTT + "port = 1883\ntls = true", "for 8883"),
    ],
)
def test_it_runs_with_one_warning(config, words):
    (warning,) = read(config).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (boards.PANEL.replace("chip.", ""), "[chip.panel]"),
        (boards.PIN + "inverted = true", 'did you mean "active_low"'),
        (boards.PIN + "frequency = 400", 'did you mean "pwm_hz"'),
        (boards.PANEL + "enable = 4", 'did you mean "en_dim"'),
        (boards.STATUS_EN_TIED + "enable = 4", 'did you mean "en"'),
        (MQTT + 'username = ""', "is empty; remove this key"),
    ],
)
def test_it_is_refused_with_what_was_meant(config, words):
    with pytest.raises(ConfigError) as refusal:
        read(config)
    assert words in str(refusal.value)


LED_KEYS = 'name = "a"\ngamma = 2\nmax_current = 5\nbrightness = "1"\non_stop = "keep"\n'
EVERY_KEY = [
    boards.PANEL + LED_KEYS + 'pulse_us = 2\nresync_every = "1h"\nchannels = ["LED1"]\n',
    boards.KEYS_SOFT_PWM + 'restore = false\nmin_brightness = "1%"\n',
    boards.STATUS_RGB_PWM + 'wake_ms = 2\ncolor = "red"\nbalance = [1, 1, 1]\ncolor_gamma = 2\n',
    boards.LCD + boards.PIN_SOFT_LOW + boards.XY3000 + '[scene.a]\nled = "1%"\n',
    boards.STRIP
    + '[auto.strip]\nsensor = "a"\ncurve = [[1, "5%"]]\nidle = [["1s", "off"]]\nkeys = true\n'
    + 'dark_above = 5\n[mqtt]\nhost = "a"\nport = 1\ntls = true\nusername = "a"\nname = "a"\n',
]
OTHER_TYPES = [
    "true",
    "-1",
    "0.5",
    "nan",
    "inf",
    '""',
    "[]",
    "[[]]",
    "{}",
    "1979-05-27",
    "07:32:00",
]
MEANINGFUL = {
    *(f"{key} = true" for key in ("restore", "active_low", "wraps", "keys", "tls")),
    *(f"{key} = 0.5" for key in ("gamma", "color_gamma", "max_current", "full_scale")),
    *(f"{key} = 0.5" for key in ("dark_above", "setup_us", "min_pulse_us")),
}


@pytest.mark.parametrize("config", EVERY_KEY)
def test_every_key_refuses_the_types_that_mean_nothing_for_it(config):
    assert read(config).chips
    lines, taken = config.splitlines(), set()
    for index, line in enumerate(lines):
        for value in OTHER_TYPES if " = " in line else ():
            changed = f"{line.split()[0]} = {value}"
            text = "\n".join([*lines[:index], changed, *lines[index + 1 :]])
            assert tomllib.loads(text)
            with suppress(ConfigError):
                read(text)
                taken.add(changed)
    assert taken <= MEANINGFUL
