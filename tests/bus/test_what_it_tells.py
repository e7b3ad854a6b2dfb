"""The daemon says when a hold has ended and when a reload is whole, so that no client guesses."""

from support import boards
from support.client import ROOT, Client, led_path, wait_until

BOTH = boards.STRIP + boards.METER


def heard(bus):
    bus.ask_bus("GetId")  # reads what has come
    return [message for _, message in bus.signals]


def test_hold_ended_is_sent_however_a_hold_ends(world):
    def hold(client, led="strip", ms=0):
        return client.led(led, "HoldValues", [["max", 0]], 0, ms, "test")

    def expect(led, hold_id, why):
        wanted.append((led_path(led), [hold_id, why]))
        wait_until(
            lambda: [(m.path, m.body) for m in heard(bus) if m.member == "HoldEnded"] == wanted
        )

    world.start(BOTH)
    bus, wanted = world.bus, []
    bus.subscribe()
    bus.led("strip", "Release", released := hold(bus))
    expect("strip", released, "released")
    expect("strip", hold(bus, ms=20), "expired")
    with Client(world.address) as caller:
        tied = hold(caller)
    expect("strip", tied, "caller left")
    removed, kept = hold(bus, "meter"), hold(bus)
    world.reload(boards.STRIP + "gamma = 2")
    expect("meter", removed, "reload")
    trial = bus.led("strip", "ShowTrial", 2, {}, ["all"])
    world.reload(boards.STRIP)
    expect("strip", trial, "reload")
    world.stop()
    expect("strip", kept, "stop")


def test_generation_is_the_last_word_of_each_reload_and_comes_before_its_reply(world):
    world.start(BOTH)
    world.bus.subscribe()
    configs = [boards.LCD + boards.METER + "gamma = 2", boards.STATUS + boards.STRIP, BOTH]
    for generation, config in enumerate(configs, 2):
        world.bus.signals.clear()
        world.reload(config)
        *others, last = (message for _, message in world.bus.signals)
        assert (last.path, last.body[1]["Generation"].value) == (ROOT, generation)
        assert {"InterfacesAdded", "InterfacesRemoved"} <= {other.member for other in others}
