"""What an LED that breathes for ever costs, and what a colour fade costs."""

import time
from collections import Counter

from common import cpu_share, report, start, wake_ups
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


def colour_fade() -> None:
    """A colour LED fading between two colours, beside the same fade in one colour"""
    for name, config, led in [
        ("three pins, software PWM at 400 Hz", boards.PIN_RGB_SOFT, "led"),
        ("CAT3626", boards.STATUS_RGB, "status"),
    ]:
        bus = start(config + "gamma = 2.2\n")
        pid = machine.pid()
        for kind, bright in (("one colour", "100% red"), ("two colours", "100% #0080ff")):
            bus.led(led, "PlayValues", [[bright, 1000], ["20% red", 1000]], -1)
            time.sleep(1.5)
            report(f"{name}, {kind}, 1 s each way", f"{cpu_share(pid, SECONDS):.2%} of the core")
        bus.led(led, "Change", "1% red", 0)
        bus.led(led, "Change", "100% orange", 1_800_000)
        time.sleep(10)  # until the setting is on disk
        before = wake_ups(pid, but_not="pulse-pwm")
        time.sleep(SECONDS)
        woke = wake_ups(pid, but_not="pulse-pwm") - before
        report(f"{name}, a fade of 30 minutes", f"{woke / SECONDS:.1f} wake-ups a second")
