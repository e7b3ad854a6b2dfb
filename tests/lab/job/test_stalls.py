"""Lows that the machine stretches."""

import time

import pytest

from support import machine
from support.client import RefusedError
from support.short_run import repeats

# The line that stalls, the level before, and the level that takes the longest train.
TRAINS = {
    "panel": (17, 1, 2, 5),
    "meter": (27, 10, 11, 31),
    "lcd_main": (23, 10, 11, 31),
    "lcd_sub": (24, 10, 11, 31),
    "strip": (25, 10, 11, 31),
}


@pytest.mark.parametrize("led", ["lcd_main", *repeats("panel", "meter", "lcd_sub", "strip")])
def test_a_stall_at_every_position_ends_at_the_right_level(lab, led):
    line, before, after, pulses = TRAINS[led]
    chip = led.split("_")[0]
    other = {"lcd_main": {"lcd_sub": 7}, "lcd_sub": {"lcd_main": 25}}.get(led, {})
    lab.start()
    lab.light(other)
    for stall_us in (230, 1200, 6000):
        for position in range(1, pulses + 1):
            lab.bus.set(led, "Level", before)
            machine.board(stall_line=line, stall_us=stall_us, stall_after=position)
            lab.bus.set(led, "Level", after)
            lab.expect({led: after, **other})
    assert lab.bus.chip(chip, "Counters")["overruns"] == 3 * pulses
    assert lab.bus.chip(chip, "Counters")["max_low_ns"] == pytest.approx(6_000_000, rel=0.02)
    assert lab.bus.chip(chip, "State") == "ok"


@pytest.mark.parametrize("led", ["meter", *repeats("panel", "lcd_main", "strip")])
def test_endless_stalls_end_dark_and_in_fault_until_they_pass(lab, led):
    line, before, after, _ = TRAINS[led]
    chip = led.split("_")[0]
    lab.start()
    lab.light({led: before, "status_a": 5})
    machine.board(stall_line=line, stall_us=300, stall_every=1, stall_after=1)
    with pytest.raises(RefusedError, match=r"Unavailable.*pulse trains"):
        lab.bus.set(led, "Level", after)
    lab.judge.read()
    assert lab.judge.counters[led].wakes == 15  # the first of 16 tries needs no reset
    assert lab.bus.chip(chip, "State") == "fault"
    lab.expect({led: 0, "status_a": 5})

    time.sleep(60)  # long enough for the back-off to reach its top
    assert lab.bus.chip(chip, "State") == "fault"
    machine.board(stall_every=0, stall_after=0)
    lab.wait_for_wires({led: before})
    assert (lab.bus.chip(chip, "State"), lab.bus.chip(chip, "Error")) == ("ok", "")
    about_chip = [line.split(":")[0] for line in lab.journal.lines() if f"chip {chip} " in line]
    assert about_chip == [f"chip {chip} is {state}" for state in ("ok", "in fault", "ok")]
