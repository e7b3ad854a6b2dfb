"""Boot to light, over real reboots. It runs by itself, once in each boot."""

import json
import os
import statistics
import sys
import time

from common import report
from support import boards, machine
from support.client import Client
from support.judge import Judge

BOOTS = 9  # single boots differ by up to 0.3 s
SAMPLES = "/boots.json"


def measure_s(units: list[str]) -> dict[str, float]:
    time.sleep(5)
    judge = Judge()
    judge.read()
    times_s = {"light": next(ns for ns, ma in judge.counters["panel"].rests if ma) / 1e9}
    for unit in units:
        times_s[unit] = int(machine.unit("ActiveEnterTimestampMonotonic", unit)) / 1e6
    return times_s


units = sys.argv[1:]
boots = []
if os.path.exists(SAMPLES):
    boots = [*json.loads(machine.read(SAMPLES)), measure_s(units)]
else:
    with Client() as bus:
        machine.write(machine.CONFIG, boards.PANEL)
        bus.reload()
        bus.set("panel", "Level", 3)
if len(boots) < BOOTS:
    machine.write(SAMPLES, json.dumps(boots))
    machine.run("systemctl", "reboot")
    time.sleep(600)
for mark in ("light", *units):
    times_s = [boot[mark] for boot in boots]
    spread = f"{min(times_s):.2f} to {max(times_s):.2f}"
    report(f"to {mark}", f"{statistics.median(times_s):.2f} s ({spread})")
