"""`when_changed` runs in an ordinary environment, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from ledctld.client import Led, leds, session
from ledctld.client.bus import Bus
from ledctld.client.transport import Connection
from ledctld.testing import simulator

from support import boards
from support.client import wait_until

START = """
import os, signal, socket, sys, threading, time
from ledctld.client import Led
led = Led("strip")
"""


def count(kind):
    return len(os.listdir(f"/proc/self/{kind}"))


def test_a_child_process_of_a_callback_can_be_terminated(running):
    strip, children = Led("strip"), []
    strip.when_changed = lambda _: children or children.append(subprocess.Popen(["sleep", "60"]))
    strip.on()
    with wait_until(lambda: children)[0] as child:
        child.terminate()
        assert child.wait(30) == -signal.SIGTERM


def test_a_callback_blocks_the_signals_that_its_program_blocks(running):
    program = """
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
def report(_):
    print(*map(int, signal.pthread_sigmask(signal.SIG_BLOCK, [])))
    led.when_changed = None
    os.kill(os.getpid(), signal.SIGUSR1)
led.when_changed = report
led.on()
signal.sigwait([signal.SIGUSR1])
"""
    assert running.run(sys.executable, "-c", START + program).stdout == f"{signal.SIGUSR1:d}\n"


def test_under_gevent_a_callback_that_sleeps_or_uses_a_socket_leaks_nothing(running):
    program = """
seen = []
def work(led):
    time.sleep(0.001)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.send(b".")
        ours.recv(1)
    seen.append(led.level)
led.when_changed = work
before = len(os.listdir("/proc/self/fd"))
for level in range(1, 21):
    led.level = level
    while level not in seen or len(os.listdir("/proc/self/task")) > 3:
        time.sleep(0.005)
print(len(os.listdir("/proc/self/fd")) - before)
"""
    patch = "from gevent import monkey; monkey.patch_all()"
    done = running.run(sys.executable, "-c", patch + START + program)
    assert done.stderr == "" and int(done.stdout) <= 1  # a callback's own connection


@pytest.mark.parametrize("reuses_the_numbers", [False, True])
def test_a_forked_child_that_closed_its_descriptors_can_leave_a_hold(
    running, tmp_path, reuses_the_numbers
):
    program = f"""
import gc
with led.hold("max", reason="job"):
    if child := os.fork():
        print(os.waitpid(child, 0)[1], led.source)
    else:
        os.closerange(3, 100)
        files = [open({str(tmp_path / "file")!r}, "ab") for _ in range({20 * reuses_the_numbers})]
if not child:
    del led
    gc.collect()
    for file in files:
        assert not os.fstat(file.fileno()).st_size
"""
    done = running.run(sys.executable, "-W", "ignore::DeprecationWarning", "-c", START + program)
    assert (done.stdout, done.stderr) == ("0 hold: job\n", "")


def test_each_new_callback_reads_only_its_own_led(here, monkeypatch):
    chip = '[chip.l{n}]\npart = "PWM"\nfull_scale = "4mA"\npin = "GPIO{n}"\n'
    here.start("".join(chip.format(n=n) for n in range(4, 14)))
    every, members, send = leds(), [], Connection.send

    def record(connection, call, *timeout):
        members.append(call.member)
        return send(connection, call, *timeout)

    monkeypatch.setattr(Connection, "send", record)
    seen = set()
    for led in every:
        led.when_changed = seen.add
    assert members.count("GetManagedObjects") == 1
    every[-1].on()
    wait_until(lambda: every[-1] in seen)


def test_a_simulator_with_a_callback_leaves_no_descriptor_or_thread():
    descriptors, threads = count("fd"), count("task")
    with simulator(boards.STRIP):
        strip, seen = Led("strip"), []
        strip.when_changed = lambda led: seen.append(led.level)
        strip.on()
        wait_until(lambda: seen)
    assert strip.when_changed is None
    assert count("fd") <= descriptors
    wait_until(lambda: count("task") <= threads)


def test_busy_callbacks_share_one_wait_at_exit(running):
    """The wait for the first callback uses up the time, so the other seven get none."""
    program = """
from ledctld.client import callbacks
entered, wait = threading.Semaphore(0), callbacks.Callback.wait_until_idle
def record(callback, timeout_s):
    print(timeout_s > 0)
    wait(callback, timeout_s)
callbacks.Callback.wait_until_idle, callbacks._EXIT_WAIT_S = record, 0.3
every = [Led("strip") for _ in range(8)]
for each in every:
    each.when_changed = lambda _: (entered.release(), time.sleep(3600))
led.on()
for each in every:
    entered.acquire()
"""
    waited = running.run(sys.executable, "-c", START + program).stdout.split()
    assert waited[1:] == ["False"] * 7


def test_a_callback_is_called_when_python_starts_no_more_threads(running):
    """Python 3.12.0 to 3.12.2 refuse new threads once the main thread has ended."""
    program = """
called = threading.Event()
led.when_changed = lambda _: called.set()
def refuse(_):
    raise RuntimeError("can't create new thread at interpreter shutdown")
def later():
    threading.main_thread().join()
    led.on()
    print(called.wait(30))
threading.Thread(target=later).start()
threading.Thread.start = refuse
"""
    assert running.run(sys.executable, "-c", START + program).stdout == "True\n"


def test_closing_a_session_ends_a_thread_that_is_waiting_for_the_bus(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_RETRY_S", 3600)
    lost = session.Session(Bus(False, f"unix:path={tmp_path}/none"))
    sleep, is_sleeping = lost._sleep, threading.Event()
    monkeypatch.setattr(lost, "_sleep", lambda *given: (is_sleeping.set(), sleep(*given)))
    lost.sync(0)
    assert is_sleeping.wait(30)
    lost.close()
    wait_until(lambda: not os.path.exists(f"/proc/self/task/{lost._thread_id}"))
