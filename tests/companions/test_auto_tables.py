"""What `ledctld --check` and `ledctl doctor` say about an [auto.LED] table."""

from types import SimpleNamespace

import pytest

from ledctld.cli.doctor import companions
from ledctld.config.loader import check_files
from ledctld.vocabulary.errors import ConfigError

from support import boards

UNKNOWN_CURRENT = boards.PIN_SOFT.replace('full_scale = "20mA"\n', "")

BACKLIGHT = '[chip.led]\npart = "backlight"\n'


def checked(chip, keys):
    return check_files({"a": f"{chip}[auto.led]\n{keys}".encode()})


@pytest.mark.parametrize(
    "keys",
    [
        'idle = [["1s", "2mA"]]',
        'sensor = "a"\ncurve = [[1, "2mA"]]',
        'night = { from = "1am", to = "2am", limit = "2mA" }',
    ],
)
def test_a_current_needs_full_scale(keys):
    with pytest.raises(ConfigError, match="full_scale"):
        checked(UNKNOWN_CURRENT, keys)


def test_no_warning_gives_a_current_that_is_not_known():
    board = checked(UNKNOWN_CURRENT, 'night = { from = "1am", to = "2am", limit = "0.001%" }')
    (warning,) = board.warnings
    assert "night shows" in warning and "mA" not in warning


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        (["30", "80", "255"], 'out of 255, write "11.76%", "31.37%", "100%"'),
        (["30", "80", "100"], 'out of 100, write "30%", "80%", "100%"'),
        (["30", "80", "300"], None),
        (["1", "80%"], None),
    ],
)
def test_a_curve_that_counts_to_255_gets_one_warning_that_says_what_each_value_gives(
    values, advice
):
    points = ", ".join(f'[{lux}, "{value}"]' for lux, value in enumerate(values))
    board = checked(boards.PIN_HARD, f'sensor = "a"\ncurve = [{points}]')
    assert len(board.warnings) == bool(advice)
    if advice:
        levels_ma = board.chips["led"].leds[0].levels_ma
        assert advice in board.warnings[0]
        for value in values:
            assert f'"{value}" gives {round(levels_ma[int(value)] * 5, 2):g}%' in board.warnings[0]


@pytest.mark.parametrize(("keys", "warnings"), [("keys = true", 0), ('idle = [["1s", "off"]]', 1)])
def test_without_an_input_device_doctor_warns_only_of_a_panel_that_needs_waking(
    monkeypatch, keys, warnings
):
    monkeypatch.setattr(companions, "devices_in_sysfs", list)
    client = SimpleNamespace(led=lambda _: SimpleNamespace(input_blocked=""))
    findings = companions._check_auto(checked(UNKNOWN_CURRENT, keys).auto, client)
    assert ["nothing can wake it" in each.text for each in findings] == [True] * warnings


def test_a_touch_switches_on_a_backlight_but_not_a_kernel_led():
    night = 'night = { from = "1am", to = "2am", limit = "off" }'
    assert checked(BACKLIGHT, night).auto["led"].touch_switches_on
    assert not checked('[chip.led]\npart = "kernel-led"\ndevice = "ACT"\n', night).sensed


def test_nothing_is_assumed_about_what_a_kernel_lights_levels_give():
    keys = 'sensor = "a"\ncurve = [[1, "30"], [9, "255"]]\nidle = [["1s", "20"], ["2s", "5%"]]\n'
    night = 'night = { from = "1am", to = "2am", limit = "0.01%" }'
    assert checked(BACKLIGHT, keys + night).warnings == ()
    for first, second in (("20", "21"), ("off", "1"), ("5%", "6%")):
        with pytest.raises(ConfigError, match="only ever dims"):
            checked(BACKLIGHT, f'idle = [["1s", "{first}"], ["2s", "{second}"]]')
