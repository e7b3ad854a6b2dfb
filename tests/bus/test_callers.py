"""Holds that are tied to a caller end with it, however it goes."""

import signal

from dbus_next import Message

from ledctld.process.private_bus import private_bus

from support import boards
from support.client import LED, NAME, Client, led_path, wait_until
from support.daemon import World
from support.virtual_bus import VirtualBus


def test_a_caller_that_left_before_its_call_was_delivered(rig):
    """As dbus-broker does with a call that starts the service: no signal tells of the leaving."""
    board = rig(boards.STRIP)
    bus = VirtualBus(board)
    for client, value in ((":1.1", 0.2), (":1.9", 1.0)):
        body = [[[value, 0]], 0, 0, "alarm"]
        hold = Message(NAME, led_path("strip"), LED, "Hold", signature="a(du)ius", body=body)
        board.do(bus.post, hold, client)
    board.wait(10)
    assert board.current_ma("strip") == 5


def test_a_restart_of_the_bus(tmp_path):
    with private_bus(tmp_path) as address:
        world = World(address, tmp_path)
        world.start(boards.STRIP + boards.PANEL)
        world.bus.led("strip", "Hold", [[1.0, 0]], 0, 0, "tied")
        world.bus.led("panel", "Hold", [[1.0, 0]], 0, 600_000, "timed")
        world.daemon.send_signal(signal.SIGSTOP)  # or the dying bus could still tell it who left
    try:
        with private_bus(tmp_path):
            world.daemon.send_signal(signal.SIGCONT)
            world.bus = Client(address)
            wait_until(world.running)
            sources = [world.bus.get(led, "Source") for led in ("strip", "panel")]
            assert sources == ["setting", "hold: timed"]
    finally:
        world.close()
