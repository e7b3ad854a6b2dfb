"""The datasheets' tables, typed in, against what the drivers put on the pins."""

import itertools

import pytest

from ledctld.parts import cat3604a

from support import boards
from support.rig import spec_of


def rises(sim_chip, bit=0):
    levels = [0] + [bits >> bit & 1 for _, bits in sim_chip.edges]
    return sum(after > before for before, after in itertools.pairwise(levels))


@pytest.mark.parametrize(
    ("pulses", "gain"), [(0, 132), (1, 66), (2, 33), (3, 16.5), (4, 8.25), (5, 4.125)]
)
def test_cat3643_table_1(rig, pulses, gain):
    board = rig(boards.PANEL)
    board.ask("panel", "set_current", gain * 0.6 / 4.02)
    assert rises(board.sim_chip("panel")) == 1 + pulses
    assert board.reported_ma("panel") == pytest.approx(gain * 0.6 / 4.02)


@pytest.mark.parametrize(("pulses", "ma"), [(0, 20.053), (1, 19.407), (16, 9.703), (30, 0.647)])
def test_cat3647_formula(rig, pulses, ma):
    board = rig(boards.METER)
    board.ask("meter", "set_current", ma)
    assert rises(board.sim_chip("meter")) == 1 + pulses
    assert board.reported_ma("meter") == pytest.approx(ma, abs=0.001)


@pytest.mark.parametrize(("pulses", "ma"), [(1, 31), (2, 30), (12, 20), (31, 1)])
def test_cat3616_counts_down_from_31_ma(rig, pulses, ma):
    board = rig(boards.LCD + "main.max_current = 31")
    board.ask("lcd_main", "set_current", ma)
    assert [rises(board.sim_chip("lcd"), bit) for bit in range(3)] == [1, 1 + pulses, 1]
    board = rig(boards.STRIP + 'max_current = 31\nchannels = ["MAIN1"]')
    board.ask("strip", "set_current", ma)
    assert rises(board.sim_chip("strip")) == 1 + pulses


def test_cat3616_32nd_pulse_darkens_one_group(rig):
    board = rig(boards.LCD)
    for led, ma in (("lcd_sub", 5), ("lcd_main", 25), ("lcd_main", 0)):
        board.ask(led, "set_current", ma)
    assert [rises(board.sim_chip("lcd"), bit) for bit in range(3)] == [1, 1 + 32, 1 + 27]


@pytest.mark.parametrize(
    ("ma", "rset"),
    [(1, 649), (2, 287), (5, 102), (10, 49.9), (15, 32.4), (20, 23.7), (30, 15.4)],
)
def test_cat3604a_table_5(ma, rset):
    (led,) = spec_of(boards.KEYS.replace("23.7k", f"{rset}k")).chips["keys"].leds
    assert led.levels_ma == pytest.approx((0, ma))


def test_cat3604a_between_rows_is_log_log():
    assert cat3604a.current_ma((102e3 * 49.9e3) ** 0.5) == pytest.approx((5 * 10) ** 0.5)


@pytest.mark.parametrize(("code", "channels"), boards.CHANNEL_SETS.items())
def test_cat3604a_table_6(rig, code, channels):
    board = rig(boards.KEYS)
    board.ask("keys", "set_channels", channels)
    board.ask("keys", "set_brightness", 1.0)
    assert board.sim_chip("keys").bits == code << 1 | bool(channels)
    assert [name for name, ma in board.channels_ma("keys").items() if ma] == channels


@pytest.mark.parametrize(
    ("ma", "code"), [(0.5, 0), (1, 1), (8, 15), (16.5, 32), (20, 39), (32, 63)]
)
def test_cat3626_table_7(rig, ma, code):
    board = rig(boards.STATUS)
    board.ask("status_b", "set_current", 4.0)
    board.ask("status_b", "set_current", ma)
    assert board.traffic()[0][1] == [("write", 1, 7), ("write", 3, 0b001100), ("write", 1, code)]


@pytest.mark.parametrize(
    ("channel", "bit"),
    [("LEDA1", 0), ("LEDA2", 1), ("LEDB1", 2), ("LEDB2", 3), ("LEDC1", 4), ("LEDC2", 5)],
)
def test_cat3626_table_6(rig, channel, bit):
    board = rig(boards.STATUS)
    led = f"status_{channel[3].lower()}"
    board.ask(led, "set_channels", [channel])
    board.ask(led, "set_current", 1.0)
    board.ask(led, "set_brightness", 0.0)
    assert board.traffic()[0][1] == [
        ("write", bit // 2, 1),
        ("write", 3, 1 << bit),
        ("write", 3, 0),
    ]
