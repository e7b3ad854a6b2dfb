"""Restart, reload, crash and stop."""

import ctypes
import itertools
import json
import os
import signal
import subprocess
import time

import pytest

from support import boards, machine
from support.client import Client, RefusedError, set_message, wait_until
from support.judge import keys_lit
from support.short_run import repeat, repeats

LIT = {"panel": 3, "meter": 17, "lcd_main": 9, "lcd_sub": 21, "strip": 4, "keys": 1, "status_b": 33}
NEXT = {"panel": 5, "meter": 2, "lcd_main": 20, "lcd_sub": 3, "strip": 25, "status_b": 1}
DARK = dict.fromkeys(LIT, 0)


EVENTS = {
    "restart": lambda: machine.systemctl("restart"),
    "try-restart": lambda: machine.systemctl("try-restart"),
    "reload": lambda: machine.systemctl("reload"),
    "kill -9": machine.kill_daemon,
    "kill": lambda: machine.kill_daemon(signal.SIGTERM),
    "upgrade": lambda: machine.install("upgrade.deb"),
}


# test_holds.py makes an upgrade in the short run too.
@pytest.mark.parametrize(
    "event", ["restart", "kill -9", *repeats("reload", "try-restart", "kill", "upgrade")]
)
def test_no_edge_on_a_lit_chip_and_the_count_is_still_right(lab, event):
    lab.start()
    lab.light(NEXT)  # reaches the disk at once, so that LIT does not for 5 s
    lab.light(LIT)
    before = machine.pid()
    EVENTS[event]()
    assert (machine.pid() == before) == (event == "reload")
    lab.expect(LIT)
    assert lab.judge.since(*"GWZP") == []
    for led, level in NEXT.items():
        lab.bus.set(led, "Level", level)
    lab.expect(NEXT)
    assert [counter.wakes for counter in lab.judge.counters.values()] == [0] * 5


def test_killed_in_mid_train_it_resets_that_chip_alone(lab):
    lab.start()
    lab.light(LIT)
    # A stall spins in the kernel, so the killer must outrank the pulse thread.
    machine.board(stall_line=27, stall_us=300_000, stall_after=5)
    pid = machine.pid()
    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(90))
    try:
        with Client() as other:
            other.send(set_message("meter", "Level", 18))
            time.sleep(0.1)
            os.kill(pid, signal.SIGKILL)
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    time.sleep(0.3)
    assert len(lab.judge.since("G")) == 9, "it did not die in its fifth low"
    lab.wait_for_wires(LIT)
    wakes = {led: counter.wakes for led, counter in lab.judge.counters.items() if counter.wakes}
    assert wakes == {"meter": 1}
    assert len({event[2] & ~(1 << 27) for event in lab.judge.since("G")}) == 1


@repeat
def test_a_restart_drops_the_lines_of_a_changed_wiring_and_darkens_what_is_gone(lab):
    machine.board(persist="Y", en_line=-1)
    lab.start(boards.PANEL + boards.METER + boards.STRIP + boards.STATUS_EN_TIED)
    lab.light({"panel": 3, "meter": 17, "strip": 4, "status_b": 9})
    # The meter takes the line that the panel had, and two chips leave.
    machine.write(machine.CONFIG, boards.METER.replace("= 27", "= 17") + boards.STRIP)
    machine.systemctl("restart")
    lab.expect({"strip": 4})
    assert lab.judge.counters["strip"].rests == []
    assert lab.judge.current_ma("meter") == lab.judge.current_ma("status_b") == 0
    on_17 = lab.judge.counters["panel"]
    assert (on_17.wakes, on_17.count) == (1, 31 - 17)
    assert "ledctld" not in machine.run("gpioinfo", "GPIO27").stdout


@repeat
def test_outside_systemd_it_resets_and_restores(lab, tmp_path):
    machine.board(persist="Y")
    machine.write(machine.CONFIG, boards.ALL)
    for first_run in (True, False):
        daemon = subprocess.Popen(["ledctld", "--state-dir", tmp_path])
        wait_until(lambda: lab.bus.ask_bus("NameHasOwner", "org.ledctld1"), 30, 0.2)
        if first_run:
            lab.light(LIT)
            state = tmp_path / "state.json"
            wait_until(
                lambda state=state: state.exists() and "status_b" in state.read_text(), 120, 1
            )
        lab.expect(LIT)
        daemon.send_signal(signal.SIGKILL if first_run else signal.SIGTERM)
        assert daemon.wait() == (-signal.SIGKILL if first_run else 0)
    assert lab.judge.violations() == {}
    assert [counter.wakes for counter in lab.judge.counters.values()] == [1] * 5
    assert {led: lab.judge.current_ma(led) for led in LIT} == DARK


