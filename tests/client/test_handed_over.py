"""The library's holds when the daemon hands them over. No hold may be lost, or be there twice."""

import signal
import threading

import pytest

from ledctld.client import Led, registry, transport

from support import boards
from support.client import LED, ROOT, led_path, wait_until
from support.fd_store import supervised_world

STRIP = boards.STRIP + 'brightness = "25mA"\n'


@pytest.fixture
def world(tmp_path, monkeypatch):
    with supervised_world(tmp_path) as world:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", world.address)
        world.start(STRIP)
        yield world
        registry.close(world.address)


def ids(world):
    return sorted(hold["id"].value for hold in world.bus.call(led_path("strip"), LED, "ListHolds"))


def pins_ma(world):
    return world.bus.call(ROOT, "org.ledctld1.Simulator", "GetCurrent", "s", "strip")


def let_the_library_catch_up(world):
    session = registry.session_for(world.address, False)
    wait_until(lambda: session.sync(10) and session.mirror.daemon == owner(world))


def owner(world):
    return world.bus.ask_bus("GetNameOwner", "org.ledctld1")


def test_each_hold_keeps_its_id_and_still_ends_with_its_block(world):
    strip = Led("strip")
    with strip.limit("8mA"), strip.keep_awake():
        with strip.hold("3mA"):
            before = ids(world)
            for end in (world.crash, world.stop_for_restart):
                end()
                world.start(STRIP)
                let_the_library_catch_up(world)
                assert (ids(world), pins_ma(world), len(before)) == (before, 3, 3)
        assert pins_ma(world) == 8
    assert (ids(world), pins_ma(world)) == ([], 25)


def test_a_block_that_ends_while_the_daemon_is_down_ends_only_its_own_hold(world):
    strip = Led("strip")
    strip.start_limit("named", "20mA")
    with strip.limit("12mA"):
        kept = ids(world)
        with strip.hold("3mA"):
            world.crash()
        world.start(STRIP)
        wait_until(lambda: pins_ma(world) == 12)
        assert ids(world) == kept


def test_a_hold_whose_reply_is_lost_in_a_crash_is_there_once(world, monkeypatch):
    call, starter = transport.Connection.call, threading.Thread(target=world.start, args=[STRIP])

    def lose_the_first_reply(connection, request):
        reply = call(connection, request)
        if request.member != "HoldValues" or starter.ident:
            return reply
        world.crash()
        starter.start()
        return transport.Reply("org.freedesktop.DBus", "org.freedesktop.DBus.Error.NoReply", ("",))

    monkeypatch.setattr(transport.Connection, "call", lose_the_first_reply)
    monkeypatch.setattr("ledctld.client.bus.PATIENCE_S", 60)
    monkeypatch.setattr(registry, "TIMEOUT_S", 120)
    with Led("strip").hold("3mA"):
        starter.join()
        let_the_library_catch_up(world)
        assert (len(ids(world)), pins_ma(world)) == (1, 3)
    assert (ids(world), pins_ma(world)) == ([], 25)


def test_after_a_real_stop_the_hold_is_taken_again(world):
    with Led("strip").limit("8mA"):
        world.stop()
        world.start(STRIP)
        let_the_library_catch_up(world)
        assert (len(ids(world)), pins_ma(world)) == (1, 8)
    assert (ids(world), pins_ma(world)) == ([], 25)


def test_ledctl_has_its_limit_once_and_it_ends_even_if_ledctl_is_killed_during_a_restart(world):
    limiter = world.spawn("ledctl", "limit", "strip", "8mA")
    before = wait_until(lambda: ids(world))
    world.stop_for_restart()
    world.start(STRIP)
    world.ledctl("list")  # which takes longer than the other ledctl needs to react
    assert (ids(world), pins_ma(world)) == (before, 8)
    world.crash()
    limiter.send_signal(signal.SIGKILL)
    limiter.wait()
    world.start(STRIP)
    wait_until(lambda: pins_ma(world) == 25)
