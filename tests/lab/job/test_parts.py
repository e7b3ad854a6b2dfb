"""The built-in siblings and a described part, judged by their sources' own figures."""

import random
import re
import subprocess
import time
from itertools import pairwise

import pytest

from support import boards, eyes, judge, machine
from support.short_run import repeat, repeats

XY_MA = [20, 15, 10, 5, 2.5]


@pytest.fixture
def fit(lab):
    def fit(*figures, **options):
        lab.judge.counters["x"] = judge.one_pin(26, *figures, **options)
        return lab.judge.counters["x"]

    yield fit
    del lab.judge.counters["x"]


def walk(lab, currents_ma):
    """Each current three times, in random order and often straight from dark."""
    targets = [*currents_ma * 3, *[0] * 10]
    random.Random(1).shuffle(targets)
    for current_ma in targets:
        lab.bus.set("x", "Current", float(current_ma))
        assert lab.judge.current_ma("x") == pytest.approx(current_ma)
    assert lab.judge.violations() == {}


@pytest.mark.parametrize("part", ["AW9364", *repeats(*sorted(boards.SIBLINGS.keys() - {"AW9364"}))])
@repeat
def test_a_built_in_sibling(lab, fit, part):
    keys, channels, currents_ma, *times = boards.SIBLINGS[part]
    lab.start(boards.one_pin(part, keys))
    fit(currents_ma, *times)
    assert len(lab.bus.get("x", "Channels")) == channels
    walk(lab, currents_ma)
    lab.bus.set("x", "Level", 1)
    machine.board(stall_line=26, stall_us=times[2] + 50, stall_after=2)
    lab.bus.set("x", "Level", 2)
    assert lab.judge.current_ma("x") == pytest.approx(sorted(filter(None, currents_ma))[1])
    assert lab.bus.chip("x", "Counters")["overruns"] == 1


def test_a_described_part_that_does_not_wrap_gets_every_promise(lab, fit):
    config = boards.XY3000.replace("true", "false") + boards.one_pin("XY3000")
    lab.start(config)
    chip = fit(XY_MA, 20, 0.5, 500, 2.5, wraps=False)
    walk(lab, XY_MA)
    lab.light({"x": 1})
    lab.bus.led("x", "Fade", 0.75, 500)
    time.sleep(1)
    assert (lab.judge.current_ma("x"), chip.wakes) == (15, 1)

    lab.judge.forget()
    machine.systemctl("restart")
    lab.bus.set("x", "Current", 10.0)
    assert len(lab.judge.since("G")) == 2 and chip.current_ma() == 10

    lab.reconfigure(config.replace("setup_us = 20", "setup_us = 30"))
    assert (lab.judge.current_ma("x"), chip.wakes) == (10, 1)
    machine.write(machine.CONFIG, "")  # the next daemon knows the part only from the hand-over
    machine.systemctl("restart")
    assert lab.judge.current_ma("x") == 0 and lab.judge.violations() == {}


def verify(lab, chip):
    """Answers each question from the wires alone, and returns the report."""
    pipe, seen = subprocess.PIPE, []
    with subprocess.Popen(
        ["ledctl", "verify", "x"], stdin=pipe, stdout=pipe, stderr=pipe, text=True
    ) as run:
        for line in run.stderr:
            if line.startswith("  showing"):
                time.sleep(0.05)
                lab.judge.read()
                seen.append({"LED1": chip.current_ma()})
            elif "[y/n/r]" in line:
                print("ny"[eyes.answer(line, seen)], file=run.stdin, flush=True)
                seen = []
            elif "Press Enter" in line:
                print(file=run.stdin, flush=True)
        report = run.stdout.read()
    assert run.returncode == ("FAILED" in report), report
    return report


def test_verify_takes_a_miscounting_chip_from_its_failure_to_its_cure(lab, fit):
    config = boards.one_pin("CAT3647", "rset = 3740")
    lab.start(config)
    chip = fit(boards.LEVELS["meter"][::-1], 40, 0.2, 100, 1.5)
    chip.deaf_below_ns = 4000
    lab.bus.set("x", "Level", 5)
    assert lab.judge.current_ma("x") != boards.LEVELS["meter"][5]
    (cure,) = re.findall(r"cure: `(.*)` in the chip's table", verify(lab, chip))
    lab.reconfigure(config + cure)
    assert lab.judge.current_ma("x") == boards.LEVELS["meter"][5]
    assert "0 failed" in verify(lab, chip)
    assert lab.judge.current_ma("x") == boards.LEVELS["meter"][5]


@repeat
def test_verify_keeps_to_the_datasheet_and_to_max_current_and_puts_all_back(lab, fit):
    lab.start(boards.one_pin("CAT3648", "rset = 3750\nmax_current = 5"))
    chip = fit(*boards.SIBLINGS["CAT3648"][2:])
    lab.light({"x": 4})
    assert "ok     it wraps after 32 steps" in verify(lab, chip)
    assert lab.judge.current_ma("x") == pytest.approx(20 * 4 / 31)
    seen_ma = [ma for (ns, ma), (after, _) in pairwise(chip.rests) if after - ns > 5_000_000]
    assert 4 < max(seen_ma) <= 5 and lab.judge.violations() == {}
