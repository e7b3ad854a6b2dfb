"""Another program moves a pin, or the chip counts a glitch."""

import time

import pytest

from support import boards, machine
from support.client import wait_until
from support.short_run import repeat, repeats

LIT = {"panel": 3, "meter": 17, "lcd_main": 9, "lcd_sub": 2, "keys": 1, "status_b": 33}


def repairs(lab, chip):
    return lab.bus.chip(chip, "Counters")["repairs"]


def test_lines_that_pinctrl_has_moved_are_mended_within_5_s(lab):
    lab.start()
    lab.light(LIT)
    machine.systemctl("restart")
    for command in ("17 dl", "27 ip", "23 dl", "25 dh", "6 dh", "4 dl"):
        machine.board(pinctrl=command)
    time.sleep(5)
    lab.expect(LIT | {"strip": 0})
    chips = ("panel", "meter", "lcd", "strip", "keys", "status")
    assert [repairs(lab, chip) for chip in chips] == [1] * 6
    assert sum("pinctrl" in line for line in lab.journal.lines()) == 6


@pytest.mark.parametrize("reading", [0, *repeats(1)])
@repeat
def test_a_controller_that_does_not_read_back_causes_no_edge(lab, reading):
    machine.board(always_reads=reading)
    lab.start(boards.PANEL + boards.METER + boards.LCD)
    lab.light({"panel": 3, "lcd_main": 9})
    time.sleep(20)
    assert lab.judge.since("G") == [] and repairs(lab, "panel") == repairs(lab, "meter") == 0


@repeat
def test_one_that_keeps_coming_back_is_a_fault(lab):
    lab.start(boards.PANEL)
    lab.light({"panel": 3})

    def fight():
        machine.board(pinctrl="17 dl")
        return "keeps changing" in lab.bus.chip("panel", "Error")

    wait_until(fight, 25, 0.5)
    wait_until(lambda: lab.bus.chip("panel", "State") == "ok", 25, 0.5)
    lab.expect({"panel": 3})


@repeat
def test_resync_every_mends_a_glitch(lab):
    lab.start(boards.METER + 'resync_every = "5s"\n' + boards.PANEL)
    lab.light({"meter": 17, "panel": 3})
    for command in ("27 dl", "27 dh"):
        machine.board(pinctrl=command)
    assert lab.judge.current_ma("meter") != pytest.approx(boards.LEVELS["meter"][17])
    lab.wait_for_wires({"meter": 17, "panel": 3}, 6)
    assert lab.judge.counters["panel"].wakes == 0
