"""What a reader sees in docs/drawings, against the example configs and the datasheets."""

import filecmp
import os
import re
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest

from support.daemon import REPOSITORY

DRAWINGS = f"{REPOSITORY}/docs/drawings"
# The Raspberry Pi's header, from pin 1 on.
HEADER = """3V3 5V 2 5V 3 GND 4 14 GND 15 17 18 27 GND 22 23 3V3 24 10 GND
9 25 11 8 GND 7 0 1 5 GND 6 12 13 GND 19 16 26 20 GND 21"""
# The datasheets' pin descriptions. Those of the CAT3643 and CAT3647 have no numbers.
PUMP = {"C1−": 7, "C1+": 8, "C2−": 9, "C2+": 10, "GND": 11, "EN": 4, "VOUT": 5, "VIN": 6}
ONE_PIN = dict.fromkeys(["LED1", "LED2", "LED3", "RSET", "EN/DIM", *PUMP.keys() - {"EN"}])
PINS = {
    "cat3643": ONE_PIN,
    "cat3647": ONE_PIN,
    "cat3616": PUMP
    | {"MAIN1": 1, "ENM": 2, "ENS": 3, "SUB2": 12, "SUB1": 13}
    | {"MAIN4": 14, "MAIN3": 15, "MAIN2": 16},
    "cat3604a": {"EN": 1, "CTR0": 2, "CTR1": 3, "CTR2": 4, "RSET": 5, "VOUT": 6, "VIN": 7}
    | {"C1+": 8, "C1−": 9, "C2−": 10, "C2+": 11, "GND": 12}
    | {"LED4": 13, "LED3": 14, "LED2": 15, "LED1": 16},
    "cat3626": PUMP
    | {"LEDA1": 1, "SDA": 2, "SCL": 3, "LEDC2": 12, "LEDC1": 13}
    | {"LEDB2": 14, "LEDB1": 15, "LEDA2": 16},
}


def labels(part):
    texts = ElementTree.parse(f"{DRAWINGS}/{part}.svg").findall("{*}text")
    return [(text.text or "", float(text.get("x")), float(text.get("y"))) for text in texts]


def only_chip(part):
    with open(f"{REPOSITORY}/config/examples/{part}.toml", "rb") as file:
        (chip,) = tomllib.load(file)["chip"].values()  # one that is not drawn would claim pins
    return chip


def test_the_pictures_are_what_their_source_draws(tmp_path):
    subprocess.run([sys.executable, f"{DRAWINGS}/draw", tmp_path], check=True)
    names = [name for name in os.listdir(DRAWINGS) if name.endswith(".svg")]
    same, _, _ = filecmp.cmpfiles(DRAWINGS, tmp_path, names, shallow=False)
    assert len(same) == len(names) == 10, "run `make drawings`"


@pytest.mark.parametrize("part", PINS)
def test_each_wire_goes_where_the_example_says(part):
    chip, seen, wires = only_chip(part), labels(part), {}
    for words, x, y in seen:
        if header := re.fullmatch(r"(\w+) \(pin (\d+)\)", words):
            assert HEADER.split()[int(header[2]) - 1] == header[1].removeprefix("GPIO")
            _, pin = min((other_x, pin) for pin, other_x, at in seen if at == y and other_x > x)
            wires[pin.lower().replace("/", "_")] = header[1]
    wanted = {key: line for key, line in chip.items() if str(line).startswith("GPIO")}
    wanted |= {"gnd": "GND", "vin": "5V"}
    if chip.get("i2c") == 1:  # 0.7 x VIN must be high on a 3.3 V bus
        wanted |= {"sda": "GPIO2", "scl": "GPIO3", "vin": "3V3"}
    assert wires == wanted
    resistors = [words.replace(" kΩ", "k") for words, *_ in seen if words.endswith("Ω")]
    pull_downs = ["100k"] if part in ("cat3604a", "cat3616") else []  # their EN only leaks
    assert resistors == pull_downs + ([chip["rset"]] if "rset" in chip else [])
    assert [words for words, *_ in seen].count("1 µF") == 4
    with open(f"{DRAWINGS}/{part}.svg", encoding="utf-8") as file:
        tied = set(re.findall(r'id="(\w+)-tied"', file.read()))
    assert tied == ({"SUB1", "SUB2"} - set(chip["sub"]["channels"]) if "sub" in chip else set())


@pytest.mark.parametrize("part", PINS)
def test_each_pin_is_there_with_its_number_beside_it(part):
    seen = labels(part)
    numbers = [label for label in seen if label[0].isdigit()]
    for pin, number in PINS[part].items():
        ((x, y),) = [(x, y) for words, x, y in seen if words == pin]
        nearest = min(numbers, key=lambda n: abs(n[1] - x) + abs(n[2] - y), default=None)
        assert (nearest and int(nearest[0])) == number, pin


@pytest.mark.parametrize(
    ("drawing", "lines"),
    [
        ("colour-led", "GPIO22 GPIO23 GPIO24 GND"),
        ("plain-led", "GPIO18 GND"),
        ("backlight", "5V GPIO12 GND"),
        ("rset-switch", "GPIO26 GND"),
    ],
)
def test_the_other_drawings_are_on_the_header_pins_that_they_name(drawing, lines):
    pins = [
        m for words, *_ in labels(drawing) if (m := re.fullmatch(r"(\w+) \(pin (\d+)\)", words))
    ]
    assert [pin[1] for pin in pins] == lines.split()
    assert all(HEADER.split()[int(pin[2]) - 1] == pin[1].removeprefix("GPIO") for pin in pins)
