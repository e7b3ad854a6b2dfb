"""The library across reloads, restarts and crashes of the daemon, and restarts of the bus."""

import signal
import threading

import pytest

from ledctld.client import Led, LedError, UnavailableError, registry
from ledctld.process.private_bus import private_bus

from support import boards
from support.client import LED, ROOT, led_path, wait_until
from support.daemon import World

BOTH = boards.STRIP + boards.METER


def holds_of(world):
    return world.bus.call(led_path("strip"), LED, "ListHolds")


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
        (hold,) = holds_of(here)
        here.bus.led("strip", "Release", hold["id"].value)
        restart(here)
        wait_until(lambda: here.bus.get("meter", "Level") == 9)
        here.bus.led("strip", "HoldValues", [["3", 0]], -1, 0, "another's")
    assert here.bus.get("strip", "Source") == "hold: another's"


def test_a_hung_or_stopped_daemon_gives_an_error_and_a_late_hold_is_taken_back(here, monkeypatch):
    monkeypatch.setattr(registry, "TIMEOUT_S", 2)
    here.start(BOTH)
    strip = Led("strip")
    here.daemon.send_signal(signal.SIGSTOP)
    with pytest.raises(UnavailableError, match="does not answer"), strip.hold("max"):
        pass
    here.daemon.send_signal(signal.SIGCONT)
    wait_until(lambda: strip.source == "setting")
    here.stop()
    with pytest.raises(UnavailableError, match="systemctl start ledctld"):
        strip.on()


@pytest.mark.parametrize("value", ["20mA", "20"])
def test_a_hold_above_a_new_max_current_is_taken_again_at_the_maximum(here, value):
    capped = boards.STRIP + "max_current = 10\n"
    here.start(boards.STRIP)
    with Led("strip").hold(value, reason="job"):
        here.reload(capped)
        here.stop()
        here.start(capped)
        wait_until(lambda: here.bus.get("strip", "Current") == 10)
        assert here.bus.get("strip", "Source") == "hold: job"
        with pytest.raises(LedError, match="out of range"), Led("strip").hold(value):
            pass
    wait_until(lambda: here.bus.get("strip", "Source") == "setting")


def test_a_hold_that_a_new_balance_puts_out_of_reach_keeps_its_colour(here):
    here.start(boards.STATUS_RGB)
    with Led("status").hold("20mA blue"):
        here.stop()
        here.start(boards.STATUS_RGB + "balance = [1, 1, 0.25]\n")
        wait_until(lambda: here.bus.get("status", "Current") == 8)  # a quarter of 32 mA
        pins = here.bus.call(ROOT, "org.ledctld1.Simulator", "GetChannels", "s", "status")
        assert {pin: ma for pin, ma in pins.items() if ma} == {"LEDC1": 8, "LEDC2": 8}


def test_a_hold_that_cannot_be_taken_again_is_logged(here, caplog):
    here.start(boards.STATUS_RGB)
    with Led("status").hold("20mA red"):
        here.stop()
        here.start(boards.STRIP.replace("chip.strip", "chip.status"))
        wait_until(lambda: "status cannot be held any longer" in caplog.text)
        assert "not a colour LED" in caplog.text


@pytest.mark.parametrize("event", [restart, crash])
def test_a_limit_is_set_again_without_its_fade(here, event):
    here.start(BOTH)
    strip = Led("strip")
    strip.set("20mA")
    with strip.limit("8mA", fade=3600, reason="low battery"):
        assert strip.current == 20
        event(here)
        strip.set("20mA")
        wait_until(lambda: here.bus.get("strip", "Current") == 8)
        assert strip.source == "hold: low battery"
    # The daemon shows the limit before the session's thread has read its id. If the block ends in
    # between, that thread releases the limit a moment later.
    wait_until(lambda: strip.current == 20)


def test_a_limit_above_a_new_max_current_still_applies_when_the_range_returns(here):
    here.start(boards.STRIP)
    strip = Led("strip")
    with strip.limit("20mA", reason="low battery"):
        here.stop()
        here.start(boards.STRIP + "max_current = 10\n")
        strip.set("max")
        wait_until(lambda: here.bus.get("strip", "LimitedBy") == ["low battery"])
        here.reload(boards.STRIP)
        strip.set("max")
        history = here.bus.call(ROOT, "org.ledctld1.Simulator", "GetHistory", "s", "strip")
        assert max(ma for _, ma in history) == 10
    wait_until(lambda: strip.current == 25)


def test_a_limit_that_a_rename_has_ended_is_logged(here, caplog):
    here.start(boards.STRIP)
    with Led("strip").limit("8mA"):
        here.reload(boards.STRIP + 'name = "shelf"')
        wait_until(lambda: caplog.messages)
        (message,) = caplog.messages
        assert "strip is not limited" in message and "no longer in the config" in message


def test_with_anyway_the_block_runs_and_the_hold_is_taken_when_it_can_be(here, caplog):
    def ask(member):
        return here.bus.call(ROOT, "org.ledctld1.Simulator", member, "s", "strip")

    here.start(boards.STRIP)
    strip = Led("strip")
    ask("Unplug")
    with pytest.raises(UnavailableError), strip.hold("9"):
        pass
    with strip.hold("9mA red", anyway=True):
        assert "strip is not held for now" in caplog.text and "unplugged" in caplog.text
        ask("Plug")
        wait_until(lambda: ask("GetCurrent") == 9)
    with pytest.raises(ValueError, match="is not a value"):
        strip.hold("brihgt", anyway=True)
    here.stop()
    with strip.hold("7mA", anyway=True):
        assert "does not answer" in caplog.messages[-1]
        here.start(boards.STRIP)
        wait_until(lambda: ask("GetCurrent") == 7)
    wait_until(lambda: ask("GetCurrent") == 0)
