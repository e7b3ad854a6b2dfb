"""A config as people really save and type it means the same as a clean one."""

import glob
import re

import pytest

from ledctld.config import files
from ledctld.config.loader import check_files, load

from support import boards
from support.daemon import REPOSITORY
from support.rig import spec_of

TEXT = "# 1 µs, 20 °C\n" + boards.ALL + '[scene.night]\npanel = "10%"\n'


@pytest.mark.parametrize(
    "data",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        b"\xfe\xff" + TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" = ", "\N{NO-BREAK SPACE}= ").encode(),
        "# µ\n".encode("cp1252") + TEXT.replace("4.02k", "4.02 kΩ").encode(),
    ],
    ids=range(12),
)
def test_encodings(tmp_path, data):
    (tmp_path / "a.toml").write_bytes(data)
    assert load(str(tmp_path / "a.toml"))[:2] == spec_of(TEXT)[:2]


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(
            ('"4.02k"', typed)
            for typed in (
                '"4k02"',
                '"4K02"',
                '"4.02 kΩ"',
                '"4.02 k\N{OHM SIGN}"',
                '"4020 ohm"',
                '"4020 Ohms"',
                '"4020R"',
                '"4.02 kOhm"',
                '" 4020 "',
                "4020",
                "4_020.0",
                '"0.00402M"',
            )
        ),
        *(
            ('"CAT3626"', f'"{typed}"')
            for typed in (
                "cat3626",
                "CAT3626HV4-GT2",
                "CAT3626HV4−GT2",
                "CAT3626HV4–T2",
                "CAT 3626",
            )
        ),
        ('"CAT3604A"', '"cat3604ahv4−t2"'),
        ('"CAT3643"', '"CAT3643HL1-T2"'),
        *(('"GPIO17"', typed) for typed in ('"gpio17"', "17", '"17"', '"GPIO 17"', '"BCM17"')),
        *(("i2c = 0", f"i2c = {typed}") for typed in ('"0"', '"/dev/i2c-0"', '"I2C-0"')),
        ("en_dim", "EN_DIM"),
    ],
)
def test_values(clean, typed):
    assert clean in boards.ALL
    assert spec_of(boards.ALL.replace(clean, typed)).chips == spec_of(boards.ALL).chips


@pytest.mark.parametrize("typed", ['"20 mA"', '"20MA"', "20", "20.4", '"0.02 A"', '"20000 µA"'])
def test_currents_and_channels(typed):
    (led,) = (
        spec_of(boards.STRIP + f'max_current = {typed}\nchannels = ["sub2", "Main1"]')
        .chips["strip"]
        .leds
    )
    assert (led.levels_ma[-1], led.channels) == (20, ("MAIN1", "SUB2"))


@pytest.mark.parametrize(
    ("groups", "tops"),
    [
        ("", {"lcd_main": 25, "lcd_sub": 25}),
        ('main.max_current = 28\nsub.channels = ["SUB1"]', {"lcd_main": 28, "lcd_sub": 31}),
        ("main.max_current = 31", {"lcd_main": 31, "lcd_sub": 13}),
        ('sub.channels = ["SUB2"]', {"lcd_main": 30, "lcd_sub": 30}),
        ('sub.channels = []\nmain.name = "back-light"', {"back-light": 31}),
    ],
)
def test_the_cat3616_shares_its_150_ma(groups, tops):
    leds = spec_of(boards.LCD + groups).chips["lcd"].leds
    assert {led.name: led.levels_ma[-1] for led in leds} == tops


def test_conf_d_is_read_in_name_order_after_the_main_file(tmp_path):
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "main.toml").write_text(boards.STRIP + '[scene.x]\npanel = "max"')
    for name, text in [
        ("20.toml", boards.PANEL),
        ("10.toml", boards.METER),
        ("a.toml~", "?"),
        (".#b.toml", "?"),
    ]:
        (tmp_path / "conf.d" / name).write_text(text)
    board = check_files(files.read_files(files.default_files(str(tmp_path / "main.toml"))))
    assert list(board.chips) == ["strip", "meter", "panel"]


def test_the_packaged_file_has_no_chips_and_each_part_has_an_example():
    assert load(f"{REPOSITORY}/config/ledctld.toml").chips == {}
    for path in glob.glob(f"{REPOSITORY}/config/examples/*.toml"):
        assert {f"{chip.part.lower()}.toml" for chip in load(path).chips.values()} == {
            path.split("/")[-1]
        }
    assert len(glob.glob(f"{REPOSITORY}/config/examples/*.toml")) == 6


@pytest.mark.parametrize(
    ("page", "between"),
    [
        ("README.md", "<<'END'\n(.*?)END"),
        ("docs/configuration.md", "```toml\n(.*?)```"),
        ("docs/other-parts.md", "```toml\n(.*?)```"),
        ("docs/man/ledctld.toml.5", r"\.EX\n(.*?)\.EE"),
    ],
)
def test_the_examples_in_the_docs_load(page, between):
    with open(f"{REPOSITORY}/{page}") as file:
        (example,) = re.findall(between, file.read(), re.DOTALL)
    assert "panel" in spec_of(example).chips


def test_no_example_is_lit_at_boot_by_a_pis_pull_resistors():
    with open(f"{REPOSITORY}/config/ledctld.toml") as file:
        text = file.read()
    boards = [spec_of(text[text.index("#[chip") - 1 :].replace("\n#", "\n"))]
    boards += map(load, glob.glob(f"{REPOSITORY}/config/examples/*.toml"))
    for chip in (chip for board in boards for chip in board.chips.values()):
        for enable in (line for pin, line in chip.lines.items() if pin in ("en", "en_dim", "pin")):
            is_pulled_up = int(enable.name.removeprefix("GPIO")) <= 8
            assert is_pulled_up == getattr(chip, "active_low", False), chip.name
