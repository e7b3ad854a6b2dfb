"""Many chips fading at once."""

import random
import subprocess
import time

from common import cpu_share, memory_mib, percentile, report, round_trip_ns, start
from support import machine
from support.client import NAME, Client, set_message, wait_until

SETS = 400


def _config(chips: int) -> str:
    """One chip more than will fade, to be set meanwhile."""
    table = '[chip.c{0}]\npart = "CAT3647"\nen_dim = {0}\nrset = 3740\n'
    return "".join(map(table.format, range(chips + 1)))


def _fade(bus: Client, pid: int, chips: int, fade_ms: int) -> str:
    for n in range(chips):
        bus.led(f"c{n}", "Play", [[1.0, fade_ms], [0.03, fade_ms]], -1)

    def trains() -> int:
        return int(bus.chip("c0", "Counters")["trains"])

    seconds = 2 * fade_ms / 1000
    time.sleep(seconds / 2)
    before = trains()
    share = cpu_share(pid, seconds)
    shown = trains() - before
    mib = memory_mib(pid)
    return (
        f"CPU {share:.1%} ({share / chips:.3%} a chip), {mib:.1f} MiB, {shown} of 60 levels shown"
    )


def scaling() -> None:
    """CAT3647s fading up and down without end"""
    rng = random.Random(1)
    machine.board(model="lab")  # a Pi's header has too few lines
    for chips in (3, 30):
        bus = start(_config(chips))
        report(f"{chips} on wires, 1 s each way", _fade(bus, machine.pid(), chips, 1000))
        times_ms = []
        for n in range(SETS):
            time.sleep(rng.uniform(0, 0.02))
            call = bus.encode(set_message(f"c{chips}", "Level", n % 31 + 1))
            times_ms.append(round_trip_ns(bus, call)[1] / 1e6)
        figures = (
            f"{name} {percentile(times_ms, share):.1f} ms"
            for name, share in (("median", 0.5), ("p99", 0.99))
        )
        report("  a Set meanwhile", ", ".join(figures))
    machine.stop_and_clean()
    for chips in (3, 30, 300):
        machine.write(machine.CONFIG, _config(chips))
        with subprocess.Popen(["ledctld", "--simulate"], stderr=subprocess.DEVNULL) as daemon:
            wait_until(lambda: bus.ask_bus("NameHasOwner", NAME), 60, 0.2)
            report(f"{chips} simulated, 10 s each way", _fade(bus, daemon.pid, chips, 10_000))
            daemon.terminate()
    machine.board(model=machine.MODEL)
