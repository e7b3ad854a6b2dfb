"""Runs the daemon as a process: chooses its folders, and handles Unix signals and its exit."""

import asyncio
import gc
import logging
import os
import signal
import sys

from ledctld.bus.server import Server
from ledctld.config.running import RunningConfig
from ledctld.process import libraries, logs
from ledctld.process.systemd import Systemd
from ledctld.service.arguments import Arguments
from ledctld.vocabulary.errors import ConfigError, LedError

log = logging.getLogger(__name__)

# The longest that the pulse thread waits for the GIL. Python's default is 5 ms.
_GIL_TURN_S = 0.001


def run(arguments: Arguments) -> int:
    logs.set_up("ledctld")
    sys.setswitchinterval(_GIL_TURN_S)
    try:
        asyncio.run(_run(arguments))
    except LedError as error:
        return _log_failure(error)
    return 0


def _log_failure(error: LedError) -> int:
    if isinstance(error, ConfigError):
        logs.log_lines(log, error)
        return os.EX_CONFIG
    log.error("%s", error)
    return 1


async def _run(arguments: Arguments) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    loop.add_signal_handler(signal.SIGTERM, stop.set)
    loop.add_signal_handler(signal.SIGINT, stop.set)
    systemd, server = Systemd(), Server(arguments.session)
    try:
        if not arguments.simulate:
            libraries.require("gpiod")
        from ledctld.service.daemon import Daemon, Options

        state_dir = arguments.state_dir or _default_state_dir(arguments)
        options = Options(
            config=_first_read(arguments.config, arguments.simulate, state_dir),
            simulate=arguments.simulate,
            state_dir=state_dir,
            lock_dir=_lock_dir(arguments),
            trace=arguments.trace,
        )
        daemon = Daemon(options, systemd, server)
        loop.add_signal_handler(signal.SIGHUP, daemon.reload)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
        await daemon.start()
    except LedError as error:
        if not systemd.present:
            raise
        status = _log_failure(error)
        systemd.report(str(error), is_problem=True)
        await server.refuse_waiting_calls(str(error))
        # Exit without closing the bus connection first. If the name went before the process, a new
        # call would ask systemd for a start that is still under way, and would then time out.
        os._exit(status)
    gc.freeze()  # otherwise each full collection would scan all modules, and pause every fade
    gc.enable()
    await stop.wait()
    await daemon.stop()


def _first_read(path: str | None, simulate: bool, cache_dir: str | None) -> RunningConfig:
    """Reads the config. A bad one is read again if a SIGHUP has arrived during the check."""
    fallback_path = None
    if simulate and path is None:
        from ledctld.sim import DEMO_BOARD

        fallback_path = DEMO_BOARD
    while True:
        signal.sigtimedwait([signal.SIGHUP], 0)
        try:
            return RunningConfig(path, cache_dir, fallback_path)
        except ConfigError:
            if signal.SIGHUP not in signal.sigpending():
                raise


def _default_state_dir(arguments: Arguments) -> str | None:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return from_systemd.split(":")[0]
    if arguments.simulate:
        return None  # a simulation must not overwrite what the real board remembers
    if arguments.session:
        home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        return os.path.join(home, "ledctld")
    return "/var/lib/ledctld"


def _lock_dir(arguments: Arguments) -> str | None:
    """Returns the service's runtime folder, or None if this daemon is not on the system bus."""
    if from_systemd := os.environ.get("RUNTIME_DIRECTORY"):
        return from_systemd.split(":")[0]
    if arguments.session or "DBUS_SYSTEM_BUS_ADDRESS" in os.environ:
        return None
    return "/run/ledctld"
