"""How long a train takes, and how often one goes wrong under load."""

import os
import random
import signal
import threading
import time
from bisect import bisect_left
from collections.abc import Callable
from itertools import cycle, pairwise
from statistics import median

import gpiod
from gpiod.line import Direction, Value

from common import report, round_trip_ns, start
from support import boards, machine
from support.client import set_message
from support.judge import Judge
from support.noise import CHIPS, noise, random_changes

LINE = 27
TRAINS = 100
REMOVALS = 3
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


def removal() -> None:
    """The longest delay to one chip's train while a reload removes another, with systemd paused"""
    judge = Judge()
    runs = [_delays_around_a_removal(judge) for _ in range(REMOVALS)]
    phases = ("baseline: before the reload", "while the files are checked", "from the removal on")
    for number, phase in enumerate(phases):
        delays_ns = [delay_ns for run in runs for delay_ns in run[number]]
        report(phase, f"{max(delays_ns) / 1e6:.2f} ms ({len(delays_ns)} trains)")


def _delays_around_a_removal(judge: Judge) -> list[list[int]]:
    """Sets a level again and again. Returns the times from call to first edge, in each phase."""
    bus = start(boards.METER + boards.PANEL + 'brightness = "max"')
    bus.set("meter", "Level", 1)
    calls = cycle([bus.encode(set_message("meter", "Level", level)) for level in (2, 1)])
    daemon, calls_ns = machine.pid(), []

    def keep_setting(seconds: int) -> None:
        end_ns = time.monotonic_ns() + seconds * 1_000_000_000
        while time.monotonic_ns() < end_ns:
            calls_ns.append(round_trip_ns(bus, next(calls))[0])
            time.sleep(0.004)

    def edges_ns(line: int) -> list[int]:
        events = pairwise([(0, "G", 1 << line), *judge.since("G")])
        return [now[0] for before, now in events if (before[2] ^ now[2]) >> line & 1]

    machine.write(machine.CONFIG, boards.METER)
    judge.forget()
    with machine.systemd_paused():
        keep_setting(1)
        reload_ns = time.monotonic_ns()
        os.kill(daemon, signal.SIGHUP)
        keep_setting(5)
    assert bus.manager("Generation") == 2 and judge.violations() == {}
    (removal_ns,), trains_ns = edges_ns(17), edges_ns(LINE)
    phases: list[list[int]] = [[], [], []]
    for call_ns in calls_ns:
        train_ns = trains_ns[bisect_left(trains_ns, call_ns)]
        phases[bisect_left([reload_ns, removal_ns], train_ns)].append(train_ns - call_ns)
    return phases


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
