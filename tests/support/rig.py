"""The real lights and drivers on simulated chips, on a virtual clock and one thread."""

import asyncio
import math
import os
import selectors
import tomllib
from unittest import mock

from ledctld.bus.server import Server
from ledctld.config.loader import read_documents
from ledctld.lights import night
from ledctld.lights.board import Board
from ledctld.lights.player import Player
from ledctld.service.handed_over_holds import HandedOverHolds
from ledctld.service.record_log import RecordLog
from ledctld.service.restart_memory import SharedPanels
from ledctld.service.saved_settings import SavedSettings
from ledctld.sim.families.i2c import Cat3626
from ledctld.sim.wires import SimWires
from ledctld.wires.shared_slots import SharedSlots, new_memfd
from ledctld.wires.threads import advance

from support.timed_cat3626 import TimedCat3626


class VirtualLoop(asyncio.SelectorEventLoop):
    """Waiting takes no time: the clock jumps to the next timer."""

    def __init__(self):
        loop = self
        self.ns = 10**12

        class Selector(selectors.DefaultSelector):
            def select(self, timeout=None):
                assert timeout is not None, "the test waits for something that can never come"
                loop.ns += round(timeout * 1e9)
                return []

        super().__init__(Selector())

    def time(self):
        return self.ns / 1e9

    def spend(self, duration_ns):
        self.ns += duration_ns

    async def sleep(self, duration_ns):
        """Is asyncio.sleep, without a turn of the loop if nothing else is due meanwhile."""
        next_ns = self._scheduled[0].when() * 1e9 if self._scheduled else math.inf
        if self._ready or next_ns < self.ns + 2 * duration_ns:
            await asyncio.sleep(duration_ns / 1e9)
        else:
            self.spend(duration_ns)


class LoopWorker:
    """Like a thread that a transfer blocks, it runs nothing before `blocked_until`."""

    def __init__(self):
        self._loop = asyncio.get_running_loop()
        self.blocked_until = 0

    def start(self, job, done):
        def step():
            if self._loop.time() < self.blocked_until:
                self._loop.call_later(0.001, step)
            elif (wait_ns := advance(job, done)) is not None:
                self._loop.call_later(wait_ns / 1e9, step)

        self._loop.call_soon(step)

    def close(self):
        pass


class VirtualWorkers:
    """Gives the real wires a LoopWorker wherever they would start a thread."""

    def __call__(self, _):
        return LoopWorker()

    for_controller = __call__


class Store(dict):
    load, save, save_later = dict.get, dict.__setitem__, dict.__setitem__


def spec_of(config):
    return read_documents({"test.toml": tomllib.loads(config)})


