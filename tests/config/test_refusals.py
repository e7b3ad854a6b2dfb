"""What is wrong or ambiguous is refused with file, key and cure."""

import os
from unicodedata import category

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledctld.config import files, toml_text
from ledctld.config.loader import check_files, load, read_documents
from ledctld.vocabulary.errors import ConfigError

from support.boards import ALL, KEYS, KEYS_EN_TIED, LCD, METER, PANEL, STATUS, STATUS_RGB, STRIP
from support.rig import spec_of

CASES = [
    (PANEL.replace("rset", "reset"), "chip.panel.reset", 'did you mean "rset"'),
    (PANEL.replace("3643", "3634"), "chip.panel.part", 'did you mean "CAT36'),
    (KEYS.replace("3604A", "3604"), "chip.keys.part", 'did you mean "CAT3604A"'),
    (PANEL.replace('part = "CAT3643"', ""), "chip.panel.part", "is missing"),
    (PANEL.replace('rset = "4.02k"', ""), "chip.panel.rset", 'add rset = "4.02k"'),
    (PANEL.replace('"4.02k"', "4.02"), "chip.panel.rset", "19.7 A through each LED"),
    (PANEL.replace("4.02k", "2.4k"), "chip.panel.rset", "allows 32 mA; valid: 2.475k to"),
    (PANEL.replace("4.02k", "4,02k"), "chip.panel.rset", "a comma is ambiguous"),
    (PANEL.replace("4.02k", "4.02m"), "chip.panel.rset", 'write "4.02k"'),
    (PANEL.replace('"4.02k"', "nan"), "chip.panel.rset", "is not a resistance"),
    (PANEL.replace('"4.02k"', "0"), "chip.panel.rset", "is not a resistance"),
    (METER.replace("3740", "2400"), "chip.meter.rset", "allows 30 mA"),
    (KEYS.replace("23.7k", "15k"), "chip.keys.rset", "valid: 15.4k to 649k"),
    (PANEL.replace('"GPIO17"', '"high"'), "chip.panel.en_dim", "must be on a GPIO line"),
    (PANEL.replace('"GPIO17"', "-1"), "chip.panel.en_dim", "is not a GPIO line"),
    (PANEL.replace('"GPIO17"', "true"), "chip.panel.en_dim", "is not a GPIO line"),
    (PANEL + METER.replace("27", "17"), "chip.meter.en_dim", "used by chip.panel.en_dim"),
    (PANEL + METER.replace("27", '"pinctrl-rp1:17"'), "chip.meter.en_dim", "already used"),
    (LCD.replace("GPIO24", "gpio23"), "chip.lcd.ens", "used by chip.lcd.enm"),
    (STATUS + '[chip.b]\npart = "CAT3626"\ni2c = "/dev/i2c-0"', "chip.b.i2c", "another bus"),
    (STATUS.replace("i2c = 0", "i2c = 0x66"), "chip.status.i2c", "address is fixed"),
    (LCD + PANEL + 'name = "lcd-main"', "chip.panel.name", "used by chip.lcd.main.name"),
    (PANEL + 'name = "a b"', "chip.panel.name", "letters, digits"),
    (LCD + "main.max_current = 31\nsub.max_current = 20", "chip.lcd.sub.max_current", "164 mA"),
    (STRIP + "max_current = 26", "chip.strip.max_current", "150 mA in all"),
    (STRIP + "max_current = 0.02", "chip.strip.max_current", "valid: 1 to 31 mA"),
    (PANEL + "max_current = 40", "chip.panel.max_current", "above the part's limit"),
    (KEYS + "max_current = 10", "chip.keys.max_current", "valid: 20 to 30 mA"),
    (LCD + "gamma = 2", "chip.lcd.gamma", "belongs in a group"),
    (STRIP + "main.gamma = 2", "chip.strip.main", "single-wire"),
    (LCD.replace('ens = "GPIO24"', ""), "chip.lcd.ens", "sub = { channels = [] }"),
    (LCD + 'sub.channels = ["MAIN1"]', "chip.lcd.sub.channels", "valid: SUB1, SUB2"),
    (LCD + "sub.gama = 2", "chip.lcd.sub.gama", 'did you mean "gamma"'),
    (PANEL + "channels = []", "chip.panel.channels", "no LED is fitted"),
    (PANEL + "min_current = 1", "chip.panel.min_current", 'did you mean "min_brightness"'),
    (LCD + 'sub.min_brightness = "40mA"', "chip.lcd.sub.min_brightness", "valid: 0 to 25 mA"),
    (LCD + "sub = 3", "chip.lcd.sub", "must be a table"),
    (STATUS_RGB + "balance = [1, 2, 1]", "chip.status.balance", "from 0 to 1"),
    (STATUS_RGB + "balance = [1, 1]", "chip.status.balance", "not three numbers"),
    (STATUS + "color_gamma = 2.2", "chip.status.color_gamma", "add rgb"),
    (PANEL + "gamma = 0", "chip.panel.gamma", "from 0.1 to 10"),
    (PANEL + "brightness = 1", "chip.panel.brightness", "has no unit"),
    (PANEL + 'brightness = "150%"', "chip.panel.brightness", "0% to 100%"),
    (PANEL + 'brightness = "25mA"', "chip.panel.brightness", "valid: 0 to 19.7 mA"),
    (PANEL + "pulse_us = 100", "chip.panel.pulse_us", "from 1 to 50"),
    (PANEL + 'on_stop = "stay"', "chip.panel.on_stop", "valid: off, keep"),
    (KEYS.replace('"GPIO5"', '"low"'), "chip.keys.en", "can never light"),
    (KEYS_EN_TIED.replace('"GPIO6"', '"low"'), "chip.keys.ctr0", "going dark needs the code 111"),
    (KEYS + "pwm_hz = 5000", "chip.keys.pwm_hz", "hardware output"),
    (KEYS + 'rset_switch = { line = 1, ohms = "20k" }', "chip.keys.rset_switch.ohms", "30 mA"),
    (
        KEYS + 'pwm_hz = 200\nrset_switch = { line = 1, ohms = "1M" }',
        "chip.keys.rset_switch",
        "remove one",
    ),
    (STATUS + 'rgb = ["a", "a", "b"]', "chip.status.rgb", "appears twice"),
    (STATUS + "pwm_hz = 100", "chip.status.pwm_hz", "add rgb"),
    (STATUS_RGB + 'color = "#12"', "chip.status.color", "is not a colour"),
    (PANEL + '[scene.n]\npanle = "1%"', "scene.n.panle", 'did you mean "panel"'),
    (PANEL + '[scene.n]\npanel = "+1"', "scene.n.panel", "leave out the sign"),
    (PANEL + '[scene.n]\npanel = "#f00"', "scene.n.panel", "not a colour LED"),
    (PANEL + "[auto.panle]\nkeys = true", "auto.panle", 'did you mean "panel"'),
    (PANEL + "[auto]\nkeys = true", "auto", "[auto.NAME]"),
    (PANEL + '[auto.panel]\nidle = ["30s", "10%"]', "auto.panel.idle", "list of pairs"),
    (PANEL + '[auto.panel]\nidle = [[30, "10%"]]', "auto.panel.idle", "write 500ms, 2s"),
    (PANEL + '[auto.panel]\nidle = [["2s", "1%"], ["1s", "off"]]', "auto.panel.idle", "last touch"),
    (
        PANEL + '[auto.panel]\nidle = [["1s", "1%"], ["2s", "9%"]]',
        "auto.panel.idle",
        "only ever dims",
    ),
    (PANEL + '[auto.panel]\ncurve = [[1, "5%"]]', "auto.panel.curve", "needs a light sensor"),
    (
        PANEL + '[auto.panel]\nsensor = "a"\ncurve = [[9, "1"], [1, "2"]]',
        "auto.panel.curve",
        "must rise",
    ),
    ("[mqtt]\nport = 1883", "mqtt.host", "is missing; add host"),
    ('[mqtt]\nhost = "mqtt://a:1883"', "mqtt.host", "the port has its own key"),
    ('[mqtt]\nhost = "a"\npassword_file = "/p"', "mqtt.password_file", "add username"),
    ('[mqtt]\nhost = "a"\ndiscovery_prefix = "a/#"', "mqtt.discovery_prefix", "not a topic"),
    ('[mqtt]\nhost = "a"\ntls = false\nca_file = "/c"', "mqtt.ca_file", "is for TLS"),
    (PANEL.replace("chip.", "chips."), "chips", 'did you mean "chip"'),
    (PANEL.replace("chip.panel", "chip"), "chip", "[chip.NAME]"),
    (PANEL.replace('"CAT3643"', "CAT3643"), "line 2", 'write part = "CAT3643"'),
    (PANEL.replace('"CAT3643"', "“CAT3643”"), "line 2", "straight quotes"),
    (PANEL + PANEL, "line 5", "appears twice"),
    ("a = " + "[" * 5000, "line 1", "limit is 8"),
    ("a" + ".a" * 100_000 + " = 1", "line 1", "limit is 8"),
    ("a = " + "9" * 5000, "line 1", "not valid TOML"),
    ("#" * (2**20 + 1), "too large", "1 MiB"),
    ("".join(f"[chip.c{n}]\n" for n in range(513)), "chip", "limit is 512"),
]


