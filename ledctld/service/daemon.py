"""Puts the layers together, and starts, reloads and stops them."""

import asyncio
import fcntl
import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from ledctld.bus.interfaces import Manager
from ledctld.bus.objects import Interface
from ledctld.bus.server import Server
from ledctld.config.running import CheckedConfig, RunningConfig
from ledctld.lights import night
from ledctld.lights.board import Board, WiringListener
from ledctld.process import logs
from ledctld.process.systemd import Systemd
from ledctld.service.handover import Handover
from ledctld.service.saved_settings import SavedSettings
from ledctld.service.state_file import StateFile
from ledctld.service.watchdog import feed_watchdog
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import AlreadyRunningError, ConfigError, LedError, UnavailableError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec
from ledctld.wires.api import Wires
from ledctld.wires.threads import ThreadWorker, Workers

if TYPE_CHECKING:
    from ledctld.wires.traced import TracedWires

log = logging.getLogger(__name__)


class Options(NamedTuple):
    """What the daemon starts with: the checked config, and the choices from its command line."""

    config: RunningConfig
    simulate: bool = False
    state_dir: str | None = None
    lock_dir: str | None = None
    trace: str | None = None


class Daemon(WiringListener):
    """Owns the wires, the board and the saved settings, and connects them to the bus."""

    def __init__(self, options: Options, systemd: Systemd, server: Server) -> None:
        """Checks the wiring without moving a pin. Raises ConfigError."""
        self._options, self._config = options, options.config
        self._systemd, self._server = systemd, server
        self._handover = Handover(systemd, options.simulate)
        self._workers = Workers()
        self._more_interfaces: list[Interface[Manager]] = []
        self._local_time: night.LocalTime = night.local_time
        self.wires = self._make_wires()
        self._check_wiring(self._config.spec, is_start=True)
        self._traced: TracedWires | None = None
        self._changing = asyncio.Lock()  # the start, reloads and the stop take turns
        self._next_reload: asyncio.Task[None] | None = None
        self._is_stopped = False

    async def start(self) -> None:
        """Connects to the bus, lights the LEDs, and then starts to answer calls.

        Under systemd, the lights wait only briefly for the bus, and the name is taken later if the
        bus is not up yet. Raises LedError only before any pin has moved.
        """
        spec, options = self._config.spec, self._options
        async with self._changing:
            # With the lock, no second daemon can be running, so the lights need not wait for a bus.
            has_lock = options.lock_dir and take_lock(options.lock_dir)
            if has_lock and self._systemd.present:
                await self._server.connect_when_possible()
            else:
                await self._server.connect()
            self._make_board()
            if not self._handover.has_panels and (facts := await self._server.wait_for_report()):
                self.board.senses.inherit(facts)
            await self._apply(self._handover.earlier_chips(spec))
            manager = Manager(
                self.board,
                realtime=self._workers.pulse.realtime,
                simulated=options.simulate,
                reload=self.reload,
                more_interfaces=self._more_interfaces,
                config_path=self._config.path,
                saving_problem=lambda: self._settings.problem,
            )
            self._server.serve(manager)
            feed_watchdog(self._systemd, self._workers.pulse)
        await self._server.wait_for_first_try()  # a call may follow `systemctl start` at once
        self._systemd.notify("READY=1")

    def reload(self) -> asyncio.Task[None]:
        """Starts a reload. Its task raises ConfigError if the files are refused.

        All callers that arrive during one reload share the next.
        """
        if not self._next_reload:
            self._next_reload = asyncio.create_task(self._reload())
            self._next_reload.add_done_callback(_log_internal_error)
        return self._next_reload

    async def stop(self) -> None:
        """Stops the chips, saves the settings and leaves the bus.

        For a restart, the lights and the holds stay as they are, and the fd store is left for the
        next process.
        """
        restarting = self._systemd.present and await _will_restart(self._server)
        may_shut_down = self._systemd.present and not restarting
        shutting_down = may_shut_down and await _is_shutting_down(self._server)
        self._systemd.notify("STOPPING=1")
        async with self._changing:
            self._is_stopped = True
            self.board.senses.close()
            self.board.holds.close(restarting)  # while we still own the name that clients listen to
            if restarting:
                await self._server.release_name()
            await self.board.stop(restarting, shutting_down)
            await self._settings.close()
            if not restarting:
                self._handover.drop_settings()
                released = [name for name, chip in self.board.chips.items() if not chip.left_driven]
                self._handover.note_chips(BoardSpec(), released)
            await self._server.close()
            if self._traced:
                self._traced.close()

    def chips_rewired(self, names: Sequence[str]) -> None:
        self._handover.note_chips(self.board.spec, names)

    async def _reload(self) -> None:
        def read_and_check() -> CheckedConfig:
            candidate = self._config.read_files()
            self._check_wiring(candidate.spec)
            return candidate

        async with self._changing:
            self._next_reload = None
            if self._is_stopped:
                raise UnavailableError("the daemon is stopping; its next start reads the config")
            try:
                # On a thread, so that fades and calls go on while the files are checked.
                candidate = await asyncio.to_thread(read_and_check)
            except LedError as error:
                log.error("reload refused, the old configuration goes on running:")
                logs.log_lines(log, error)
                raise
            self._config.accept(candidate)
            await self._apply()

    async def _apply(self, inherited: Sequence[ChipSpec] = ()) -> None:
        """Moves the board to the running config, and starts the companions that it needs.

        `inherited` are the chips that the previous process left driven.
        """
        spec = self._config.spec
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

    def _check_wiring(self, spec: BoardSpec, is_start: bool = False) -> None:
        """Raises ConfigError if the config conflicts with this machine's pins.

        A start is refused only for the worst findings, so that a doubt about one chip does not
        keep the others dark.
        """
        conflicts = self.wires.find_conflicts(list(spec.chips.values()))
        if conflicts := [c for c in conflicts if not is_start or c.status == "problem"]:
            lines = (f"{spec.files[use.chip]}: {use.place}: {text}" for use, text, _ in conflicts)
            raise ConfigError("\n".join(lines))

    def _make_board(self) -> None:
        options = self._options
        if options.trace:
            from ledctld.wires.traced import TracedWires

            self._traced = TracedWires(self.wires, options.trace, self._config.spec.chips.values())
        self._settings = SavedSettings(
            StateFile(options.state_dir) if options.state_dir else None,
            self._handover.settings(),
            lambda: ThreadWorker("state"),
        )
        self.board = Board(
            self._traced or self.wires,
            self._settings,
            self._handover.panels(),
            listener=self._server.board_listener,
            wiring_listener=self,
            local_time=self._local_time,
            hold_store=self._handover.holds(),
        )

    def _make_wires(self) -> Wires:
        if self._options.simulate:
            from ledctld.service.simulator import SimulatedClock, simulator_interface
            from ledctld.sim.wires import SimWires

            simulated = SimWires(self._workers)
            clock = SimulatedClock(night.local_time)
            self._local_time = clock.now
            self._more_interfaces.append(simulator_interface(simulated, clock))
            return simulated
        from ledctld.wires.linux import LinuxWires

        wires = LinuxWires(self._workers, self._handover, self._options.lock_dir)

        def on_unplug() -> None:
            wires.unplugs.poll(0)
            self.board.check()

        asyncio.get_running_loop().add_reader(wires.unplugs.fileno(), on_unplug)
        return wires


