"""Runs inside the lab. With no names: all that fit this boot's number of cores."""

import os
import sys

from calls import command, kernel_set, latency, library
from companions import companions
from effects import backlight_fade, breathe, colour_fade, fade, repeated_fades
from footprint import idle, kernel_idle, pwm, startup
from one_pin import one_pin, rgb
from scaling import scaling
from trains import contention, removal, train

BENCHMARKS = {
    f.__name__: f
    for f in (
        train,
        latency,
        kernel_set,
        removal,
        idle,
        kernel_idle,
        startup,
        command,
        library,
        pwm,
        one_pin,
        rgb,
        breathe,
        colour_fade,
        fade,
        repeated_fades,
        backlight_fade,
        companions,
        scaling,
        contention,
    )
}

if unknown := set(sys.argv[1:]) - {*BENCHMARKS, "boot"}:
    sys.exit(f"unknown: {', '.join(unknown)}; valid: {', '.join(BENCHMARKS)}, boot")
for name in sys.argv[1:] or BENCHMARKS:
    if name in BENCHMARKS and (name == "contention") == (os.cpu_count() != 1):
        print(f"{name}: {BENCHMARKS[name].__doc__}")
        BENCHMARKS[name]()
