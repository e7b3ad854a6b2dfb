"""Mutated input for each of our parsers is read, or is refused with a plain, short message.

For a longer run, set the variables FUZZ_ROUNDS and FUZZ_SEED.
"""

import glob
import json
import math
import os
import random
import re
from pathlib import Path
from unicodedata import category

import pytest

from ledctld.companions.mqtt.commands import read_command
from ledctld.config.loader import check_files
from ledctld.config.summary import summary
from ledctld.service.setting_format import DAMAGE, decode_setting, encode_setting
from ledctld.vocabulary import colors, values
from ledctld.vocabulary.bus_address import socket_paths
from ledctld.vocabulary.errors import ConfigError, InvalidValueError

from support import boards
from support.daemon import REPOSITORY

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", 500)), os.environ.get("FUZZ_SEED", "1")
pytestmark = [pytest.mark.timeout(0)] if "FUZZ_ROUNDS" in os.environ else []

COMPANIONS = """[scene.s]
status = "50% red"
[auto.status]
sensor = "bh1750"
curve = [[1, "5%"], [100, "12mA"]]
idle = [["30s", "10%"], ["1h5min", "off"]]
night = { from = "10pm", to = 07:00:00, limit = "2mA" }
[mqtt]
host = "a.b"
username = "me"
password_file = "/p"
"""
CONFIGS = [
    *(Path(path).read_text() for path in sorted(glob.glob(f"{REPOSITORY}/config/examples/*"))),
    boards.STATUS_RGB + 'color = "orange"\nbalance = [1, 0.5, 1]\ngamma = 2\n' + COMPANIONS,
    boards.XY3000 + boards.one_pin("XY3000"),
    boards.PIN_SOFT + 'min_duty = "20%"\nmax_current = "15mA"\nbrightness = "10mA"\n',
    boards.KEYS_SWITCHED,
]
VALUES = ["50%", "12.5mA", "7", "+1e1% #f80", "10%- 1,2,3", "last red", "max", "1h30m", "2.5 s"]
PIECES = [
    *"019.,-+e%#:=[]{}\"'\\/*k",
    *("mA", "Hz", "off", "red", "nan", "inf", "true", "1e99", "1e-99"),
    *" \n\r\t\0\x1b\x9b\xa0\xb2\xb5\u0130\u0663\u2028\u202e\u2212\ufdfa\U0001f4a1",
    *(r"\n", r"\u001b", r"\u0000", "9" * 30, "0" * 95),
]
WHOLE_VALUES = [
    *("0", "-1", "1e-300", "1e300", "nan", "inf", "true", "[]", "[[]]", "{}", "[0,0,0]"),
    *("1979-05-27", "0x7fffffffffffffff"),
    *(f'"{text}"' for text in ("", "0", "0%", "1e-99%", "1e-99", "1e99mA", "999", "high", *VALUES)),
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 4])
        piece = rng.choice([*PIECES, "", "", text[rng.randrange(len(text) + 1) :][:20]])
        text = text[:start] + piece * rng.choice([1] * 17 + [2, 90, 2000]) + text[end:]
    return text


def mutated_config(rng):
    """Most mutations keep the TOML valid, so that they reach the parsers of values."""
    text = rng.choice(CONFIGS)
    if rng.random() < 0.2:
        return mutated(text, rng).encode(rng.choice(["utf-8", "utf-16", "cp1252"]), "replace")
    if rng.random() < 0.5:
        old = rng.choice(list(re.finditer(r'"([^"\n]*)"', re.sub("(?m)^#.*", "", text))))
        return text.replace(old[0], f'"{mutated(old[1], rng)}"').encode()
    old = rng.choice(list(re.finditer(r"(?m)^(\w+ = ).*", text)))
    return text.replace(old[0], old[1] + rng.choice(WHOLE_VALUES)).encode()


def assert_plain(lines, source):
    for line in lines:
        assert {"Cc", "Cs", "Zl", "Zp"}.isdisjoint(map(category, line)), source
        assert len(line) < 2000, source


def test_configs():
    rng, accepted = random.Random(SEED), 0
    for _ in range(ROUNDS):
        data = mutated_config(rng)
        try:
            board = check_files({"f": data})
        except ConfigError as error:
            assert_plain(str(error).split("\n"), data)
            continue
        accepted += 1
        assert_plain(board.warnings, data)
        assert summary(board)
        for led in (led for chip in board.chips.values() for led in chip.leds):
            assert all(map(math.isfinite, led.levels_ma)), data
            assert list(led.levels_ma) == sorted(led.levels_ma), data
    assert 0.02 < accepted / ROUNDS < 0.5


def test_values_colours_and_times():
    rng, accepted = random.Random(SEED), 0
    parsers = (values.parse_target, values.parse_step, values.parse_limit, colors.parse_color)
    for _ in range(ROUNDS):
        text = mutated(rng.choice(VALUES), rng)
        for parse in (*parsers, values.parse_duration_ms):
            try:
                result = parse(text)
            except InvalidValueError as error:
                assert_plain([str(error)], text)
                continue
            accepted += 1
            assert len(text) <= 100
            if parse is values.parse_limit:
                assert 0 <= result.amount <= (1 if result.unit == "brightness" else 1e108), text
    assert accepted > ROUNDS / 50


def test_bus_addresses():
    rng = random.Random(SEED)
    for _ in range(ROUNDS):
        text = mutated("tcp:host=a;unix:path=/a%2fb,guid=1;unix:abstract=c", rng)
        try:
            assert socket_paths(text)
        except ValueError as error:
            assert "names no Unix socket" in str(error)


def mutated_json(text, rng):
    """Half of the mutations keep the JSON valid, by replacing one of its values."""
    if rng.random() < 0.5:
        return mutated(text, rng)
    old = rng.choice(list(re.finditer(r'(?<=: )("[^"]*"|[\w.]+|\[.*?\]|\{[^{]*?\})', text)))
    new = rng.choice([*WHOLE_VALUES, "null", "NaN", "1e999", "9" * 400])
    return text[: old.start()] + new + text[old.end() :]


def test_mqtt_commands():
    rng, accepted = random.Random(SEED), 0
    fields = {"state": "ON", "brightness": 9, "color": {"r": 1, "g": 2, "b": 3}, "transition": 1}
    for _ in range(ROUNDS):
        text = mutated_json(json.dumps(fields | {"flash": 2, "effect": "blink"}), rng)
        try:
            command = read_command(text.encode())
        except InvalidValueError as error:
            assert_plain([str(error)], text)
            continue
        accepted += 1
        assert command.fade_ms < 2**32 and values.parse_target(command.value or "max"), text
    assert accepted > ROUNDS / 50


def test_saved_settings():
    rng, accepted = random.Random(SEED), 0
    amount = {"brightness": 0.5, "given": {"mA": 12, "color": [1, 0, 0], "channels": ["A"]}}
    entry = {**amount, "enabled": True, "channels": None, "color": [1, 1, 1], "unset": ["color"]}
    entry["last_lit"] = {"brightness": 1, "given": {"level": 3}, "color": None}
    for _ in range(ROUNDS):
        text = mutated_json(json.dumps(entry), rng)
        try:
            setting = decode_setting(json.loads(text))
        except (*DAMAGE, RecursionError):
            continue
        accepted += 1
        written = json.dumps(encode_setting(setting), allow_nan=False)
        assert decode_setting(json.loads(written)) == setting, text
    assert accepted > ROUNDS / 50