@pytest.mark.parametrize("persist", ["Y", *repeats("N")])
def test_a_stop_obeys_on_stop(lab, persist):
    machine.board(persist=persist)
    keep = 'on_stop = "keep"'
    lcd, status = f"{boards.LCD}sub = {{ {keep} }}\n", f"{boards.STATUS}a = {{ {keep} }}\n"
    lab.start(f"{boards.PANEL}{keep}\n{boards.METER}{lcd}{boards.KEYS_EN_TIED}{status}")
    lit = {"panel": 3, "meter": 9, "lcd_main": 5, "lcd_sub": 6, "status_a": 7, "status_b": 8}
    lab.light({**lit, "keys": 1})
    machine.systemctl("stop")
    time.sleep(1)
    for led, level in (lit | {"meter": 0, "lcd_main": 0, "status_b": 0}).items():
        assert lab.judge.current_ma(led) == pytest.approx(boards.LEVELS[led][level]), led
    assert keys_lit(lab.judge.bits, en_tied=True) == []
    assert "ledctld" not in machine.run("gpioinfo", "GPIO27").stdout
    machine.systemctl("start")
    lab.expect(lit)
    assert lab.judge.counters["panel"].rests == []


@repeat
def test_a_start_trusts_nothing_that_someone_else_left_lit(lab):
    machine.board(persist="Y")
    lines = [f"{n}=1" for n in (4, 5, 17, 22, 24, 25, 27)]
    machine.run("gpioset", "--chip", "gpiochip0", "--toggle", "20us,20us,20us,20us,0", *lines)
    for register in range(4):
        machine.run("i2cset", "-y", "0", "0x66", str(register), "63")
    assert lab.judge.current_ma("status_c") == 32
    assert lab.judge.current_ma("keys") == 20
    lab.start(boards.ALL.replace('rset = "4.02k"', 'rset = "4.02k"\nbrightness = "25%"'))
    lab.expect(dict.fromkeys(boards.LEVELS, 0) | {"panel": 4})


def test_a_reload_adds_changes_and_removes_chips_and_leaves_the_rest_alone(lab):
    lab.start(boards.PANEL + boards.METER + boards.LCD + boards.STATUS)
    lab.light({"panel": 3, "meter": 31, "lcd_main": 9, "status_b": 33})
    lab.bus.subscribe()
    capped = boards.METER + 'max_current = "10mA"\n'
    added = boards.STRIP + 'brightness = "4mA"\n'
    machine.write(machine.CONFIG, boards.PANEL + capped + added + boards.STATUS)
    os.kill(machine.pid(), signal.SIGHUP)
    lab.wait_for_wires({"panel": 3, "meter": 15, "strip": 4, "status_b": 33})
    assert lab.judge.current_ma("lcd_main") == 0
    assert lab.judge.counters["panel"].rests == lab.judge.since("W") == []
    assert lab.judge.counters["meter"].wakes == 0
    told = {(m.member, m.body[0]) for _, m in lab.bus.signals if m.path == "/org/ledctld1"}
    assert ("InterfacesAdded", "/org/ledctld1/led/strip") in told
    assert ("InterfacesRemoved", "/org/ledctld1/led/lcd_main") in told


@repeat
def test_a_bad_reload_is_refused_and_the_old_configuration_runs_on(lab):
    lab.start()
    lab.light(LIT)
    machine.write(machine.CONFIG, boards.ALL.replace("en_dim", "en_dimm"))
    with pytest.raises(RefusedError, match=r'(?s)InvalidConfig.*did you mean "en_dim"'):
        lab.bus.reload()
    assert machine.systemctl("reload", check=False).returncode != 0
    machine.write(machine.CONFIG, boards.ALL + '[chip.twin]\npart="CAT3626"\ni2c="labboard-i2c"')
    with pytest.raises(RefusedError, match=r"InvalidConfig.*is also chip.status.i2c"):
        lab.bus.reload()
    assert lab.judge.since(*"GW") == []
    lab.light(NEXT)
    lab.expect(NEXT)


