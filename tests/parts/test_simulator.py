"""The simulated chips are a judge, so they must catch a driver that is wrong."""

import pytest

from ledctld.sim.families import counted
from ledctld.sim.families.i2c import Cat3626

from support import boards

US = 1000


def pulse(model, pins, lows_us, start_us=100):
    """Wakes the chip at 0, and returns the time after these lows."""
    model.set_pins(0, dict.fromkeys(pins, True))
    now_us = start_us
    for low_us in lows_us:
        model.set_pins(round(now_us * US), dict.fromkeys(pins, False))
        model.set_pins(round((now_us + low_us) * US), dict.fromkeys(pins, True))
        now_us += low_us + 1
    return round(now_us * US)


def test_it_counts_good_pulses_and_wraps():
    for count, ma in ((0, 20), (2, 5), (6, 20)):
        model = counted.cat3643(3960)
        assert model.currents_ma(pulse(model, ["en_dim"], [1] * count))["LED1"] == pytest.approx(ma)
        assert model.violations == 0


@pytest.mark.parametrize(("low_us", "start_us"), [(0.1, 100), (101, 100), (1400, 100), (1, 5)])
def test_a_pulse_outside_the_datasheet_spoils_the_count(low_us, start_us):
    model = counted.cat3643(3960)
    current_ma = model.currents_ma(pulse(model, ["en_dim"], [low_us], start_us))["LED1"]
    assert model.violations == 1
    assert current_ma not in (pytest.approx(20), pytest.approx(10))


def test_a_long_low_resets():
    model = counted.Cat3616()
    end_ns = pulse(model, ["en", "enm", "ens"], [1, 1, 1, 1500])
    assert set(model.currents_ma(end_ns).values()) == {0}
    assert model.violations == 0


def test_a_cat3616_is_spoiled_by_a_low_over_200_us():
    model = counted.Cat3616()
    end_ns = pulse(model, ["en", "enm", "ens"], [199, 201])
    assert model.violations and model.currents_ma(end_ns)["MAIN1"] != 30


def test_a_cat3616_takes_no_more_than_1_mhz():
    model = counted.Cat3616()
    model.set_pins(0, {"en": True})
    for edge in range(4):
        model.set_pins(100 * US + edge * 400, {"en": True, "enm": edge % 2 == 1})
    assert model.violations == 1


def test_a_cat3626_is_deaf_for_1_ms_after_en_rises():
    model = Cat3626()
    model.set_pins(5000 * US, {"en": True})
    assert [model.acknowledges(us * US, 0x66) for us in (5999, 6000)] == [False, True]


def test_the_history_is_the_pins_own_and_keeps_the_last_10000(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "set_level", 9)
    board.sim_chip("strip").drive(board.loop.ns, 1, 0)  # a glitch, which the daemon cannot know
    board.sim_chip("strip").drive(board.loop.ns + 2000, 1, 1)
    board.wait(100)
    board.ask("strip", "set_level", 5)
    history = board.wires.history.of_led
    assert [ma for _, ma in history["strip"]] == [0, 9, 4]
    assert history["strip"].maxlen == 10_000
