import os
import signal

from ledctld.process.private_bus import private_bus

from support import boards
from support.client import NAME, Client, objects_message, wait_until
from support.daemon import World
from support.flood import flood
from support.machine import read, status


def test_a_flood_and_a_deaf_subscriber_cost_neither_the_connection_nor_memory(world):
    world.start(boards.ALL)
    tops = {led: len(levels) - 1 for led, levels in boards.LEVELS.items()}
    owner = world.bus.ask_bus("GetNameOwner", NAME)
    with Client(world.address) as deaf:
        deaf.subscribe()
        assert flood(world.address, tops, rounds=1, seed=1) == 0
        settled_kib = status(f"/proc/{world.daemon.pid}", "VmRSS")
        assert flood(world.address, tops, rounds=4, seed=2) == 0
    assert status(f"/proc/{world.daemon.pid}", "VmRSS") - settled_kib < 2048
    assert world.bus.ask_bus("GetNameOwner", NAME) == owner


def test_a_full_socket_is_waited_out(world):
    """The bus is paused with replies on their way, which stock dbus-next does not survive."""

    world.start(boards.KEYS_SOFT_PWM)
    bus_pid = world.bus.ask_bus("GetConnectionUnixProcessID", "org.freedesktop.DBus")
    world.daemon.send_signal(signal.SIGSTOP)
    callers = [Client(world.address) for _ in range(4)]
    for caller in callers:
        caller.socket.sendall(b"".join(caller.encode(objects_message()) for _ in range(100)))
        caller.ask_bus("GetId")
    os.kill(bus_pid, signal.SIGSTOP)
    try:
        world.daemon.send_signal(signal.SIGCONT)
        folder = f"/proc/{world.daemon.pid}"
        wait_until(lambda: read(f"{folder}/stat").split()[2] == "S", every_s=0.3)
    finally:
        os.kill(bus_pid, signal.SIGCONT)
    for caller in callers:
        with caller:
            assert [caller.read_reply().error_name for _ in range(100)] == [None] * 100


def test_the_service_returns_with_the_bus_and_its_lights_hold(tmp_path):
    with private_bus(str(tmp_path)) as address:
        world = World(address, tmp_path)
        world.start(boards.STRIP)
        world.bus.set("strip", "Level", 7)
        world.bus.led("strip", "Hold", [[1.0, 0]], 0, 0, "its caller goes with the bus")
    try:
        with private_bus(str(tmp_path)), Client(address) as bus:
            wait_until(lambda: bus.ask_bus("NameHasOwner", NAME))
            assert bus.get("strip", "Level") == 7
            assert bus.chip("strip", "Counters")["resyncs"] == 0
    finally:
        world.close()