@pytest.mark.parametrize(("text", "key", "cure"), CASES, ids=[case[2] for case in CASES])
def test_refusal(tmp_path, text, key, cure):
    path = tmp_path / "board.toml"
    path.write_text(text)
    with pytest.raises(ConfigError) as refusal:
        load(str(path))
    lines = str(refusal.value).split("\n")
    assert any(line.startswith(f"{path}: {key}") and cure in line for line in lines), lines


@pytest.mark.parametrize(
    "line", ['password = "s3cret"', "password = s3cret", 'host = "me:s3cret@a"']
)
def test_a_password_in_the_config_is_refused_and_not_repeated(tmp_path, line):
    (tmp_path / "board.toml").write_text(f"[mqtt]\n{line}")
    with pytest.raises(ConfigError, match="password_file") as refusal:
        load(f"{tmp_path}/board.toml")
    assert "s3cret" not in str(refusal.value).removeprefix(str(tmp_path))


def test_a_chip_in_two_files_names_both(tmp_path):
    paths = [str(tmp_path / name) for name in ("a.toml", "b.toml")]
    for name in ("a.toml", "b.toml"):
        (tmp_path / name).write_text(PANEL)
    with pytest.raises(ConfigError, match=r"b\.toml: chip\.panel: is already in .*a\.toml"):
        check_files(files.read_files(paths))


