"""What an LED that breathes for ever costs."""

import time
from collections import Counter

from common import report, start
from support import boards, machine
from support.client import wait_until
from support.judge import Judge

SECONDS = 12  # a whole number of breaths, and of the daemon's periodic checks


def _used_ns(pid: int) -> Counter[str]:
    used = Counter[str]()
    for task, name in machine.threads(pid).items():
        used[name] += int(machine.read(f"{task}/schedstat").split()[0])
    return used


def breathe() -> None:
    """One LED going up and down, a second each way"""
    judge = Judge()
    for name, config, led in [
        ("CAT3647", boards.METER, "meter"),
        (
            "CAT3647, by its controller",
            boards.METER.replace("27", f'"{machine.LABEL}:27"'),
            "meter",
        ),
        ("CAT3626, by bus number", boards.STATUS, "status_a"),
        ("CAT3626, by adapter name", boards.STATUS.replace("= 0", '= "labboard-i2c"'), "status_a"),
        ("CAT3604A with PWM at 200 Hz", boards.KEYS_SOFT_PWM, "keys"),
        ("one pin, software PWM at 400 Hz", boards.PIN_SOFT, "led"),
        ("one pin, hardware PWM by number", boards.PIN_HARD, "led"),
        (
            "one pin, hardware PWM by device",
            boards.PIN_HARD.replace("pwmchip0", "fe20c000.pwm"),
            "led",
        ),
    ]:
        bus = start(config)
        wait_until(lambda bus=bus, led=led: bus.chip(led.partition("_")[0], "State") == "ok")
        bus.led(led, "Play", [[1.0, 1000], [0.01, 1000]], -1)
        time.sleep(1.5)
        pid = machine.pid()
        judge.forget()
        before, start_ns = _used_ns(pid), time.monotonic_ns()
        time.sleep(SECONDS)
        used, elapsed_ns = _used_ns(pid) - before, time.monotonic_ns() - start_ns
        threads = ", ".join(f"{thread} {ns / elapsed_ns:.2%}" for thread, ns in used.items())
        report(name, f"{used.total() / elapsed_ns:.2%} of the core ({threads})")
        judge.read()
        times_ns = [event[0] for event in (*judge.counters["meter"].rests, *judge.since("W", "P"))]
        if steps := sum(start_ns <= ns < start_ns + elapsed_ns for ns in times_ns):
            report("  levels shown", f"{steps / SECONDS:.0f} a second")
