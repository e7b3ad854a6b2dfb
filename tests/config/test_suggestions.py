"""Each correction that a message suggests is the right one, and is itself accepted."""

import re

import pytest

from ledctld.config.loader import check_files
from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.boards import LCD, PANEL, PIN, PIN_SOFT, STATUS_RGB

KEYS = boards.KEYS.replace("GPIO5", "GPIO20")
STATUS = boards.STATUS_EN_TIED


def complaints(config):
    """Returns the errors of a config that is refused, or else its warnings."""
    try:
        return "\n".join(check_files({"a.toml": config.encode()}).warnings)
    except ConfigError as error:
        return str(error)


def night(limit, more="", led="panel"):
    return f'[auto.{led}]\n{more}\nnight = {{ from = "22:00", to = "07:00", limit = {limit} }}\n'


def with_key(config, key):
    """Returns the config with `key = @` as its last line, in place of any such key."""
    return re.sub(rf"(?m)^{key} = .*\n", "", config) + f"{key} = @\n"


# A config with an @, what the user typed there, and what the message must suggest instead.
MISTAKES = [
    (with_key(PIN_SOFT, "min_duty"), "20", '"20%"'),
    (with_key(PIN_SOFT, "min_duty"), "0.2", '"20%"'),
    (with_key(KEYS + "pwm_hz = 250\n", "min_duty"), '"20"', '"20%"'),
    *((with_key(PIN, "part"), f'"{word}"', '"PWM"') for word in ("LED", "gpio", "RGB LED")),
    (with_key(PANEL, "part"), '"CAT3634"', '"CAT3643"'),
    (with_key(PANEL, "part"), '"CAT3674"', '"CAT3647"'),
    (with_key(LCD, "part"), '"CAT3661"', '"CAT3616"'),
    (with_key(PANEL, "part"), "CAT3643", '"CAT3643"'),
    (with_key(PANEL, "rset"), "4.02", '"4.02k"'),
    (with_key(PANEL, "rset"), '"4,02k"', '"4.02k"'),
    (with_key(PANEL, "channels"), '"LED1, LED2"', '["LED1", "LED2"]'),
    (with_key(PANEL, "channels"), "[LED1, LED2]", '["LED1", "LED2"]'),
    (with_key(PANEL, "restore"), "False", "false"),
    (with_key(PANEL, "on_stop"), '"kepe"', '"keep"'),
    (with_key(PANEL, "brightness"), "50", '"50%"'),
    (with_key(PANEL, "brightness"), "true", '"max"'),
    (with_key(PIN, "brightness"), '"10%"', '"max"'),
    (with_key(PIN_SOFT, "brightness"), '"50"', '"50%"'),
    (with_key(PIN_SOFT, "min_brightness"), '"5"', '"5%"'),
    (with_key(boards.PIN_RGB, "color"), "#ff8000", '"#ff8000"'),
    (PIN_SOFT + "[scene.a]\nled = @", '"100"', '"100%"'),
    (PIN_SOFT + '[auto.led]\nidle = [["5s", @]]', '"10"', '"10%"'),
    (PIN_SOFT + night("@", led="led"), '"10"', '"10%"'),
    (PANEL + night("@"), '"red"', '"10%"'),
    (PANEL + night("@"), '"0.3mA"', '"1"'),
    (PANEL + night("@"), '"2%"', '"off"'),
    (PANEL + night("@", "keys = true"), '"off"', '"1"'),
    (PIN + night("@", led="led"), '"10%"', '"off"'),
    (PIN_SOFT + 'min_duty = "20%"\n' + night("@", led="led"), '"1mA"', '"1"'),
    *(
        (PIN_SOFT + f"{wrong} = {value}".replace(wrong, "@"), wrong, right)
        for wrong, right, value in (
            ("min_power", "min_duty", '"20%"'),
            ("max_power", "max_current", "10"),
            ("gamma_correct", "gamma", "2.8"),
            ("min_current", "min_brightness", '"5%"'),
        )
    ),
    *(
        (with_key(PIN, "pin"), f'"{typed}"', f'"{right}"')
        for right, spellings in {
            "GPIO27": ["header pin 13", "Physical Pin #13", "P1-13", "board_13"],
            "GPIO20": ["BCM pin 20", "GPIO.20", "GPIO20 (pin 38)", "/sys/class/gpio/gpio20"],
            "gpiochip0:20": [
                *("gpiochip0/gpio20", "gpiochip0 20", "/dev/gpiochip0/20"),
                *("gpiochip0 line 20", "gpiochip0:gpio20"),
            ],
        }.items()
        for typed in spellings
    ),
    (with_key(PIN_SOFT, "pin"), '"pwmchip1/pwm2"', '"pwmchip1:2"'),
    (with_key(PIN_SOFT, "pin"), '"pwm1"', '"pwmchip0:1"'),
    (with_key(PIN_SOFT, "en"), '"!GPIO15"', '"GPIO15"'),
    (with_key(PANEL, "en_dim"), '"pwm0"', '"GPIO17"'),
    (with_key(PANEL, "en_dim"), '"3V3"', '"GPIO17"'),
    (with_key(KEYS, "en"), '"VIN"', '"high"'),
    (with_key(KEYS, "ctr0"), '"GND"', '"low"'),
    (with_key(STATUS, "en"), '"nc"', '"high"'),
]