def test_what_is_no_file(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    for path in (tmp_path / "fifo", tmp_path, tmp_path / "absent", "/dev/zero"):
        with pytest.raises(ConfigError, match=str(path)):
            load(str(path))


def test_warnings():
    assert "above the 25 mA recommended" in spec_of(PANEL.replace("4.02k", "2.8k")).warnings[0]
    assert (
        "may be the same line" in spec_of(PANEL + METER.replace("27", '"gpiochip0:17"')).warnings[0]
    )
    on_scl = STATUS.replace("i2c = 0", "i2c = 1") + METER.replace("27", "3")
    assert (
        "meter.en_dim: on a Raspberry Pi GPIO3 is SCL of /dev/i2c-1" in spec_of(on_scl).warnings[0]
    )
    assert spec_of(ALL.replace("GPIO5", "GPIO20")).warnings == ()


KEY_NAMES = "part en en_dim enm ctr0 rset rset_switch i2c main a rgb color pwm_hz name "
KEY_NAMES += "channels max_current min_brightness balance gamma brightness restore"
scalars = st.one_of(
    st.text(),
    st.integers(),
    st.floats(),
    st.booleans(),
    st.dates(),
    st.sampled_from(["high", "low", "pwmchip0:0", "LED1", "a", "50%"]),
)
keys = st.sampled_from(KEY_NAMES.split()) | st.text()
values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(keys, inner), max_leaves=4
)


def is_plain_line(line):
    return line.startswith("f: ") and {"Cc", "Cs", "Zl", "Zp"}.isdisjoint(map(category, line))


def test_a_pca9685_is_not_a_part():
    with pytest.raises(ConfigError, match=r'part = "PWM" .*pin = "1-0040:0"'):
        spec_of('[chip.a]\npart = "PCA9685"')


@pytest.mark.parametrize(("value", "warns"), [("0", True), ('"1"', True), ('"GPIO0"', False)])
def test_a_digit_on_a_pin_that_may_be_tied_gets_a_warning(value, warns):
    config = '[chip.a]\npart = "CAT3604A"\nen = 20\nctr1 = 13\nctr2 = 19\nrset = "23.7k"\n'
    warnings = spec_of(f"{config}ctr0 = {value}").warnings
    assert any('"low" or "high"' in warning for warning in warnings) == warns


@settings(max_examples=1500)
@given(st.sampled_from(sorted(spec_of(ALL).tables.items())), keys, values)
def test_any_value_under_any_key_is_read_or_refused_in_plain_text(chip, key, value):
    document = {"chip": {chip[0]: {**chip[1], key: value}}, "scene": {"s": {chip[0]: value}}}
    try:
        assert read_documents({"f": document}).chips[chip[0]].leds
    except ConfigError as error:
        assert all(is_plain_line(line) for line in str(error).split("\n"))


@settings(max_examples=300)
@given(st.binary() | st.text().map(str.encode))
def test_any_bytes_are_read_or_refused(data):
    try:
        assert isinstance(toml_text.parse("f", data), dict)
    except ConfigError as error:
        assert is_plain_line(str(error))
