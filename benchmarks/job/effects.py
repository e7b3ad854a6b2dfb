"""What an LED that breathes for ever costs, and what a colour fade costs."""

import time
from collections import Counter
from collections.abc import Callable
from statistics import median

from dbus_next import Message

from common import (
    cpu_share,
    report,
    round_trip_ns,
    service_cpu_us,
    start,
    start_with_kernel_lights,
    wake_ups,
)
from support import boards, machine
from support.client import LED, NAME, led_path, wait_until
from support.judge import Judge
from support.kernel_lights import SCREEN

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


def fade() -> None:
    """One fade of the setting, which lasts as long as the measurement"""
    for name, config, led, first, last in [
        ("CAT3647", boards.METER, "meter", "1", "max"),
        ("one pin, hardware PWM", boards.PIN_HARD, "led", "1", "max"),
        ("CAT3626, between two colours", boards.STATUS_RGB, "status", "max red", "max blue"),
    ]:
        bus = start(config)
        bus.led(led, "Change", first, 0)
        time.sleep(6)  # until the setting is on disk
        pid = machine.pid()
        bus.led(led, "Change", last, SECONDS * 1000)
        report(name, f"{cpu_share(pid, SECONDS):.3%} of the core")


def repeated_fades() -> None:
    """30 requests a second to one CAT3647, with a fade of 1 s and without"""
    bus, rate = start(boards.METER), 30
    pid = machine.pid()
    # Both go up and down through the levels every 4 s.
    targets = {
        "a slider": lambda n: f"{5 + 95 * abs(n % 120 - 60) / 60:.1f}%",
        "the same target for 2 s": lambda n: ("5%", "100%")[n // 60 % 2],
    }
    for name, target in targets.items():
        for fade_ms in (0, 1000):
            bodies = [[target(n), fade_ms] for n in range(rate * SECONDS)]
            calls = [
                bus.encode(Message(NAME, led_path("meter"), LED, "Change", signature="su", body=b))
                for b in bodies
            ]
            before, start_s, times_us = _used_ns(pid), time.monotonic(), []
            for n, call in enumerate(calls, 1):
                times_us.append(round_trip_ns(bus, call)[1] / 1000)
                time.sleep(max(0, start_s + n / rate - time.monotonic()))
            share = (_used_ns(pid) - before).total() / 1e9 / (time.monotonic() - start_s)
            report(
                f"{name}, {'with' if fade_ms else 'without'} a fade",
                f"{share:.2%} of the core, median reply {median(times_us):.0f} us",
            )


def backlight_fade() -> None:
    """The Touch Display going up and down, beside a bare loop that writes 50 times a second"""

    def measure(name: str, during: Callable[[], None]) -> None:
        services = ("ledctld", "systemd-udevd")
        writes, before = len(display.history()), [service_cpu_us(each) for each in services]
        systemd_before, start_s = _used_ns(1), time.monotonic()
        during()
        elapsed_s = time.monotonic() - start_s
        ours, udevd = (
            (service_cpu_us(service) - used_us) / 1e6 / elapsed_s
            for service, used_us in zip(services, before, strict=True)
        )
        systemd = (_used_ns(1) - systemd_before).total() / 1e9 / elapsed_s
        report(
            f"{name}, {(len(display.history()) - writes) / elapsed_s:.0f} writes a second",
            f"ledctld {ours:.2%}, udevd {udevd:.2%}, systemd {systemd:.2%} of the core",
        )

    def bare_loop() -> None:
        start_s = time.monotonic()
        for n in range(1, 50 * SECONDS + 1):
            display.write(5 + 5 * abs(n % 100 - 50))
            time.sleep(max(0, start_s + n / 50 - time.monotonic()))

    with start_with_kernel_lights(SCREEN) as (bus, display):
        display.history()  # reading the events of earlier benchmarks takes seconds
        for name, ms in (("a second each way", 1000), ("a minute each way", 60_000)):
            bus.led("screen", "Play", [[0.01, ms], [1.0, ms]], -1)
            time.sleep(1.5)
            measure(name, lambda: time.sleep(SECONDS))
        machine.write(machine.CONFIG, "")  # or the daemon would follow the loop's writes
        bus.reload()
        measure("the bare loop", bare_loop)
