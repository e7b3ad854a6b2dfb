"""A client repeats a refused call because the daemon says so, whatever the words of the refusal."""

import threading

import jeepney
import pytest
from dbus_next import MessageType
from jeepney.io.blocking import open_dbus_connection

from ledctld.client.bus import Bus
from ledctld.client.calls import Client, hold_call
from ledctld.client.kept_hold import KeptHold
from ledctld.client.session import Session
from ledctld.vocabulary.errors import BusyError, LedError

from support import boards
from support.client import NAME, ROOT, set_message, wait_until
from support.virtual_bus import VirtualBus

UNAVAILABLE = "org.ledctld1.Error.Unavailable"


def refuse_once(connection, text, sends_signal):
    """Acts as a daemon that refuses the first call and accepts the second."""
    calls = (m for m in iter(connection.receive, None) if m.header.message_type.value == 1)
    call = next(calls)
    if sends_signal:
        manager = jeepney.DBusAddress(ROOT, interface=f"{NAME}.Manager")
        signal = jeepney.new_signal(manager, "TryAgain", "u", (call.header.serial,))
        sender = call.header.fields[jeepney.HeaderFields.sender]
        signal.header.fields[jeepney.HeaderFields.destination] = sender
        connection.send(signal)
    connection.send(jeepney.new_error(call, UNAVAILABLE, "s", (text,)))
    connection.send(jeepney.new_method_return(next(calls)))


@pytest.mark.parametrize(("text", "retries"), [("un instant", True), ("try again shortly", False)])
def test_the_signal_decides_and_not_the_text(world, text, retries):
    with open_dbus_connection(world.address) as connection:
        connection.send_and_get_reply(jeepney.message_bus.RequestName(NAME))
        daemon = threading.Thread(target=refuse_once, args=(connection, text, retries))
        daemon.start()
        client = Client(Bus(False, world.address))
        if not retries:
            with pytest.raises(LedError, match=text):
                client.wake("panel")
        client.wake("panel")
        daemon.join()
        client.bus.pool.close()


def test_a_passing_refusal_follows_the_signal_and_a_lasting_one_does_not(rig):
    board = rig(boards.PANEL + boards.METER)
    bus = VirtualBus(board)
    sent = []
    bus.send = sent.append
    board.do(board.board.chips["panel"].drain)
    board.sim_chip("meter").unplug()
    board.wait(5000)
    sent.clear()
    serials = [board.do(bus.post, set_message(led, "Level", 1)) for led in ("panel", "meter")]
    signal, passing, lasting = sent
    assert (signal.message_type, signal.member) == (MessageType.SIGNAL, "TryAgain")
    assert (signal.destination, signal.body) == (":1.1", serials[:1])
    assert passing.error_name == lasting.error_name == UNAVAILABLE
    assert "try again" in passing.body[0] and "unplugged" in lasting.body[0]


def test_a_stopping_daemon_takes_no_new_hold(rig):
    board = rig(boards.PANEL)
    board.do(board.board.holds.close, False)
    with pytest.raises(BusyError):
        board.hold("panel", [("max", 0)])


def test_a_hold_that_a_leaving_daemon_has_granted_is_taken_again(world):
    session = Session(Bus(False, world.address))
    with open_dbus_connection(world.address) as connection:
        connection.send_and_get_reply(jeepney.message_bus.RequestName(NAME))
        session.want(KeptHold("strip", hold_call("strip", [("9", 0)], "alarm", 0)))
        call = next(m for m in iter(connection.receive, None) if m.header.message_type.value == 1)
        connection.send_and_get_reply(jeepney.message_bus.ReleaseName(NAME))
        connection.send(jeepney.new_method_return(call, "u", (1,)))
    world.start(boards.STRIP)
    wait_until(lambda: world.bus.get("strip", "Level") == 9)
    session.close()
