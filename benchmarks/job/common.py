"""What the benchmarks share."""

import subprocess
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager

from support import boards, machine
from support.client import Client, wait_until
from support.judge import Judge
from support.kernel_lights import Display, Leds

FIVE_PARTS = boards.PANEL + boards.METER + boards.LCD + boards.KEYS + boards.STATUS
# Debian's dbus-next loads GLib if it can. ledctld keeps it from that, so the baselines do too.
NO_GLIB = "import sys; sys.modules['gi'] = None\n"


def start(config: str) -> Client:
    machine.stop_and_clean()
    machine.write(machine.CONFIG, config)
    machine.systemctl("start")
    return Client(timeout_s=600)


@contextmanager
def start_with_kernel_lights(config: str) -> Iterator[tuple[Client, Display]]:
    """Plugs in the Touch Display and the kernel's LEDs, and then starts the daemon."""
    machine.stop_and_clean()
    judge = Judge()
    with Display(judge) as display, Leds(judge) as leds:
        display.plug()
        leds.plug(act="none")
        machine.write(machine.CONFIG, config)
        machine.systemctl("start")
        with Client(timeout_s=600) as bus:
            chips = tomllib.loads(config)["chip"]
            wait_until(lambda: all(bus.chip(chip, "State") == "ok" for chip in chips))
            yield bus, display
        machine.systemctl("stop")


def report(what: str, figure: str) -> None:
    print(f"  {what:<58} {figure}")


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[min(int(len(values) * share), len(values) - 1)]


def cpu_share(pid: int, seconds: float) -> float:
    """Of one core, in all threads, from the scheduler's own nanoseconds."""

    def used_ns() -> int:
        return sum(int(machine.read(f"{t}/schedstat").split()[0]) for t in machine.threads(pid))

    used_before_ns, start_ns = used_ns(), time.monotonic_ns()
    time.sleep(seconds)
    return (used_ns() - used_before_ns) / (time.monotonic_ns() - start_ns)


def service_cpu_us(service: str) -> int:
    """The CPU time of a system service so far, including its processes that have ended."""
    return int(machine.read(f"/sys/fs/cgroup/system.slice/{service}.service/cpu.stat").split()[1])


def wake_ups(pid: int, but_not: str = "") -> int:
    """The context switches of all its threads so far, voluntary or not, except the one named."""
    kinds = ("voluntary_ctxt_switches", "nonvoluntary_ctxt_switches")
    tasks = [task for task, name in machine.threads(pid).items() if name != but_not]
    return sum(machine.status(task, kind) for task in tasks for kind in kinds)


def round_trip_ns(bus: Client, call: bytes) -> tuple[int, int]:
    """The start and the duration. The client only writes and reads bytes, so it adds little."""
    start_ns = time.monotonic_ns()
    bus.socket.sendall(call)
    reply = bus.read_frame()
    duration_ns = time.monotonic_ns() - start_ns
    assert reply[1] == 2, "not a method return"
    return start_ns, duration_ns


def memory_mib(pid: int) -> float:
    return machine.status(f"/proc/{pid}", "VmRSS") / 1024


def report_memory(service: str, libraries: str) -> None:
    """Beside a Python that has only imported the libraries that the service needs to run."""
    program = f"{NO_GLIB}import {libraries}, systemd.daemon, systemd.journal\ninput('\\n')"
    pipe = subprocess.PIPE
    with subprocess.Popen(["python3", "-c", program], stdin=pipe, stdout=pipe) as bare:
        assert bare.stdout and bare.stdout.readline()
        floor_mib = memory_mib(bare.pid)
        bare.kill()
    mib = memory_mib(machine.pid(service))
    report(f"{service}, memory", f"{mib:.1f} MiB ({mib / floor_mib:.2f} x {floor_mib:.1f} MiB)")
