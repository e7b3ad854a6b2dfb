"""The library in signal handlers, finalizers, an ending Python, forks, gevent and many threads."""

import gc
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ledctld.client import Led, LedError, apply_scene, registry
from ledctld.process.private_bus import private_bus

from support import boards
from support.client import wait_until

START = """
import atexit, gc, os, signal, sys, threading, time
from ledctld.client import Led
"""
LAMP = """
class Lamp:
    def __init__(self):
        self.led = Led("strip")
        self.led.on()
    def __del__(self):
        with self.led.hold("3"):
            self.led.brightness = 0.5
        self.led.enabled = False
        self.led.off()
"""
ENDINGS = {
    "global": LAMP + "lamp = Lamp()",
    "global in a cycle": LAMP + "lamp = Lamp(); lamp.me = lamp",
    "global with a callback": LAMP + "lamp = Lamp(); lamp.led.when_changed = lamp.__eq__",
    "global beside busy threads": LAMP
    + """
def busy():
    while True:
        Led("meter").toggle()
for _ in range(20):
    threading.Thread(target=busy, daemon=True).start()
Lamp().led.on()
time.sleep(0.1)
Led("strip").on()
atexit.register(Led("strip").off)
""",
    "first use in atexit": """
@atexit.register
def end():
    with Led("strip").hold("3"):
        Led("strip").off()
""",
    "signal handler": """
led, count = Led("strip"), 0
def handler(*_):
    global count
    led.off()
    if (count := count + 1) == 200:
        sys.exit()
    signal.setitimer(signal.ITIMER_REAL, 0.0001 * (1 + count % 30))
signal.signal(signal.SIGALRM, handler)
handler()
while True:
    led.toggle()
""",
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_light_is_off_when_the_program_has_ended(here, ending):
    here.start(boards.STRIP + 'brightness = "max"\n' + boards.METER)
    assert here.run(sys.executable, "-c", START + ENDINGS[ending]).stderr == ""
    wait_until(lambda: here.bus.get("strip", "Level") == 0)


def test_a_finalizer_may_run_on_the_librarys_own_thread(running):
    class Lamp:
        def __del__(self):
            with strip.hold("3"):
                strip.level = 9
            seen.append((threading.get_native_id(), strip.wait(), strip.level))

    strip, seen = Led("strip"), []
    strip.when_changed = id
    session = strip._session()
    gc.disable()
    try:
        lamp = Lamp()
        lamp.me = lamp
        del lamp
        session.listeners.add(lambda _: seen or gc.collect())
        running.bus.set("strip", "Level", 1)
        assert wait_until(lambda: seen) == [(session._thread_id, True, 9)]
    finally:
        gc.enable()


def test_300_threads_share_a_few_connections(running):
    strip, barrier = Led("strip"), threading.Barrier(300)
    before = len(running.bus.ask_bus("ListNames"))
    with ThreadPoolExecutor(300) as pool:
        list(pool.map(lambda _: (barrier.wait(), strip.toggle(), strip.toggle()), range(300)))
    assert running.bus.get("strip", "Level") == 0 and running.bus.get("strip", "Brightness") == 1
    wait_until(lambda: len(running.bus.ask_bus("ListNames")) - before <= 8)


def test_idle_callbacks_share_two_threads(running):
    before, seen = len(os.listdir("/proc/self/task")), []
    every = [Led("strip") for _ in range(200)]
    for led in every:
        led.when_changed = seen.append
    every[0].on()
    wait_until(lambda: len(seen) >= 200 and len(os.listdir("/proc/self/task")) <= before + 2)


@pytest.mark.parametrize("first", ["", "from gevent import monkey; monkey.patch_all()"])
def test_a_fork_inside_a_hold(running, first):
    program = """
led = Led("strip")
led.when_changed = id
with led.hold("max"):
    led.blink(count=1, period=0.02)
    assert led.wait()
    if not os.fork():
        print(led.when_changed, led.source, flush=True)
    os.read(0, 1)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    parent = running.spawn(sys.executable, "-c", first + START + program, **pipes)
    assert parent.stdout.readline() == "None hold: -c\n"
    parent.kill()
    wait_until(lambda: running.bus.get("strip", "Source") == "setting")


def test_other_greenlets_run_during_a_wait(running):
    program = """
import gevent
led = Led("strip")
led.blink()
gevent.spawn_later(0.05, led.stop)
print(led.wait(30))
"""
    patch = "from gevent import monkey; monkey.patch_all()"
    assert running.run(sys.executable, "-c", patch + START + program).stdout == "True\n"


def test_a_wait_on_a_hung_daemon_ends_with_its_own_timeout(running, monkeypatch):
    monkeypatch.setattr(registry, "TIMEOUT_S", 3600)
    strip = Led("strip")
    running.daemon.send_signal(signal.SIGSTOP)
    assert strip.wait(0.3) is False


def test_a_read_in_flight_and_a_first_call_wait_for_a_restart(here, monkeypatch):
    monkeypatch.setattr("ledctld.client.bus.PATIENCE_S", 60)
    monkeypatch.setattr(registry, "TIMEOUT_S", 120)
    config = boards.STRIP + 'brightness = "9"\n[scene.same]\nstrip = "9"'
    here.start(config)
    strip = Led("strip")
    here.daemon.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor() as pool:
        read = pool.submit(lambda: strip.level)
        wait_until(lambda: strip._session().bus.pool._calling)
        here.crash()
        registry._sessions.clear()  # as in a new program, or after a fork
        scene = pool.submit(apply_scene, "same")
        here.start(config)
        assert (read.result(), scene.result()) == (9, None)


def test_an_address_is_read_as_the_specification_says(tmp_path, monkeypatch):
    (folder := tmp_path / "é, a;b").mkdir()
    with private_bus(folder) as address:
        assert "%c3%a9" in address
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none;{address},guid=0")
        monkeypatch.setattr(registry, "TIMEOUT_S", 1)
        with pytest.raises(LedError, match="ledctld is not running"):  # so the bus has answered
            Led("strip")
        registry.close(os.environ["DBUS_SYSTEM_BUS_ADDRESS"])
