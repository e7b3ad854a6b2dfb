"""Software PWM on one line and on three, beside gpiozero's PWMLED and RGBLED."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from statistics import pstdev

from common import cpu_share, report, start
from support import boards, machine
from support.judge import Judge, duty

LINE, RGB_LINES, HZ = 18, (17, 27, 22), 400
# The CPU is read over three of the daemon's periodic checks. In less time, one check would either
# be missed or count several times over.
WIRE_LOG_S, CPU_S = 1, 12
COLORS = ((0.1, 0.5, 0.9), (0.02, 0.25, 0.25))
DUTIES = (0.005, 0.1, 0.5)
# lgpio is gpiozero's default on Raspberry Pi OS. The lab has no board revision for it to read.
GPIOZERO = """
import sys
from gpiozero import PWMLED, RGBLED
from gpiozero.pins.lgpio import LGPIOFactory
LGPIOFactory._get_revision = lambda self: 0xC03111
led = {led}, pin_factory=LGPIOFactory(chip=0))
for each in getattr(led, "_leds", [led]):
    each.frequency = {hz}
for line in sys.stdin:
    led.value = eval(line)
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


def _measure(judge: Judge, name: str, pid: int, duties: Mapping[int, float]) -> None:
    """Reports each line's duty and jitter, and the CPU of all."""
    for state, hogs in (("idle", 0), ("under load", 2)):
        with _load(hogs):
            time.sleep(0.1)
            judge.forget()
            time.sleep(WIRE_LOG_S)
            events = judge.since("G")
            share = cpu_share(pid, CPU_S)
        for line, wanted in duties.items():
            levels = [(event[0], event[2] >> line & 1) for event in events]
            phases = [now for before, now in pairwise(levels) if now[1] != before[1]]
            lit_us = [(after - ns) / 1000 for (ns, lit), (after, _) in pairwise(phases) if lit]
            figures = "it never lights"
            if len(lit_us) > 1:
                figures = (
                    f"duty {duty(phases):.2%}, jitter {pstdev(lit_us):.1f} us, CPU {share:.2%}"
                )
            report(f"{name} at {wanted:.1%}, {state}", figures)


@contextmanager
def _gpiozero(led: str) -> Iterator[Callable[[object], int]]:
    """Yields a function that sets the LED's value, and returns the pid."""
    machine.stop_and_clean()
    pipe, env = subprocess.PIPE, os.environ | {"PYTHONPATH": "gpiozero"}
    command = ["python3", "-c", GPIOZERO.format(led=led.removesuffix(")"), hz=HZ)]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=env, text=True) as other:

        def set_value(value: object) -> int:
            print(value, file=other.stdin, flush=True)
            assert other.stdout and other.stdout.readline()
            return other.pid

        yield set_value


def one_pin() -> None:
    """Software PWM at 400 Hz. Jitter is the standard deviation of the on-time"""
    judge, bus = Judge(), start(boards.PIN_SOFT)
    for wanted in DUTIES:
        bus.set("led", "Brightness", wanted)
        _measure(judge, "ledctld", machine.pid(), {LINE: bus.get("led", "Current") / 20})
    levels = range(1, 120, 7)  # those whose pulse may be spun out
    shares = [bus.set("led", "Level", n) or cpu_share(machine.pid(), 1) for n in levels]
    report("ledctld, its costliest dim level", f"CPU {max(shares):.2%}")
    bus.set("led", "Brightness", 1.0)
    report("ledctld, fully on", f"CPU {cpu_share(machine.pid(), 10):.2%}")
    with _gpiozero(f"PWMLED({LINE})") as set_value:
        for wanted in DUTIES:
            _measure(judge, "gpiozero", set_value(wanted), {LINE: wanted})


def rgb() -> None:
    """Software PWM at 400 Hz on three lines. The CPU is that of all three"""
    judge, bus = Judge(), start(boards.PIN_RGB_SOFT)
    for color in COLORS:
        bus.led("led", "Change", "max " + ",".join(str(round(255 * x)) for x in color), 0)
        _measure(judge, "ledctld", machine.pid(), dict(zip(RGB_LINES, color, strict=True)))
    with _gpiozero(f"RGBLED{RGB_LINES}") as set_value:
        for color in COLORS:
            _measure(judge, "gpiozero", set_value(color), dict(zip(RGB_LINES, color, strict=True)))
