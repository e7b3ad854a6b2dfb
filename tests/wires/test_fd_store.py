"""The real wires and threads, with a systemd that does not answer until the test lets it."""

import asyncio
import fcntl
import os
import struct
import threading

from ledctld.lights.board import Board
from ledctld.wires import gpio
from ledctld.wires.linux import LinuxWires
from ledctld.wires.threads import Workers

from support import boards
from support.rig import Store, spec_of

SET_VALUES = 0xC010B40F


class SlowSystemd:
    def __init__(self):
        self.is_asked, self.may_answer = threading.Event(), threading.Event()
        self.kept, self.threads = set(), set()

    def keep_lines(self, chip, lines_fd, state_fd):
        self.threads.add(threading.current_thread().name)
        self.kept.add(chip)

    def drop_lines(self, chip):
        self.threads.add(threading.current_thread().name)
        self.is_asked.set()
        self.may_answer.wait(60)
        self.kept.remove(chip)

    def take_lines(self, chip):
        return None


def pin(name, line):
    return boards.PIN.replace("chip.led", f"chip.{name}").replace("GPIO18", f"GPIO{line}")


def test_only_the_successor_of_a_removed_chip_waits_for_systemd(monkeypatch):
    systemd, fds, levels, kept_at_request = SlowSystemd(), {}, {}, {}

    def request(_wires, chip):
        kept_at_request[chip.name] = set(systemd.kept)
        fds[chip.name] = os.eventfd(0)
        return fds[chip.name]

    def ioctl(fd, number, argument):
        if number == SET_VALUES:
            levels[fd] = struct.unpack("QQ", argument)[0]
        return struct.pack("QQ", levels.get(fd, 0), 1)

    monkeypatch.setattr(LinuxWires, "_request", request)
    monkeypatch.setattr(gpio, "controller_traits", lambda _: gpio.ControllerTraits(False, (1,)))
    monkeypatch.setattr(fcntl, "ioctl", ioctl)

    async def scenario():
        board = Board(LinuxWires(Workers(), systemd), Store())
        await board.apply(spec_of(pin("stays", 17) + pin("goes", 18)))
        while any(chip.state != "ok" for chip in board.chips.values()):
            await asyncio.sleep(0.01)
        assert systemd.kept == {"stays", "goes"}
        reload = asyncio.create_task(board.apply(spec_of(pin("stays", 17) + pin("heir", 18))))
        await asyncio.to_thread(systemd.is_asked.wait, 60)
        await board.leds["stays"].set_brightness(1.0)
        assert (levels[fds["stays"]], reload.done(), "goes" in systemd.kept) == (1, False, True)
        systemd.may_answer.set()
        await reload
        await board.stop(True)

    asyncio.run(asyncio.wait_for(scenario(), 50))
    assert kept_at_request["heir"] == {"stays"} and systemd.kept == {"stays", "heir"}
    assert systemd.threads == {"fd-store"}