def test_when_the_bus_restarts_the_lights_hold_and_the_service_returns(lab):
    lab.start()
    lab.light(LIT)
    pid = machine.pid()
    machine.run("systemctl", "restart", "dbus.service")
    lab.bus = Client()
    wait_until(lambda: lab.bus.ask_bus("NameHasOwner", "org.ledctld1"))
    assert machine.pid() == pid
    lab.expect(LIT)
    assert lab.judge.since(*"GW") == []
    machine.systemctl("restart")
    assert lab.judge.since(*"GW") == []


def test_a_hung_pulse_thread_trips_the_watchdog(lab):
    lab.start()
    lab.light(LIT)
    pid = machine.pid()
    time.sleep(40)
    assert machine.pid() == pid
    (task,) = (task for task, name in machine.threads(pid).items() if name == "pulse")
    tid, seize, interrupt = int(os.path.basename(task)), 0x4206, 0x4207
    libc = ctypes.CDLL(None)
    assert libc.ptrace(seize, tid, 0, 0) == libc.ptrace(interrupt, tid, 0, 0) == 0
    while os.WIFSTOPPED(os.waitpid(tid, 0x40000000)[1]):  # __WALL; until the thread is dead
        pass
    wait_until(lambda: machine.pid() not in (0, pid), 30, 0.5)
    lab.wait_for_daemon()
    assert "Watchdog timeout" in machine.run("journalctl", "-n", "50", "-u", "ledctld").stdout
    lab.expect(LIT)
    assert lab.judge.since(*"GW") == []


def saved():
    return json.loads(machine.read(f"{machine.STATE_DIR}/state.json"))["leds"]


@repeat
def test_settings_survive_a_cold_start_0_included(lab):
    lab.start(boards.ALL.replace('rset = "4.02k"', 'rset = "4.02k"\nbrightness = "max"'))
    lab.light(LIT | {"panel": 0})
    machine.systemctl("stop")
    assert machine.unit("NFileDescriptorStore") == "2"  # no chips, and no holds
    assert saved()["panel"]["brightness"] == 0
    machine.systemctl("start")
    lab.expect(LIT | {"panel": 0})


@repeat
def test_the_disk_is_written_at_most_once_in_5_s(lab):
    lab.start(boards.METER)
    lab.bus.set("meter", "Level", 1)
    wait_until(lambda: os.path.exists(f"{machine.STATE_DIR}/state.json"))
    writes = set()
    for level in [*range(2, 26)] * 20:
        lab.bus.set("meter", "Level", level)
        writes.add(os.stat(f"{machine.STATE_DIR}/state.json").st_mtime)
        if len(writes) == 4:
            break
        time.sleep(0.5)
    assert len(writes) == 4
    assert min(b - a for a, b in itertools.pairwise(sorted(writes))) >= 4.99  # mtimes are coarse
    lab.bus.set("meter", "Level", 31)
    wait_until(lambda: saved()["meter"]["brightness"] == 1, 60, 1)


@pytest.mark.parametrize("disk", ["read-only", *repeats("full")])
def test_a_bad_disk_never_stops_the_lights(lab, disk):
    os.mkdir(machine.STATE_DIR)
    options = "size=4k,uid=ledctld,gid=ledctld,mode=755"
    machine.run("mount", "-t", "tmpfs", "-o", options, "none", machine.STATE_DIR)
    try:
        machine.write(f"{machine.STATE_DIR}/filler", "x" * 4096)
        if disk == "read-only":
            machine.run("mount", "-o", "remount,ro", machine.STATE_DIR)
        lab.start()
        lab.light(NEXT)
        time.sleep(70)
        lab.light(LIT)
        assert sum("cannot write" in line for line in lab.journal.lines()) == 1
        machine.systemctl("restart")
        lab.expect(LIT)
        assert lab.judge.since(*"GW") == []
    finally:
        machine.systemctl("stop")
        machine.run("umount", machine.STATE_DIR)


@repeat
def test_a_corrupt_state_file_is_set_aside(lab):
    lab.start()
    machine.systemctl("stop")
    machine.write(f"{machine.STATE_DIR}/state.json", '{"version": 1, "leds": {"pan')
    machine.systemctl("start")
    lab.light(LIT)
    lab.expect(LIT)
    assert machine.read(f"{machine.STATE_DIR}/state.json.aside-1").endswith('"pan')
    assert sum("is corrupt" in line for line in lab.journal.lines()) == 1
