"""Holds, limits and fades outlive the daemon. The callers know only D-Bus, and never ask twice."""

import os
import signal
import time

import pytest

from support import boards, machine
from support.client import Client, wait_until

SETTINGS = {"strip": 25, "meter": 31, "lcd_main": 20, "panel": 1, "status_b": 3}
SHOWN = {"strip": 5, "meter": 8, "lcd_main": 7, "panel": 5, "status_b": 40}


def test_no_pin_moves_and_each_still_ends_with_its_caller(lab):
    lab.start()
    lab.light(SETTINGS)
    with Client() as stays, Client() as leaves:
        stays.subscribe()
        limit = stays.led("strip", "HoldLimit", "5mA", 0, "battery")
        ids = [limit, stays.led("panel", "HoldValues", [["5", 0]], 0, 0, "busy")]
        ids.append(leaves.led("status_b", "HoldValues", [["40", 0]], 0, 0, "alarm"))
        with Client() as script:
            ids.append(script.led("meter", "LimitNamed", "hot", "8", 0))
            ids.append(script.led("lcd_main", "HoldNamed", "update", [["7", 0]], 0, 0))
        lab.expect(SHOWN)
        lab.judge.forget()
        for event in (
            lambda: machine.systemctl("restart"),
            machine.kill_daemon,
            lambda: machine.install("upgrade.deb"),
        ):
            before = machine.pid()
            event()
            time.sleep(2)
            assert machine.pid() != before
            lab.expect(SHOWN)
            assert lab.judge.since(*"GWZP") == []
        assert stays.led("strip", "KeepAwake", "a new id") not in ids
        assert "HoldEnded" not in [message.member for _, message in stays.signals]

        # systemd waits a second before it starts the next daemon.
        os.kill(machine.pid(), signal.SIGKILL)
        leaves.close()
        lab.wait_for_wires(SHOWN | {"status_b": 3})
        assert lab.judge.since("G") == []
        stays.led("strip", "Release", limit)
        lab.expect({"strip": 25, "panel": 5})
    lab.wait_for_wires({"panel": 1, "meter": 8, "lcd_main": 7})
    lab.bus.led("meter", "ReleaseNamed", "hot")
    lab.expect({"meter": 31})

    machine.systemctl("stop")
    machine.systemctl("start")
    lab.expect(SETTINGS)


def test_a_fade_and_a_timed_hold_go_on_and_end_on_time(lab):
    lab.start()
    lab.light({"strip": 1, "panel": 1})
    start_ns = time.monotonic_ns()
    lab.bus.led("strip", "Change", "max", 120_000)
    lab.bus.led("panel", "HoldValues", [["5", 0]], 0, 90_000, "timed")
    time.sleep(20)
    machine.systemctl("restart")
    time.sleep(20)
    machine.kill_daemon()
    wait_until(lambda: lab.judge.current_ma("strip") == 25, 100, 5)

    steps = lab.judge.counters["strip"].rests
    assert [ma for _, ma in steps] == list(range(2, 26))
    assert (steps[-1][0] - start_ns) / 1e9 == pytest.approx(120, abs=0.1)
    (_, held_ma), (ended_ns, set_ma) = lab.judge.counters["panel"].rests
    assert [held_ma, set_ma] == pytest.approx([boards.LEVELS["panel"][n] for n in (5, 1)])
    assert (ended_ns - start_ns) / 1e9 == pytest.approx(90, abs=0.1)
