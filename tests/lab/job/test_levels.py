"""Every level and channel of every part, judged on the wires."""

import os
import random
from itertools import pairwise, permutations, product

import pytest

from support import boards, machine
from support.client import RefusedError
from support.judge import keys_lit
from support.short_run import IS_SHORT_RUN, repeat, repeats


def test_one_busctl_line_lights_the_led(lab):
    lab.start(boards.PANEL)
    target = ("org.ledctld1", "/org/ledctld1/led/panel", "org.ledctld1.Led")
    machine.run("busctl", "set-property", *target, "Brightness", "d", "0.5")
    lab.expect({"panel": 5})


def test_every_level_in_random_order_with_no_dark_gap_and_no_bad_timing(lab):
    lab.start()
    rng = random.Random(1)
    requests = [(led, n) for led, ma in boards.LEVELS.items() for n in range(len(ma))]
    requests *= 1 if IS_SHORT_RUN else 3
    rng.shuffle(requests)
    levels = dict.fromkeys(boards.LEVELS, 0)
    for led, level in requests:
        counter = lab.judge.counters.get(led)
        was_lit, wakes = levels[led], counter and counter.wakes
        lab.bus.set(led, "Level", level)
        levels[led] = level
        lab.expect({led: level})
        assert not (counter and was_lit) or counter.wakes == wakes, "a reset between lit levels"
        for other, unchanged in levels.items():
            assert lab.judge.current_ma(other) == pytest.approx(boards.LEVELS[other][unchanged])
    assert lab.judge.violations() == {}


@pytest.mark.parametrize("led", ["panel", *repeats("meter", "lcd_main", "strip")])
def test_every_level_from_every_other(lab, led):
    lab.start()
    for pair in permutations(range(len(boards.LEVELS[led])), 2):
        if pair[0] < pair[1]:  # there and back
            for level in (*pair, pair[0]):
                lab.bus.set(led, "Level", level)
                assert lab.judge.current_ma(led) == pytest.approx(boards.LEVELS[led][level]), pair
    assert lab.judge.violations() == {}


@repeat
def test_pulse_us_widens_every_phase(lab):
    lab.start(boards.METER + "pulse_us = 10\n")
    lab.bus.set("meter", "Level", 1)
    times = [event[0] for event in lab.judge.since("G")]
    assert len(times) == 61
    assert min(b - a for a, b in pairwise(times)) >= 10_000
    lab.expect({"meter": 1})


@pytest.mark.parametrize("tied", [False, *repeats(True)])
def test_a_cat3604a_shows_only_the_sets_that_were_asked_for(lab, tied):
    lab.judge.forget()
    machine.write(machine.CONFIG, boards.KEYS_EN_TIED if tied else boards.KEYS)
    machine.systemctl("start")
    at_start = [keys_lit(event[2], tied) for event in lab.judge.since("G")]
    assert at_start[-1] == []
    # On a Pi, the pull-ups have lit LED2, and with EN tied every way out lights more.
    assert not any(at_start) or (tied and machine.MODEL != "lab")
    lab.bus.set("keys", "Brightness", 1.0)
    for first, second in permutations(boards.CHANNEL_SETS.values(), 2):
        lab.bus.set("keys", "EnabledChannels", first)
        lab.judge.forget()
        assert keys_lit(lab.judge.bits, tied) == first
        lab.bus.set("keys", "EnabledChannels", second)
        shown = [keys_lit(event[2], tied) for event in lab.judge.since("G")]
        assert shown[-1] == second
        if machine.MODEL == "lab":
            assert all(lit in (first, second) for lit in shown), (first, second, shown)
        elif not tied:  # a Pi's lines move one at a time
            assert all({*lit} <= {*first, *second} for lit in shown), (first, second, shown)


