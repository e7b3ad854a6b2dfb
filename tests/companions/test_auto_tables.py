"""[auto.LED] tables for LEDs whose current or levels the config does not give."""

import pytest

from ledctld.config.loader import check_files
from ledctld.vocabulary.errors import ConfigError

from support import boards

UNKNOWN_CURRENT = boards.PIN_SOFT.replace('full_scale = "20mA"\n', "")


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