class Rig:
    def __init__(self, config, store=None, local_time=None):
        """The config is text or, for a test that makes many rigs of one, its spec.

        `local_time` returns a datetime, and a test may replace it later. The default is the real
        clock.
        """
        self.local_time = local_time or (lambda: night.local_time())
        self.loop = VirtualLoop()
        self.errors = []
        self.loop.set_exception_handler(lambda _, context: self.errors.append(context))
        self.workers, self._fds = {}, {}
        self.wires = SimWires(self._worker, lambda: self.loop.ns, self.loop.spend, 4096)
        self.store = Store() if store is None else store
        for led, setting in self.store.items():  # a new rig is a new boot, with a new clock
            self.store[led] = setting._replace(fade=None)
        self.job_observers = []  # each is called with the chip, after every job
        self.new_board()
        self.do(self.board.apply, spec_of(config) if isinstance(config, str) else config)

    def new_board(self, panel_store=None, hold_store=None):
        """Replaces the board and the bus layer, as a restart does. No config is applied yet."""
        observers = self.job_observers

        class ObservedBoard(Board):
            def job_done(self, chip):
                super().job_done(chip)
                for observer in observers:
                    observer(chip)

        self.server = self.do(Server, False)  # not connected; see VirtualBus
        self.board = ObservedBoard(
            self.wires,
            self.store,
            panel_store,
            self.server.board_listener,
            local_time=lambda: self.local_time(),
            hold_store=hold_store,
        )

    def restart(self, config=None, down_ms=0):
        """Hands the settings, panels and holds to a new board, through the fd store's formats.

        Only a board that this method has started has anything to hand over, so begin with
        `Rig("")` and a first call.
        """
        old = self.board.spec
        self.do(self.board.stop, True)
        self.wait(down_ms)
        self._fds = self._fds or {name: new_memfd(name) for name in ("settings", "panels", "holds")}
        self.store = self.do(SavedSettings, None, RecordLog(self._fds["settings"]), LoopWorker)
        panels = SharedPanels(SharedSlots(8, self._fds["panels"]))
        self.new_board(panels, HandedOverHolds(RecordLog(self._fds["holds"])))
        self.do(self.board.apply, old if config is None else spec_of(config), old.chips.values())

    def _worker(self, chip):
        model = self.sim_chip(chip.name).model
        if chip.pwm_hz and type(model) is Cat3626:
            timed = TimedCat3626()
            vars(timed).update(vars(model))
            self.sim_chip(chip.name).model = timed
        self.workers[chip.name] = LoopWorker()
        return self.workers[chip.name]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.loop.close()
        for fd in self._fds.values():
            os.close(fd)
        assert not self.errors, self.errors

    def do(self, function, *arguments):
        """Calls it on the loop, and waits for its result."""

        async def call():
            result = function(*arguments)
            return (
                await result if asyncio.isfuture(result) or asyncio.iscoroutine(result) else result
            )

        return self.loop.run_until_complete(call())

    def ask(self, led, method, *arguments):
        return self.do(getattr(self.board.leds[led], method), *arguments)

    def send(self, led, method, *arguments):
        """Returns the reply's future, without waiting for it."""
        (reply,) = self.do(lambda: [getattr(self.board.leds[led], method)(*arguments)])
        return reply

    def together(self, led, *requests):
        """Sends them in one turn. Returns each one's result or error."""
        led = self.board.leds[led]

        def send_all():
            replies = [getattr(led, method)(*arguments) for method, *arguments in requests]
            return asyncio.gather(*replies, return_exceptions=True)

        return self.do(send_all)

    def block(self, chip, ms):
        self.workers[chip].blocked_until = self.loop.time() + ms / 1000

    def pairs_ma(self, led):
        return list(self.channels_ma(led).values())[::2]

    def hold(self, led, pattern, priority=0, ms=0, reason="test", client=":1.1"):
        arguments = self.board.leds[led], client, pattern, priority, ms, reason
        return self.do(self.board.holds.add, *arguments)

    def reload(self, config):
        self.do(self.board.apply, spec_of(config))

    def wait(self, ms):
        self.do(asyncio.sleep, ms / 1000)

    def sim_chip(self, chip):
        return self.wires.sim_chips[chip]

    def solder(self, chip, model):
        """Puts another simulated chip on the same wires."""
        sim_chip = self.sim_chip(chip)
        sim_chip.model = model
        sim_chip._update_model(self.loop.ns - 10**9)

    def channels_ma(self, led):
        """As decoded from the pins."""
        led = self.board.leds[led]
        currents_ma = self.sim_chip(led.chip.spec.name).currents_ma()
        return {channel: currents_ma[channel] for channel in led.spec.channels}

    def current_ma(self, led):
        return max(self.channels_ma(led).values())

    def reported_ma(self, led):
        led = self.board.leds[led]
        return led.spec.levels_ma[led.player.level]

    def film(self, led, ms):
        """[(ms from now, mA)] at each change seen on the pins, the present current first."""
        frames = [(0, self.current_ma(led))]
        start_ns = self.loop.ns

        async def watch():
            while (elapsed_ms := (self.loop.ns - start_ns) / 1e6) < ms:
                if (current_ma := self.current_ma(led)) != frames[-1][1]:
                    frames.append((elapsed_ms, current_ma))
                await self.loop.sleep(200_000)

        self.do(watch)
        return frames

    def frames_due(self, ms):
        """How many timers of any player, old or new, fire in this time."""
        with mock.patch.object(
            Player, "render", autospec=True, side_effect=Player.render
        ) as render:
            self.wait(ms)
        return render.call_count

    def traffic(self):
        """Changes whenever anything is written to any chip."""
        return [
            (list(sim_chip.edges), list(sim_chip.transfers))
            for sim_chip in self.wires.sim_chips.values()
        ]
