"""Boot to light, over a real reboot. It runs by itself, once in each of two boots."""

import os
import sys
import time

from common import report
from support import boards, machine
from support.client import Client
from support.judge import Judge


def reached_s(unit: str) -> float:
    return int(machine.unit("ActiveEnterTimestampMonotonic", unit)) / 1e6


with Client() as bus:
    if not os.path.exists("/rebooted"):
        machine.write("/rebooted", "")
        machine.write(machine.CONFIG, boards.PANEL)
        bus.reload()
        bus.set("panel", "Level", 3)
        machine.run("systemctl", "reboot")
        time.sleep(600)
    time.sleep(5)
    judge = Judge()
    judge.read()
    lit_s = next(ns for ns, ma in judge.counters["panel"].rests if ma) / 1e9
    marks = ", ".join(f"{unit} {reached_s(unit):.2f} s" for unit in sys.argv[2:])
    report(f"{sys.argv[1]}: from the kernel's start to light", f"{lit_s:.2f} s ({marks})")
