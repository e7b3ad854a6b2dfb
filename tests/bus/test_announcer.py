"""The pace of PropertiesChanged, on the virtual clock."""

import pytest

from support import boards
from support.virtual_bus import VirtualBus


@pytest.fixture
def heard(rig):
    board = rig(boards.STATUS_RGB + boards.METER)
    signals = []

    def send(message):
        if message.member != "PropertiesChanged":
            return
        values = {name: variant.value for name, variant in message.body[1].items()}
        signals.append((board.loop.time(), message.path.rpartition("/")[2], values))

    board.bus = VirtualBus(board)
    board.bus.send = send
    return board, signals


def test_at_most_30_a_second_for_each_object_and_the_last_one_always(heard):
    board, signals = heard
    for n in range(1, 1001):
        board.ask("status", "set_color", (1.0, n / 1000, 0.0))
        board.ask("status", "set_brightness", n / 1000)
        board.wait(2)
    board.wait(100)
    times = [time for time, _, _ in signals]
    assert min(later - time for time, later in zip(times, times[30:], strict=False)) > 1
    last = {name: value for _, _, values in signals for name, value in values.items()}
    assert last == {
        "Brightness": 1,
        "LastBrightness": 1,
        "ShownBrightness": 1,
        "Level": 64,
        "Current": 32,
        "Color": [1, 1, 0],
        "ShownColor": [1, 1, 0],
        "On": True,
        "DarkReason": "",
        "LitChannels": ["LEDA1", "LEDA2", "LEDB1", "LEDB2"],
    }


def test_a_value_that_came_and_went_is_still_announced(heard):
    board, signals = heard
    for level in (1, 2, 1):
        board.ask("meter", "set_level", level)
        board.wait(1)
    board.wait(100)
    assert [values["Level"] for _, _, values in signals] == [1, 1]


def test_a_congested_bus_gets_only_the_newest_afterwards(heard):
    board, signals = heard
    board.bus.congested = True
    board.ask("meter", "fade", 1.0, 1000)
    board.wait(2000)
    assert signals == []
    board.bus.congested = False
    board.wait(100)
    assert [values["Level"] for _, _, values in signals] == [31]


def test_a_fault_is_announced_on_the_chip_and_its_led(heard):
    board, signals = heard
    board.ask("meter", "set_level", 5)
    board.sim_chip("meter").unplug()
    board.wait(4100)
    last = {name: value for _, _, values in signals for name, value in values.items()}
    assert (last["State"], last["Level"]) == ("missing", 0) and "unplugged" in last["Error"]
    assert (last["On"], last["DarkReason"]) == (False, "chip")


def test_a_change_of_source_alone_is_announced(heard):
    board, signals = heard
    board.hold("meter", [(0.0, 0)], ms=100)
    board.wait(200)
    board.ask("meter", "play", [(0.0, 100)], 1)
    board.wait(200)
    sources = ["hold: test", "setting", "pattern", "setting"]
    assert [values["Source"] for _, _, values in signals if "Source" in values] == sources
