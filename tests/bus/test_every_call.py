"""Every call gets a reply, however odd the call or the text of its answer."""

import asyncio
import os
from types import SimpleNamespace

import pytest
from dbus_next import Message

from ledctld.bus.objects import Method
from ledctld.bus.replies import Replier

from support import boards
from support.client import NAME, ROOT, RefusedError, ping_message


def test_a_path_of_any_length(world):
    world.start(boards.PANEL)
    for length in (32_000, *range(32_760, 32_769), 40_000, 3_000_000):
        for sender in (None, ":1.999"):  # the bus corrects a sender, in place or at the end
            path = "/" + "a" * length
            call = Message(NAME, path, "a.b", "C", signature="s", body=["d" * 5000], sender=sender)
            words = "UnknownObject" if length == 32_000 else "LimitsExceeded.*32 KiB"
            with pytest.raises(RefusedError, match=words):
                world.bus.exchange(call)
    assert world.bus.get("panel", "Level") == 0


def test_a_call_that_the_bus_passes_and_dbus_next_cannot_read(world):
    world.start(boards.PANEL)
    frame = bytearray(world.bus.encode(call := ping_message()))
    frame[2] |= 0x80  # a flag that D-Bus has not defined yet
    world.bus.socket.sendall(frame)
    assert world.bus.read_reply().reply_serial == call.serial


def test_a_config_in_a_folder_whose_name_is_not_utf_8(world):
    (folder := world.folder / os.fsdecode(b"caf\xe9")).mkdir()
    world.config = folder / "board.toml"
    world.start(boards.PANEL)
    assert world.bus.manager("ConfigPath").endswith("caf\\udce9/board.toml")
    assert "chips: panel" in world.ledctl("--session", "doctor")
    world.ledctl("reload")


@pytest.mark.parametrize(("fate", "error"), [("cancel", "Unavailable"), ("misfit", "Failed")])
def test_a_method_that_is_cancelled_or_returns_the_wrong_type(fate, error):
    sent = []

    def send(message):
        message._marshall()
        sent.append(message.error_name)

    async def call():
        future = asyncio.get_running_loop().create_future()
        tree = SimpleNamespace(route=lambda _: (Method({}, lambda _: future, ("id", "u")), None))
        message = Message(NAME, ROOT, "a.b", "C", serial=1)
        Replier(tree).answer(SimpleNamespace(send=send), message, oversize=False)
        future.cancel() if fate == "cancel" else future.set_result(-1)
        await asyncio.sleep(0)

    asyncio.run(call())
    assert [name.rpartition(".")[2] for name in sent] == [error]
