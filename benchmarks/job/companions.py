"""What ledctld-auto and ledctld-mqtt cost, and how fast a key or a touch reaches the wires."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from statistics import median

from evdev import ecodes

from ledctld import client

from common import report, report_memory, start, wake_ups
from support import boards, machine, senses
from support.broker import Broker
from support.client import LED, NAME, led_path, wait_until
from support.judge import Judge

RUNS = 15
IDLE_S = 60
AUTO = '[auto.strip]\nsensor = "lablight"\nkeys = true\nidle = [["2s", "2mA"], ["1h", "off"]]\n'


def companions() -> None:
    """From an input event to the first edge, median; and each service at rest"""
    judge = Judge()

    def to_edge(what: str, pause_s: float, act: Callable[[int], int]) -> None:
        times_ms = []
        for run in range(RUNS):
            time.sleep(pause_s)
            judge.forget()
            start_ns = act(run)
            time.sleep(0.1)
            times_ms.append((judge.since("G")[0][0] - start_ns) / 1e6)
        report(what, f"{median(times_ms):.1f} ms (longest {max(times_ms):.1f})")

    def command(*words: str) -> int:
        start_ns = time.monotonic_ns()
        subprocess.run(words, check=True)
        return start_ns

    def wake(led: "client.Led") -> int:
        start_ns = time.monotonic_ns()
        led.wake()
        return start_ns

    machine.run("modprobe", "labsensor")
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(folder) as broker,
        senses.keyboard() as keys,
        senses.touch_screen() as screen,
    ):
        bus = start(boards.STRIP + 'brightness = "10mA"\n')
        steps, codes = ("+5%", "5%-"), (ecodes.KEY_BRIGHTNESSUP, ecodes.KEY_BRIGHTNESSDOWN)
        change = ("busctl", "call", NAME, led_path("strip"), LED, "Change", "su")
        to_edge("busctl call ... Change", 0.2, lambda n: command(*change, steps[n % 2], "0"))
        to_edge("ledctl set", 0.2, lambda n: command("ledctl", "set", "strip", steps[n % 2]))
        mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}'
        machine.write(machine.CONFIG, boards.STRIP + AUTO + mqtt)
        bus.reload()
        wait_until(lambda: broker.available("strip"))
        time.sleep(2)
        senses.emit(keys, ecodes.KEY_A, 1, 0)
        to_edge("a brightness key", 0.2, lambda n: senses.emit(keys, codes[n % 2], 1, 0))
        to_edge("a touch, when dimmed", 3.5, lambda _: senses.emit(screen, ecodes.BTN_TOUCH, 1, 0))
        strip = client.Led("strip")
        to_edge("Led.wake(), when dimmed", 3.5, lambda _: wake(strip))
        at_rest = AUTO.replace('"2s"', '"30s"')  # as in the manual
        machine.write(machine.CONFIG, f"{boards.STRIP}gamma = 2\n{at_rest}{mqtt}")
        bus.reload()
        time.sleep(40)
        pids = {service: machine.pid(service) for service in ("ledctld-auto", "ledctld-mqtt")}
        before = {service: wake_ups(pid) for service, pid in pids.items()}
        time.sleep(IDLE_S)
        for service, pid in pids.items():
            rate = (wake_ups(pid) - before[service]) / IDLE_S
            report(service, f"{rate:.2f} wake-ups a second")
        report_memory("ledctld-auto", "jeepney.io.blocking, evdev")
        report_memory("ledctld-mqtt", "jeepney.io.blocking, paho.mqtt.client")
        machine.run("systemctl", "stop", *pids)
