"""The code that both companions share: their options, config, bus connection and exit."""

import argparse
import logging
import os
import select
import signal
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec

from ledctld import __version__
from ledctld.client.bus import BUS_GONE, Bus
from ledctld.client.calls import Client
from ledctld.client.session import Session
from ledctld.config.running import RunningConfig
from ledctld.process import logs
from ledctld.process.systemd import Systemd
from ledctld.vocabulary.errors import ConfigError, LedError
from ledctld.vocabulary.spec import BoardSpec

log = logging.getLogger(__name__)

_CALL_TIMEOUT_S = 5
# Each companion's module, its Debian package and its pip extra.
LIBRARIES = {
    "ledctld-auto": ("evdev", "python3-evdev", "auto"),
    "ledctld-mqtt": ("paho", "python3-paho-mqtt", "mqtt"),
}


def missing_library(program: str) -> str | None:
    module, package, extra = LIBRARIES[program]
    if find_spec(module):
        return None
    return (
        f"{program} needs {module}; run `sudo apt install {package}` (with pip: ledctld[{extra}])"
    )


def parser(program: str, description: str) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(prog=program, description=description)
    made.add_argument(
        "--config", metavar="PATH", help="read this file or folder instead of /etc/ledctld"
    )
    made.add_argument("--session", action="store_true", help="use the session bus")
    made.add_argument("--version", action="version", version=f"{program} {__version__}")
    return made


class Wakeup:
    """Wakes the main thread, from another thread or from a Unix signal."""

    def __init__(self) -> None:
        self.fd, self.write_fd = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)

    def set(self) -> None:
        with suppress(BlockingIOError):
            os.write(self.write_fd, b".")

    def wait(self, timeout_s: float | None) -> None:
        if select.select([self.fd], [], [], timeout_s)[0]:
            os.read(self.fd, 1 << 16)


class Companion:
    """A companion's connection to the daemon, and its config, which follows each reload."""

    def __init__(self, program: str, arguments: argparse.Namespace, systemd: Systemd) -> None:
        self._program, self._systemd = program, systemd
        self.report = systemd.report  # for `systemctl status` and `ledctl doctor`
        self._running = RunningConfig(arguments.config)
        self.session = Session(Bus(arguments.session, timeout_s=_CALL_TIMEOUT_S))
        # A companion's calls must not start a daemon that the user has stopped.
        self.client = Client(self.session.bus, may_start=False)
        self.wakeup = Wakeup()  # is set whenever there may be something to do
        self._is_stopping = False
        self._bus_name: str | None = None
        self._last_seen: tuple[str, int] | None = None  # the daemon and its Generation

    @property
    def config(self) -> BoardSpec:
        return self._running.spec

    def join(self, bus_name: str) -> None:
        """Takes the service's bus name, and starts following the daemon."""
        if problem := missing_library(self._program):
            raise ConfigError(problem)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        signal.set_wakeup_fd(self.wakeup.write_fd, warn_on_full_buffer=False)
        self.session.listeners.add(lambda _: self.wakeup.set())
        self.client.bus.own(bus_name)
        self._bus_name = bus_name
        self.session.sync(timeout_s=0)

    def should_continue(self) -> bool:
        """Returns False after SIGTERM or SIGINT. Raises LedError if the bus has gone."""
        if self.session.has_lost_the_bus and not self._is_stopping:
            raise LedError(BUS_GONE)
        return not self._is_stopping

    def has_reloaded(self) -> bool:
        """Tells whether the daemon has started or reloaded since the last call."""
        mirror = self.session.mirror
        if not (manager := mirror.manager()):
            return False
        before, self._last_seen = self._last_seen, (mirror.daemon, manager.generation)
        return self._last_seen != before

    def read_config(self) -> None:
        """Reads the files, unless the daemon's ConfigDigest shows that we have its config already.

        If the daemon reloads again meanwhile, this starts over.
        """
        while True:
            manager = self.session.mirror.manager()
            try:
                # If the daemon's config is the same as ours, the files may be ones that it refused.
                if not manager or manager.config_digest != self._running.digest:
                    self._running.accept(self._running.read_files())
            except LedError as error:
                log.error("the old configuration goes on running: %s", error)
            if not self.has_reloaded():
                return

    def end_without(self, table: str, find_in: Callable[[BoardSpec], object]) -> int:
        """Ends the service because its config table has gone, and returns the exit status.

        `table` names that table for the log, and `find_in` looks for it in a config.

        If another reload restores the table while this process still owns its name, the bus starts
        no new process. So the name is released first, and the config is then read once more.
        """
        self._systemd.notify("STOPPING=1")
        with suppress(LedError):
            if self._bus_name:
                self.client.bus.release(self._bus_name)
            if find_in(self._running.read_files().spec):
                log.info("the %s table is back, so the service starts again", table)
                return os.EX_TEMPFAIL
        log.info("there is no %s table, so there is nothing to do", table)
        return 0

    def _stop(self, *_: object) -> None:
        self._is_stopping = True
        self.wakeup.set()


def run(program: str, arguments: argparse.Namespace, main: Callable[[Companion], int]) -> int:
    logs.set_up(program)
    systemd = Systemd()
    try:
        return main(Companion(program, arguments, systemd))
    except LedError as error:
        log.error("%s", error)
        systemd.report(str(error), is_problem=True)
        return os.EX_CONFIG if isinstance(error, ConfigError) else 1
