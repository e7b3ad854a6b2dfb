"""Software PWM on one line, beside gpiozero's PWMLED on the same line."""

import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from statistics import pstdev

from common import cpu_share, report, start
from support import boards, machine
from support.judge import Judge, duty

LINE, HZ, SECONDS = 18, 400, 1
DUTIES = (0.005, 0.1, 0.5)
# lgpio is gpiozero's default on Raspberry Pi OS. The lab has no board revision for it to read.
GPIOZERO = f"""
import sys
from gpiozero import PWMLED
from gpiozero.pins.lgpio import LGPIOFactory
LGPIOFactory._get_revision = lambda self: 0xC03111
led = PWMLED({LINE}, frequency={HZ}, pin_factory=LGPIOFactory(chip=0))
for line in sys.stdin:
    led.value = float(line)
    print(flush=True)
"""


@contextmanager
def _load(hogs: int) -> Iterator[None]:
    children = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(hogs)]
    try:
        yield
    finally:
        for child in children:
            child.kill()
            child.wait()


def _measure(judge: Judge, name: str, pid: int, wanted: float) -> None:
    for state, hogs in (("idle", 0), ("under load", 2)):
        with _load(hogs):
            time.sleep(0.1)
            judge.forget()
            share = cpu_share(pid, SECONDS)
            phases = [(event[0], event[2] >> LINE & 1) for event in judge.since("G")]
        lit_us = [(after - ns) / 1000 for (ns, lit), (after, _) in pairwise(phases) if lit]
        figures = "it never lights"
        if len(lit_us) > 1:
            figures = f"duty {duty(phases):.2%}, jitter {pstdev(lit_us):.1f} us, CPU {share:.2%}"
        report(f"{name} at {wanted:.1%}, {state}", figures)


def one_pin() -> None:
    """Software PWM at 400 Hz. Jitter is the standard deviation of the on-time"""
    judge, bus = Judge(), start(boards.PIN_SOFT)
    for wanted in DUTIES:
        bus.set("led", "Brightness", wanted)
        _measure(judge, "ledctld", machine.pid(), bus.get("led", "Current") / 20)
    levels = range(1, 120, 7)  # those whose pulse may be spun out
    shares = [bus.set("led", "Level", n) or cpu_share(machine.pid(), SECONDS) for n in levels]
    report("ledctld, its costliest dim level", f"CPU {max(shares):.2%}")
    bus.set("led", "Brightness", 1.0)
    report("ledctld, fully on", f"CPU {cpu_share(machine.pid(), 10):.2%}")
    machine.stop_and_clean()
    pipe, env = subprocess.PIPE, os.environ | {"PYTHONPATH": "gpiozero"}
    with subprocess.Popen(
        ["python3", "-c", GPIOZERO], stdin=pipe, stdout=pipe, env=env, text=True
    ) as other:
        assert other.stdout
        for wanted in DUTIES:
            print(wanted, file=other.stdin, flush=True)
            assert other.stdout.readline()
            _measure(judge, "gpiozero", other.pid, wanted)
