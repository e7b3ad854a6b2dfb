"""Large and odd input is read whole, or refused quickly. No shortened copy is ever validated."""

import pytest

from ledctld.config import loader
from ledctld.config.loader import check_files
from ledctld.vocabulary.errors import ConfigError

from support.boards import PANEL


def read(config, encoding="utf-8"):
    return check_files({"a.toml": config.encode(encoding)})


def test_a_value_in_windows_1252_keeps_its_meaning():
    config = PANEL + 'max_current\xa0= "5000 µA"\n[mqtt]\nhost = "a"\nusername = "jürgen€"\n'
    board = read(config, "cp1252")
    assert board.mqtt.username == "jürgen€"
    assert board.digest == read(config).digest


def test_a_config_may_end_with_a_million_carriage_returns():
    assert list(read(PANEL + "\r" * 1_000_000).chips) == ["panel"]
