"""The library across reloads, restarts and crashes of the daemon, and restarts of the bus."""

import signal
import threading

import pytest

from ledctld.client import Led, LedError, registry
from ledctld.process.private_bus import private_bus

from support import boards
from support.client import wait_until
from support.daemon import World

BOTH = boards.STRIP + boards.METER


def restart(world):
    world.stop()
    world.start(BOTH)


def crash(world):
    world.crash()
    world.start(BOTH)


def remove_and_add(world):
    world.reload(boards.METER)
    world.reload(BOTH)


@pytest.mark.parametrize("event", [restart, crash, remove_and_add])
def test_holds_and_callbacks_go_on(here, event):
    here.start(BOTH)
    strip, meter, seen = Led("strip"), Led("meter"), []
    meter.when_changed = lambda led: seen.append(led.level)
    with strip.hold("9", reason="job"), strip.keep_awake("film"):
        for level in (5, 6):
            event(here)
            wait_until(lambda: here.bus.get("strip", "Level") == 9)
            wait_until(lambda: here.bus.get("strip", "KeptAwakeBy") == ["film"])
            here.bus.set("meter", "Level", level)
            wait_until(lambda level=level: seen[-1:] == [level])
    assert (strip.source, here.bus.get("strip", "KeptAwakeBy")) == ("setting", [])


def test_a_restart_of_the_bus(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address := f"unix:path={tmp_path}/bus")
    seen = []
    with private_bus(tmp_path):
        first = World(address, tmp_path)
        first.start(BOTH)
        strip = Led("strip")
        strip.when_changed = lambda led: seen.append(led.level)
        hold = strip.hold("9")
        hold.__enter__()
    try:
        with private_bus(tmp_path):
            second = World(address, tmp_path)
            wait_until(lambda: second.running() and second.bus.get("strip", "Level") == 9)
            strip.level = 4
            hold.__exit__(None, None, None)
            wait_until(lambda: seen[-1:] == [4])
            registry.close(address)
            second.close()
    finally:
        first.close()


def test_no_call_fails_during_reloads_that_replace_its_chip(here):
    here.start(BOTH)
    strip, reloads = Led("strip"), [BOTH + f"pulse_us = {n}" for n in (2, 3, 4)]
    meter = Led("meter")
    reloading = threading.Thread(target=lambda: [here.reload(config) for config in reloads])
    reloading.start()
    level = 0
    while reloading.is_alive():
        strip.level = meter.level = level = level % 25 + 1
    assert (strip.level, meter.level) == (level, level)


def test_a_hold_that_someone_has_released_stays_released_and_ends_no_other(here):
    here.start(BOTH)
    with Led("strip").hold("9"), Led("meter").hold("9"):
        here.bus.led("strip", "Release", 1)
        restart(here)
        wait_until(lambda: here.bus.get("meter", "Level") == 9)
        here.bus.led("strip", "HoldValues", [["3", 0]], -1, 0, "another's")
    assert here.bus.get("strip", "Source") == "hold: another's"


def test_a_hung_or_stopped_daemon_gives_an_error_and_a_late_hold_is_taken_back(here, monkeypatch):
    monkeypatch.setattr(registry, "TIMEOUT_S", 2)
    here.start(BOTH)
    strip = Led("strip")
    here.daemon.send_signal(signal.SIGSTOP)
    with pytest.raises(LedError, match="does not answer"), strip.hold("max"):
        pass
    here.daemon.send_signal(signal.SIGCONT)
    wait_until(lambda: strip.source == "setting")
    here.stop()
    with pytest.raises(LedError, match="systemctl start ledctld"):
        strip.on()
