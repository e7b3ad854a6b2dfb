"""What is allowed but unwise gets a warning, and a key in the wrong table says where it belongs."""

import pytest

from ledctld.vocabulary.errors import ConfigError, InvalidValueError
from ledctld.vocabulary.values import parse_duration_ms

from support import boards
from support.rig import spec_of

TRIMMED = boards.STATUS_RGB + "balance = [0.5, 0.4, 0.4]\n"


@pytest.mark.parametrize(
    ("config", "key", "words"),
    [
        (TRIMMED + '[auto.status]\nidle = [["30s", "20mA"]]', "auto.status.idle", "at most 16 mA"),
        (TRIMMED + 'brightness = "20mA"', "chip.status.brightness", "at most 16 mA"),
        (TRIMMED + '[scene.s]\nstatus = "14mA blue"', "scene.s.status", "at most 13 mA in this"),
        (
            boards.STRIP + '[auto.strip]\nsensor = "a"\ncurve = [[1, "max"], [50, "off"]]',
            "auto.strip.curve",
            "dark_above",
        ),
        (
            '[part.A]\nlike = "CAT3643"\n' + boards.one_pin("A", "rset = 2640"),
            "chip.x.rset",
            "30 mA, above the 25 mA recommended",
        ),
    ],
)
def test_a_warning(config, key, words):
    (warning,) = spec_of(config).warnings
    assert warning.startswith(f"test.toml: {key}: ") and words in warning


def test_the_daemon_takes_each_idle_stage_that_the_check_passes(rig):
    board = rig(TRIMMED + 'brightness = "max"')
    board.do(board.board.holds.add_ceiling, board.board.leds["status"], ":1.1", "20mA", 0, "idle")
    board.wait(10)
    assert board.current_ma("status") == 16


@pytest.mark.parametrize(("chip", "part"), [(boards.METER, "CAT3647"), (boards.LCD, "CAT3616")])
def test_a_parts_key_in_a_chips_table_is_told_the_way_and_that_way_works(chip, part):
    with pytest.raises(ConfigError, match=rf'setup_us: .*\[part.MINE\] with like = "{part}" and'):
        spec_of(chip + "setup_us = 99")
    cured = spec_of(f'[part.MINE]\nlike = "{part}"\nsetup_us = 99\n' + chip.replace(part, "MINE"))
    (mine,), (plain,) = cured.chips.values(), spec_of(chip).chips.values()
    assert (mine.counting.setup_ns, mine.leds) == (99_000, plain.leds)


def test_a_colour_as_three_numbers():
    board = spec_of(boards.STATUS_RGB + "color = [255, 128, 0]\n[scene.s]\nstatus = [0, 0, 255]")
    assert board.chips["status"].leds[0].color == (1, 128 / 255, 0)
    assert board.scenes["s"]["status"].color == (0, 0, 1)
    with pytest.raises(ConfigError, match="whole numbers from 0 to 255"):
        spec_of(boards.STATUS_RGB + "color = [1.0, 0.5, 0]")


def test_durations_as_people_write_them():
    texts = ("5 minutes", "1h30m", "1 hour 30 min", "2.5 Seconds", "1m30s", "0")
    assert [parse_duration_ms(text) / 1000 for text in texts] == [300, 5400, 5400, 2.5, 90, 0]
    for text in ("1h30", "5 fortnights", "", "m"):
        with pytest.raises(InvalidValueError, match="is not a duration"):
            parse_duration_ms(text)
