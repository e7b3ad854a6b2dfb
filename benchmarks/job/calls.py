"""What a call over D-Bus costs."""

import os
import random
import subprocess
import time
from bisect import bisect_left
from collections.abc import Callable
from statistics import median

from jeepney import DBusAddress, new_method_call
from jeepney.io.blocking import open_dbus_connection
from smbus2 import SMBus

from ledctld.client import Led

from common import (
    FIVE_PARTS,
    NO_GLIB,
    percentile,
    report,
    round_trip_ns,
    start,
    start_with_kernel_lights,
)
from support import boards, machine
from support.client import LED, NAME, led_path, ping_message, set_message
from support.judge import Judge
from support.kernel_lights import ACT, SCREEN

CALLS = 1000
RUNS = 7


def latency() -> None:
    """Setting Level to another lit level (CAT3604A: on and off), to the reply"""
    judge, bus, rng = Judge(), start(FIVE_PARTS), random.Random(1)
    ping = bus.encode(ping_message())
    pings = [round_trip_ns(bus, ping)[1] / 1000 for _ in range(CALLS)]
    report("Peer.Ping", f"median {median(pings):.0f} us, p99 {percentile(pings, 0.99):.0f} us")
    for led in ("panel", "meter", "lcd_main", "keys", "status_a"):
        levels = range(led != "keys", len(boards.LEVELS[led]))
        bus.set(led, "Level", level := levels[-1])
        calls = []
        for _ in range(CALLS):
            level = rng.choice([other for other in levels if other != level])
            calls.append(bus.encode(set_message(led, "Level", level)))
        judge.forget()
        trips = [round_trip_ns(bus, call) for call in calls]
        edges = [event[0] for event in judge.since("G", "W")]
        to_edge = [edges[bisect_left(edges, ns)] - ns for ns, _ in trips]
        times = [duration_ns / 1000 for _, duration_ns in trips]
        report(
            f"{led} ({bus.chip(led.split('_')[0], 'Part')})",
            f"median {median(times):.0f} us ({median(times) / median(pings):.2f} x), "
            f"p99 {percentile(times, 0.99):.0f} us, to first edge {median(to_edge) / 1000:.0f} us",
        )
    with SMBus(0) as i2c:
        start_ns = time.monotonic_ns()
        for _ in range(100):
            i2c.write_byte_data(0x66, 2, 0)
            i2c.read_byte_data(0x66, 2)
    least_us = median(pings) + (time.monotonic_ns() - start_ns) / 1e5
    report(
        "  a ping, and a bare smbus2 write and read",
        f"{least_us:.0f} us (the Set takes {median(times) / least_us:.2f} x)",
    )
    judge.forget()
    bus.set("status_a", "Level", level % 64 + 1)
    report("I2C transfers for one change of current", " ".join(e[1] for e in judge.since(*"WRN")))


def run_ms(*command: str) -> float:
    """The median time of a command. A "{}" in it stands for a level, which differs in each run."""
    times = []
    for run in range(RUNS):
        words = [word.replace("{}", str(100 + run)) for word in command]
        start_ns = time.monotonic_ns()
        subprocess.run(words, check=True, capture_output=True)
        times.append((time.monotonic_ns() - start_ns) / 1e6)
    return median(times)


def kernel_set() -> None:
    """Setting a kernel light's Level, beside a ping and a bare write to sysfs, median"""

    def paced_us(action: Callable[[int], object]) -> float:
        """Leaves udevd the time to handle each write's event before the next."""
        times = []
        for n in range(CALLS // 5):
            time.sleep(0.06)
            start_ns = time.monotonic_ns()
            action(n % 2)
            times.append((time.monotonic_ns() - start_ns) / 1000)
        return median(times)

    def compare(led: str, folder: str, levels: tuple[int, int]) -> None:
        calls = [bus.encode(set_message(led, "Level", level)) for level in levels]
        ping = bus.encode(ping_message())
        ours_us = paced_us(lambda n: round_trip_ns(bus, calls[n]))
        # The daemon must not see the bare writes, or it would follow or repair them.
        machine.write(machine.CONFIG, "")
        bus.reload()
        with open(f"{folder}/brightness", "wb", buffering=0) as file:

            def write_and_ping(n: int) -> None:
                os.pwrite(file.fileno(), b"%d" % levels[n], 0)
                round_trip_ns(bus, ping)

            # In one stretch, so that udevd's work on the write's event delays both sides alike.
            least_us = paced_us(write_and_ping)
        report(f"{led}: a bare write and a ping", f"{least_us:.0f} us")
        report(f"{led}: Set", f"{ours_us:.0f} us ({ours_us / least_us:.2f} x)")

    with start_with_kernel_lights(ACT) as (bus, _):
        compare("act", "/sys/class/leds/ACT", (0, 1))
    with start_with_kernel_lights(SCREEN) as (bus, display):
        ours_ms = run_ms("ledctl", "set", "screen", "{}")
        change = ("call", NAME, led_path("screen"), LED, "Change", "su", "{}", "0")
        busctl_ms = run_ms("busctl", *change)
        compare("screen", display.folder, (100, 200))
        theirs_ms = run_ms("brightnessctl", "--class=backlight", "set", "{}")
    report("the commands: brightnessctl set", f"{theirs_ms:.1f} ms")
    report("  busctl call ... Change", f"{busctl_ms:.1f} ms")
    report("  ledctl set", f"{ours_ms:.1f} ms")


def command() -> None:
    """A whole command, median"""
    start(FIVE_PARTS)
    baseline_ms = run_ms("python3", "-c", NO_GLIB + "import dbus_next.aio")
    report("python3 -c 'import dbus_next.aio', without GLib", f"{baseline_ms:.0f} ms")
    for words in ("ledctl set meter 50%", "ledctl get meter"):
        ours_ms = run_ms(*words.split())
        report(words, f"{ours_ms:.0f} ms ({ours_ms / baseline_ms:.2f} x)")


def library() -> None:
    """Led.set, beside the same call on a bare blocking jeepney connection, median"""
    start(boards.METER)
    led, meter = Led("meter"), DBusAddress(led_path("meter"), NAME, LED)

    def median_us(change: Callable[[str], object]) -> float:
        times = []
        for n in range(CALLS):
            start_ns = time.monotonic_ns()
            change(f"{n % 31 + 1}")
            times.append((time.monotonic_ns() - start_ns) / 1000)
        return median(times)

    with open_dbus_connection("SYSTEM") as bare:
        bare_us = median_us(
            lambda value: bare.send_and_get_reply(
                new_method_call(meter, "Change", "su", (value, 0))
            )
        )
    report("jeepney", f"{bare_us:.0f} us")
    report("Led.set", f"{(ours_us := median_us(led.set)):.0f} us ({ours_us / bare_us:.2f} x)")
