"""Puts the layers together, and starts, reloads and stops them."""

import asyncio
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ledctld.bus.early_calls import read_sensed
from ledctld.bus.interfaces import Manager
from ledctld.bus.objects import Interface
from ledctld.bus.server import Server
from ledctld.config.reader import ConfigReader
from ledctld.lights.board import Board
from ledctld.process.systemd import Systemd
from ledctld.service.handover import PANELS, SETTINGS, Handover
from ledctld.service.lock import take_lock
from ledctld.service.panel_store import SharedPanels
from ledctld.service.saved_settings import SHARED_SLOTS, SavedSettings
from ledctld.service.state_file import StateFile
from ledctld.service.watchdog import feed_watchdog
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import ConfigError, LedError, UnavailableError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec
from ledctld.wires.api import Wires
from ledctld.wires.threads import ThreadWorker, Workers

if TYPE_CHECKING:
    from ledctld.wires.traced import TracedWires

log = logging.getLogger(__name__)


class Options(NamedTuple):
    """Says how the daemon loads its config, and where it keeps its files."""

    config: ConfigReader
    simulate: bool = False
    state_dir: str | None = None
    lock_dir: str | None = None
    trace: str | None = None


class Daemon:
    """Owns the wires, the board and the saved settings, and connects them to the bus."""

    def __init__(self, options: Options, systemd: Systemd, server: Server) -> None:
        """Moves no pin. Raises ConfigError."""
        self._options, self._systemd, self._server = options, systemd, server
        self._first_spec = options.config.load_same_files()
        self._handover = Handover(systemd, options.simulate)
        self._workers = Workers()
        self._more_interfaces: list[Interface[Manager]] = []
        self.wires = self._make_wires()
        self._check_wiring(self._first_spec, is_start=True)
        self._traced: TracedWires | None = None
        self._changing = asyncio.Lock()  # start, reload and stop take turns
        self._next_reload: asyncio.Task[None] | None = None
        self._stopped = False

    async def start(self) -> None:
        """Takes the name and lights the LEDs. Raises LedError only before any pin has moved."""
        spec, options = self._first_spec, self._options
        async with self._changing:
            alone = options.lock_dir and take_lock(options.lock_dir)
            if alone and self._systemd.present:
                await self._server.connect_when_possible()
            else:
                await self._server.connect()
            if options.trace:
                from ledctld.wires.traced import TracedWires

                self._traced = TracedWires(self.wires, options.trace, spec.chips.values())
            self._settings = SavedSettings(
                StateFile(options.state_dir) if options.state_dir else None,
                self._handover.slots(SETTINGS, SHARED_SLOTS),
                lambda: ThreadWorker("state"),
            )
            panels = self._handover.slots(PANELS, SHARED_SLOTS)
            self.board = Board(
                self._traced or self.wires, self._settings, SharedPanels(panels) if panels else None
            )
            self.board.on_chip_found = self._refit_levels
            self.board.on_rewired = lambda chips: self._handover.note_chips(self.board.spec, chips)
            if not self._handover.has_panels:
                facts, attended = read_sensed(await self._server.wait_for_companion())
                if facts or attended:
                    self.board.senses.inherit(facts, attended)
            await self._apply(spec, self._handover.earlier_chips(spec))
            realtime = self._workers.pulse.realtime
            self._server.serve(
                Manager(self.board, realtime, options.simulate, self.reload, self._more_interfaces)
            )
            feed_watchdog(self._systemd, self._workers.pulse)
        await self._server.wait_for_first_try()  # a call may follow `systemctl start` at once
        self._systemd.notify("READY=1")

    def reload(self) -> asyncio.Task[None]:
        """Starts a reload, whose task may raise ConfigError. Callers during one share the next."""
        if not self._next_reload:
            self._next_reload = asyncio.create_task(self._reload())
            self._next_reload.add_done_callback(_log_surprise)
        return self._next_reload

    async def stop(self) -> None:
        restarting = self._systemd.present and await _will_restart(self._server)
        self._systemd.notify("STOPPING=1")
        async with self._changing:
            self._stopped = True
            self.board.senses.close()
            self.board.holds.end_all()  # while those who listen for our name still hear it
            if restarting:
                await self._server.release_name()
            await self.board.stop(restarting)
            await self._settings.close()
            if not restarting:
                self._handover.drop_settings()
                let_go = [name for name, chip in self.board.chips.items() if not chip.left_driven]
                self._handover.note_chips(BoardSpec(), let_go)
            await self._server.close()
            if self._traced:
                self._traced.close()

    async def _reload(self) -> None:
        async with self._changing:
            self._next_reload = None
            if self._stopped:
                raise UnavailableError("the daemon is stopping; its next start reads the config")
            try:
                # On a thread, so that fades and calls go on while a large file is read.
                spec = await asyncio.to_thread(
                    lambda: self._check_wiring(self._options.config.load())
                )
            except LedError as error:
                log.error("reload refused, the old configuration goes on running: %s", error)
                raise
            await self._apply(spec)

    def _refit_levels(self) -> None:
        """Works the levels out again, if a PWM controller has come late and cannot make them."""

        async def refit() -> None:
            async with self._changing:
                if config.is_outdated and not self._stopped:
                    spec = await asyncio.to_thread(config.load_same_files)
                    await self._apply(self._check_wiring(spec, is_start=True))

        if (config := self._options.config).is_outdated:
            self._refit = asyncio.create_task(refit())
            self._refit.add_done_callback(_log_surprise)

    async def _apply(self, spec: BoardSpec, inherited: Sequence[ChipSpec] = ()) -> None:
        for warning in spec.warnings:
            log.warning("%s", warning)
        await self.board.apply(spec, inherited)
        kind = "simulated chips" if self._options.simulate else "chips"
        status = f"{kind}: {len(spec.chips)}, LEDs: {len(self.board.leds)}"
        log.info("configured; %s", status)
        self._systemd.report(status)
        if self._systemd.present:
            wanted = {names.AUTO_BUS_NAME: spec.sensed, names.MQTT_BUS_NAME: spec.mqtt}
            self._server.start_companions([name for name, table in wanted.items() if table])

    def _check_wiring(self, spec: BoardSpec, is_start: bool = False) -> BoardSpec:
        """Raises ConfigError. At a start, a problem of one chip must not keep the others dark."""
        conflicts = self.wires.find_conflicts(list(spec.chips.values()))
        if conflicts := [c for c in conflicts if not is_start or c.status == "problem"]:
            lines = (f"{spec.files[use.chip]}: {use.place}: {text}" for use, text, _ in conflicts)
            raise ConfigError("\n".join(lines))
        return spec

    def _make_wires(self) -> Wires:
        if self._options.simulate:
            from ledctld.service.simulator import simulator_interface
            from ledctld.sim.wires import SimWires

            simulated = SimWires(self._workers)
            self._more_interfaces.append(simulator_interface(simulated))
            return simulated
        from ledctld.wires.linux import LinuxWires

        wires = LinuxWires(self._workers, self._handover)

        def on_unplug() -> None:
            wires.unplugs.poll(0)
            self.board.check()

        asyncio.get_running_loop().add_reader(wires.unplugs.fileno(), on_unplug)
        return wires


def _log_surprise(reload: asyncio.Task[None]) -> None:
    """Logs an internal error in a reload, since after SIGHUP nobody else sees the result."""
    error = None if reload.cancelled() else reload.exception()
    if error and not isinstance(error, LedError):
        log.error("internal error in a reload", exc_info=error)


async def _will_restart(server: Server) -> bool:
    """Asks systemd whether this SIGTERM is for a restart or for a stop."""

    async def read(path: str, interface: str, name: str) -> object:
        get = (names.PROPERTIES, "Get", f"{names.SYSTEMD}.{interface}", name)
        return (await server.call(names.SYSTEMD, path, *get))[0].value

    unit = "/org/freedesktop/systemd1/unit/self"
    try:
        job = await read(unit, "Unit", "Job")
        assert isinstance(job, list)
        if job[0]:
            return await read(job[1], "Job", "JobType") in ("restart", "try-restart")
        # No job: someone sent the signal by hand.
        return await read(unit, "Service", "Restart") == "always"
    except LedError:
        return False