def test_a_cat3626_has_six_switches_and_is_dark_at_0(lab):
    lab.start(boards.STATUS)
    lab.light({"status_a": 1, "status_b": 40, "status_c": 64})
    for pair, one, two in product(range(3), (0, 1), (0, 1)):
        letter = "ABC"[pair]
        channels = [f"LED{letter}1"] * one + [f"LED{letter}2"] * two
        lab.bus.set(f"status_{letter.lower()}", "EnabledChannels", channels)
        lab.judge.read()
        current_ma = (0.5, 20, 32)[pair]
        assert lab.judge.pair_ma(pair) == [current_ma * one, current_ma * two]
    for letter in "abc":
        lab.bus.set(f"status_{letter}", "Brightness", 0.0)
    lab.judge.read()
    assert lab.judge.registers[3] == 0


@repeat
def test_a_change_of_current_is_one_write_and_its_read_back(lab):
    lab.start(boards.STATUS)
    lab.light({"status_b": 10})
    lab.bus.set("status_b", "Current", 20.0)
    assert [event[1:4] for event in lab.judge.since(*"WRNG")] == [("W", 1, 39), ("R", 1, 0xC0 | 39)]


@repeat
def test_every_spelling_finds_its_line_and_its_bus(lab):
    config = boards.ALL.replace('"GPIO17"', '"gpiochip0:17"').replace(
        '"GPIO25"', f'"{machine.LABEL.upper()}:25"'
    )
    lab.start(config.replace('"GPIO22"', '"gpio22"').replace("i2c = 0", 'i2c = "labboard-i2c"'))
    levels = {"panel": 2, "strip": 9, "lcd_sub": 4, "status_a": 7}
    lab.light(levels)
    lab.expect(levels)


@repeat
def test_a_bad_value_or_config_moves_no_pin(lab):
    lab.start()
    lab.light({"panel": 3})
    for name, value in [("Brightness", 1.5), ("Level", 7), ("Current", float("nan"))]:
        with pytest.raises(RefusedError, match=r"InvalidArgs.*valid: 0 to"):
            lab.bus.set("panel", name, value)
    assert lab.judge.since("G", "W") == []

    machine.systemctl("stop")
    lab.judge.forget()
    for bad, cure in [
        (boards.ALL.replace('"4.02k"', "4.02"), 'did you mean "4.02k"?'),
        (boards.ALL.replace("= 27", '= "gpiochip0:17"'), "is also chip.panel.en_dim"),
    ]:
        machine.write(machine.CONFIG, bad)
        assert machine.systemctl("start", check=False).returncode != 0
        assert (machine.unit("ExecMainStatus"), machine.unit("ActiveState")) == ("78", "failed")
        assert cure in lab.journal.lines()[-1]
    assert lab.judge.since(*"GWRP") == []


def test_the_daemon_is_not_root_and_only_its_pulse_threads_are_real_time(lab):
    lab.start(boards.ALL.replace(boards.KEYS, boards.KEYS_SOFT_PWM))
    lab.light({"keys": 100, "status_a": 3})
    lab.bus.reload()
    pid = machine.pid()
    assert machine.status(f"/proc/{pid}", "Uid") != 0
    policies = [
        (name, os.sched_getscheduler(int(os.path.basename(task))) & ~os.SCHED_RESET_ON_FORK)
        for task, name in machine.threads(pid).items()
    ]
    assert sorted(name for name, policy in policies if policy) == ["pulse", "pulse-pwm"]
    assert {policy for _, policy in policies} == {os.SCHED_OTHER, os.SCHED_FIFO}
    assert lab.bus.manager("Realtime") is True


@repeat
def test_without_real_time_it_warns_once_and_carries_on(lab):
    machine.override("LimitRTPRIO=0")
    lab.start()
    lab.light({"meter": 5, "panel": 2})
    lab.expect({"meter": 5, "panel": 2})
    assert lab.bus.manager("Realtime") is False
    assert sum("real-time" in line for line in lab.journal.lines()) == 1
