"""How long a train takes, and how often one goes wrong under load."""

import os
import random
import threading
import time
from collections.abc import Callable
from itertools import pairwise
from statistics import median

import gpiod
from gpiod.line import Direction, Value

from common import report, start
from support import boards, machine
from support.judge import Judge
from support.noise import CHIPS, noise, random_changes

LINE = 27
TRAINS = 100
CHANGES, PYTHON_CHANGES = 10_000, 500


def _request() -> gpiod.LineRequest:
    settings = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value.ACTIVE)
    return gpiod.request_lines("/dev/gpiochip0", {LINE: settings})


def _python_pulses(request: gpiod.LineRequest, pulses: int) -> None:
    set_value, low, high = request.set_value, Value.INACTIVE, Value.ACTIVE
    for _ in range(pulses):
        set_value(LINE, low)
        set_value(LINE, high)


def _python_loop() -> None:
    with _request() as request:
        for _ in range(TRAINS):
            time.sleep(0.005)
            _python_pulses(request, 31)
        time.sleep(0.005)


def _gpioset() -> None:
    periods = ",".join(["20ms", *["1us"] * 61] * 20 + ["20ms", "0"])
    machine.run("gpioset", "--toggle", periods, f"GPIO{LINE}=1")


def _measure(judge: Judge, send: Callable[[], object]) -> tuple[float, int]:
    """The median time in us from a train's first edge to its last, and the shortest phase in ns."""
    judge.forget()
    send()
    times = [event[0] for event in judge.since("G")]
    cuts = [0, *(n for n in range(1, len(times)) if times[n] - times[n - 1] > 4e6), len(times)]
    trains = [times[a:b] for a, b in pairwise(cuts) if b - a == 62]
    assert len(trains) >= 15, "the trains were not found in the wire log"
    shortest_ns = min(b - a for train in trains for a, b in pairwise(train))
    return median(train[-1] - train[0] for train in trains) / 1000, shortest_ns


def train() -> None:
    """A train of 31 pulses, first edge to last, median"""
    judge = Judge()
    for model in ("pi4", "pi5"):
        machine.board(model=model)
        print(f" as a {model}")
        _train_on_this_board(judge)
    machine.board(model=machine.MODEL)


def _train_on_this_board(judge: Judge) -> None:
    bus = start(boards.METER)

    def ledctld() -> None:
        for n in range(TRAINS):
            time.sleep(0.005)
            bus.set("meter", "Level", n % 31 + 1)  # one level up is 31 pulses

    ours_us, shortest_ns = _measure(judge, ledctld)
    assert judge.violations() == {}
    machine.stop_and_clean()
    report("ledctld", f"{ours_us:.1f} us (shortest phase {shortest_ns} ns)")
    for name, send in [
        ("C loop", lambda: machine.run("./bare_loop", str(LINE), str(TRAINS))),
        ("Python gpiod loop", _python_loop),
        ("gpioset --toggle", _gpioset),
    ]:
        theirs_us, shortest_ns = _measure(judge, send)
        ratios = (
            f"ledctld takes {ours_us / theirs_us:.2f} x, is {theirs_us / ours_us:.1f} x as fast"
        )
        report(name, f"{theirs_us:.1f} us (shortest phase {shortest_ns} ns; {ratios})")


def contention() -> None:
    """Wrong final levels, on two cores with a busy interpreter"""
    judge = Judge()
    bus = start(boards.ALL)
    with noise():
        wrong, refused = random_changes(bus, judge, CHANGES)
    counters = [bus.chip(chip, "Counters") for chip in CHIPS]
    overruns = sum(each["overruns"] for each in counters)
    report("ledctld", f"{wrong} of {CHANGES} ({refused} refused; {overruns} overruns replayed)")
    machine.stop_and_clean()
    report("Python loop in a SCHED_FIFO thread", f"{_python_wrong(judge)} of {PYTHON_CHANGES}")


def _python_wrong(judge: Judge) -> int:
    """Each change starts from a clean reset, so that one mistake is counted once."""
    rng, verdicts = random.Random(7), []

    def send() -> None:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(60))
        with _request() as request:
            for _ in range(PYTHON_CHANGES):
                for value in (Value.INACTIVE, Value.ACTIVE):
                    request.set_value(LINE, value)
                    time.sleep(0.002)
                _python_pulses(request, pulses := rng.randint(1, 31))
                judge.forget()
                verdicts.append(judge.counters["meter"].count != pulses)

    sender = threading.Thread(target=send)
    sender.start()
    while sender.is_alive():  # the busy interpreter
        pass
    assert len(verdicts) == PYTHON_CHANGES
    return sum(verdicts)
