"""Runs inside the lab. With no names: all that fit this boot's number of cores."""

import os
import sys

from calls import command, latency
from footprint import idle, pwm, startup
from scaling import scaling
from trains import contention, train

BENCHMARKS = {
    f.__name__: f for f in (train, latency, idle, startup, command, pwm, scaling, contention)
}

for name in sys.argv[1:] or BENCHMARKS:
    if (name == "contention") == (os.cpu_count() != 1):
        print(f"{name}: {BENCHMARKS[name].__doc__}")
        BENCHMARKS[name]()