@pytest.mark.parametrize(("config", "typed", "suggested"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_the_suggestion_is_accepted_without_a_warning(config, typed, suggested):
    assert suggested in complaints(config.replace("@", typed)).replace(typed + " ", "", 1)
    assert complaints(config.replace("@", suggested)) == ""


@pytest.mark.parametrize("config", [PANEL, LCD, KEYS, STATUS, PIN])
def test_the_example_for_each_missing_key_is_accepted(config):
    for line in config.splitlines()[1:]:
        without = config.replace(line + "\n", "")
        if example := re.search(r'is missing; add (\w+ = (?:"[^"]*"|\d+))', complaints(without)):
            assert complaints(without + example[1]) == ""
        else:
            assert line.split()[0] in ("enm", "ens", "full_scale")


@pytest.mark.parametrize("config", [PANEL, boards.METER])
def test_the_resistor_that_avoids_an_overdriven_led_does(config):
    config = with_key(config, "rset")
    better = re.search(r"fit (\S+) or more", complaints(config.replace("@", '"2.6k"')))[1]
    assert complaints(config.replace("@", f'"{better}"')) == ""


@pytest.mark.parametrize(("name", "header"), [("", "[auto.panel]"), ('name = "a"\n', "[auto.a]")])
def test_idle_in_a_chips_table_is_sent_to_its_own_table(name, header):
    idle = 'idle = [["30s", "off"]]'
    assert header in complaints(PANEL + name + idle)
    assert complaints(f"{PANEL}{name}{header}\n{idle}") == ""


@pytest.mark.parametrize("above", ["", PIN, PIN + '[scene.a]\nled = "max"\n'])
def test_keys_below_a_commented_out_header(above):
    first = complaints(f"{above}\n#{PANEL}").splitlines()[0]
    assert "remove the # in front of [chip.panel]" in first
    assert complaints(f"{above}\n{PANEL}") == ""


def test_keys_without_any_header_and_a_header_that_was_only_renamed():
    keys = PANEL.partition("\n")[2]
    assert "part: is outside any table; put a [chip.NAME]" in complaints(keys)
    assert "its own [chip.NAME]" in complaints(PIN + keys)
    assert "commented out" not in complaints(f"[chip.new]\n#{PANEL}gama = 2")


def test_a_pasted_code_fence_is_named():
    assert "Markdown code fence" in complaints(f"```toml\n{PANEL}```")


def test_only_the_pin_of_an_led_can_be_inverted():
    warning = complaints(PIN_SOFT + 'en = "!GPIO15"')
    assert "`en` cannot be inverted" in warning and "active_low" not in warning


def test_a_limit_has_no_colour():
    assert "a limit has no colour" in complaints(STATUS_RGB + night('"red"', led="status"))


@pytest.mark.parametrize(
    "config",
    [
        PANEL + night('"0.62mA"'),
        PANEL + night('"3.125%"'),
        PANEL + night('"90%"'),  # the cap is the level below, at 50%
        PANEL + night('"off"'),
        PANEL + night('"off"', "swallow_touch = true\ntouch_switches_on = true"),
        PIN_SOFT + 'min_duty = "20%"\nbrightness = "1"\n' + night('"0.01%"', led="led"),
        boards.METER + 'brightness = "20"',
        PIN.replace("GPIO18", "GPIO1_A3"),
    ],
)
def test_what_is_probably_meant_gets_no_warning(config):
    assert complaints(config) == ""


def test_a_dark_night_swallows_touches_without_idle():
    board = check_files({"a": (PANEL + night('"off"', "swallow_touch = true")).encode()})
    (warning,) = board.warnings
    assert "add touch_switches_on = true" in warning and list(board.sensed) == ["panel"]


def test_a_scene_whose_colour_may_be_a_slip():
    assert "#ffaabb" in complaints(boards.PIN_RGB_SOFT + '[scene.a]\nled = "160fab"')


@pytest.mark.parametrize(
    "line", ["part = @", "gamma = @", "channels = [@]", "[scene.a]\npanel = @"]
)
@pytest.mark.parametrize("prefix", ["0x", "0o", "0b"])
def test_a_huge_integer_is_a_config_error(line, prefix):
    config = "[chip.panel]\n" + line.replace("@", prefix + "1" * 20_000)
    assert "this number is too large" in complaints(config)
