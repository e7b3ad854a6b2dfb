"""What only real threads can show. Events set the order; nothing here is timed."""

import asyncio
import errno
import threading
from contextlib import contextmanager
from itertools import repeat

import pytest

from ledctld.drivers import chip
from ledctld.lights import senses
from ledctld.lights.board import Board
from ledctld.sim.wires import SimWires
from ledctld.vocabulary.errors import UnavailableError
from ledctld.wires.api import ignore
from ledctld.wires.threads import ThreadWorker, Workers

from support import boards
from support.rig import Store, spec_of


class StuckBus(SimWires):
    """While `free` is clear, a transfer blocks; if `dead`, it then times out."""

    def __init__(self):
        super().__init__(Workers())
        self.free, self.blocked, self.dead = threading.Event(), threading.Event(), False
        self.free.set()

    @contextmanager
    def open_i2c(self, chip):
        if not self.free.is_set():
            self.blocked.set()
            self.free.wait()
        if self.dead:
            raise OSError(errno.ETIMEDOUT, "Connection timed out")
        with super().open_i2c(chip) as device:
            yield device


def test_a_stuck_bus_delays_no_other_chip_and_a_reload_waits_for_its_last_job():
    async def scenario():
        wires = StuckBus()
        board = Board(wires, Store())
        await board.apply(spec_of(boards.STRIP + boards.STATUS))
        while any(chip.state != "ok" for chip in board.chips.values()):
            await asyncio.sleep(0.01)
        status = board.chips["status"]
        wires.free.clear()
        stuck = board.leds["status_a"].set_level(5)
        await asyncio.to_thread(wires.blocked.wait)
        await board.leds["strip"].set_level(7)
        assert wires.sim_chips["strip"].currents_ma()["SUB1"] == 7

        retiring = asyncio.create_task(board.apply(spec_of(boards.STRIP)))
        await board.leds["strip"].set_level(0)
        assert not stuck.done() and not retiring.done()
        wires.dead = True
        wires.free.set()
        with pytest.raises(UnavailableError):
            await stuck
        await retiring
        assert "timed out; check for a short" in status.error
        assert wires.sim_chips["status"].bits == 0, "EN must darken a chip whose bus is dead"
        await board.chips["strip"].stop(None)

    asyncio.run(asyncio.wait_for(scenario(), 60))


def test_a_job_that_is_always_late_starves_no_other():
    worker, ran = ThreadWorker("test"), threading.Event()
    worker.start(repeat(-(10**9)), ignore)
    worker.start(iter([1000]), lambda _: ran.set())
    assert ran.wait(60)
    worker.close()


def test_only_the_event_loop_reads_the_local_time(monkeypatch):
    for module in (chip, senses):
        monkeypatch.setattr(module, "CHECK_INTERVAL_NS", 10_000_000)
    readers = []

    async def scenario():
        board = Board(
            SimWires(Workers()), Store(), local_time=lambda: readers.append(threading.get_ident())
        )
        night = '[auto.strip]\nnight = { from = "22:00", to = "7:00", limit = "1" }'
        await board.apply(spec_of(boards.STRIP + night))
        while len(readers) < 10:
            await asyncio.sleep(0.01)
        await board.stop(False)

    asyncio.run(asyncio.wait_for(scenario(), 60))
    assert set(readers) == {threading.get_ident()}