def take_lock(folder: str) -> bool:
    """Keeps a second daemon out, for the life of this process. Raises AlreadyRunningError.

    The bus name is not enough, because the lights start before the bus is there. Returns False if
    this user may not create the lock.
    """
    try:
        os.makedirs(folder, exist_ok=True)
        # The mode is 0600, because anyone who can open the file can keep the service from starting.
        fd = os.open(f"{folder}/lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    except OSError:
        return False
    # After a run by root, the service must still be able to open the file.
    with suppress(PermissionError):
        os.fchown(fd, os.stat(folder).st_uid, -1)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(fd)
        raise AlreadyRunningError from None
    return True


def _log_internal_error(reload: asyncio.Task[None]) -> None:
    """Logs an internal error in a reload, because after SIGHUP no caller gets the result."""
    error = None if reload.cancelled() else reload.exception()
    if error and not isinstance(error, LedError):
        log.error("internal error in a reload", exc_info=error)


async def _is_shutting_down(server: Server) -> bool:
    """Asks systemd whether the machine is shutting down. Late in a shutdown the bus has gone."""
    get = (names.PROPERTIES, "Get", f"{names.SYSTEMD}.Manager", "SystemState")
    try:
        (state,) = await server.call(names.SYSTEMD, "/org/freedesktop/systemd1", *get)
    except LedError:
        return True
    return bool(state.value == "stopping")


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
        # There is no job, so the signal was sent by hand.
        return await read(unit, "Service", "Restart") == "always"
    except LedError:
        return False
