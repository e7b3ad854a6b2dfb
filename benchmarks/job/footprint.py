"""What the daemon costs when nobody calls it."""

import os
import socket
import subprocess
import tempfile
import time
from statistics import median

from common import (
    FIVE_PARTS,
    NO_GLIB,
    cpu_share,
    report,
    report_memory,
    start,
    start_with_kernel_lights,
    wake_ups,
)
from support import boards, machine
from support.kernel_lights import ACT, SCREEN

LIT = ("panel", "meter", "lcd_main", "lcd_sub", "keys", "status_a", "status_b", "status_c")
RUNS = 5
IDLE_S = 120

# A bare `import pydantic` loads next to nothing until a name is asked of it.
IMPORTS = """
import gpiod, smbus2, dbus_next.aio, systemd.daemon, systemd.journal, time
from pydantic import BaseModel
systemd.daemon.notify("READY=1")
time.sleep(60)
"""


def idle() -> None:
    """Idle, all five parts steadily lit"""
    bus = start(FIVE_PARTS)
    for led in LIT:
        bus.set(led, "Brightness", 0.5)
    pid = machine.pid()
    time.sleep(10)  # until the settings are on disk

    before = wake_ups(pid)
    share = cpu_share(pid, IDLE_S)
    report("wake-ups in all threads", f"{(wake_ups(pid) - before) / IDLE_S:.2f} a second")
    report("CPU", f"{share:.3%} of the core")


def kernel_idle() -> None:
    """Idle, with one steadily lit LED"""
    for name, config, led in [
        ("baseline: a CAT3647", boards.METER, "meter"),
        ("a backlight", SCREEN, "screen"),
        ("a kernel LED", ACT, "act"),
    ]:
        with start_with_kernel_lights(config) as (bus, _):
            bus.set(led, "Brightness", 0.9)
            pid = machine.pid()
            time.sleep(10)  # until the setting is on disk
            before = wake_ups(pid)
            time.sleep(IDLE_S)
            report(name, f"{(wake_ups(pid) - before) / IDLE_S:.2f} wake-ups a second")


def _until_ready_ms(*command: str) -> tuple[float, float]:
    """Returns the time from exec to READY=1: of a first start, and the median of later ones."""
    runs = []
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify,
    ):
        notify.bind(f"{folder}/notify")
        env = os.environ | {
            "NOTIFY_SOCKET": f"{folder}/notify",
            "STATE_DIRECTORY": folder,
            "RUNTIME_DIRECTORY": folder,
        }
        for _ in range(1 + RUNS):
            start_ns = time.monotonic_ns()
            with subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) as child:
                while notify.recv(4096) != b"READY=1":
                    pass
                runs.append((time.monotonic_ns() - start_ns) / 1e6)
                time.sleep(0.2)
                child.kill()
    return runs[0], median(runs[1:])


def startup() -> None:
    """Start to ready, with all five parts; and memory after 500 calls and a reload"""
    bus = start(FIVE_PARTS)
    for n in range(500):
        bus.set(LIT[n % len(LIT)], "Brightness", n % 7 / 6)
    bus.objects()
    machine.write(machine.CONFIG, FIVE_PARTS + "a.gamma = 2")
    start_ns = time.monotonic_ns()
    bus.reload()
    report("a reload", f"{(time.monotonic_ns() - start_ns) / 1e6:.0f} ms")
    report_memory("ledctld", "gpiod, smbus2, dbus_next.aio")
    machine.stop_and_clean()
    _, base_ms = _until_ready_ms("python3", "-c", NO_GLIB + IMPORTS)
    report("a Python that imports the dependencies", f"{base_ms:.0f} ms")
    for config, ms in zip(("a new", "an unchanged"), _until_ready_ms("ledctld"), strict=True):
        report(f"ledctld, with {config} config", f"{ms:.0f} ms ({ms / base_ms:.2f} x)")


def pwm() -> None:
    """Software PWM at half brightness"""
    for name, config, led in [
        ("CAT3604A at 200 Hz", boards.KEYS_SOFT_PWM, "keys"),
        ("CAT3626 through RegEn at 100 Hz", boards.STATUS_RGB_PWM, "status"),
    ]:
        start(config).set(led, "Brightness", 0.5)
        report(name, f"{cpu_share(machine.pid(), 10):.2%} of the core")
