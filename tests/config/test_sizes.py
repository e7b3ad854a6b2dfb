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


MQTT = '[mqtt]\nhost = "a"\n'
TOO_LONG = [
    (PANEL + f'max_current = "10{" " * 198}uA"', "chip.panel.max_current", 100),
    (PANEL + f'channels = ["LED1{" " * 200}x"]', "chip.panel.channels", 100),
    (PANEL.replace("CAT3643", f"CAT3643{' ' * 200}x"), "chip.panel.part", 100),
    (PANEL + f'[scene.a]\npanel = "1{" " * 200}%"', "scene.a.panel", 100),
    (MQTT + f'discovery_prefix = "{"a" * 4096}/#/+"', "mqtt.discovery_prefix", 1024),
    (f'[mqtt]\nhost = "{"a." * 470_000}"', "mqtt.host", 1024),
    (f"[chip.{'a' * 500_000}]\n" + "".join(f"k{n}=1\n" for n in range(50_000)), "chip.aaa", 1024),
]


@pytest.mark.parametrize(("config", "key", "limit"), TOO_LONG, ids=[row[1] for row in TOO_LONG])
def test_an_overlong_text_is_refused_in_a_short_message(config, key, limit):
    with pytest.raises(ConfigError, match=f"{key}.* too long.*limit is {limit} char") as refusal:
        read(config)
    assert len(str(refusal.value)) < 300


def test_the_longest_text_is_checked_to_its_end():
    assert len(read(MQTT + f'discovery_prefix = "{"a" * 128}"').mqtt.discovery_prefix) == 128
    with pytest.raises(ConfigError, match="not a topic"):
        read(MQTT + f'discovery_prefix = "{"a" * 127}#"')


def test_no_top_level_table_is_passed_over():
    cases = [a + b + c + d for a in "sS" for b in "cC" for c in "eE" for d in ("ne", "Ne", "nE")]
    config = "".join(f'[{word}.s{n}]\npanel = "max"\n' for n, word in enumerate(cases)) + PANEL
    assert len(read(config).scenes) == 24


def test_the_check_stops_at_the_problem_after_the_last_one_shown(monkeypatch):
    read_auto, checked = loader.read_auto, []
    monkeypatch.setattr(loader, "read_auto", lambda *a: checked.append(a[0]) or read_auto(*a))
    with pytest.raises(ConfigError) as refusal:
        read(PANEL + "".join(f"[auto.panel{n}]\n" for n in range(500)))
    *shown, last = str(refusal.value).split("\n")
    assert (len(shown), len(checked), last) == (20, 21, "and more; fix these first")
