"""The code that both companions share: their options, config, bus connection and exit."""

import argparse
import json
import logging
import os
import select
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec

from ledctld import __version__
from ledctld.client.bus import BUS_GONE, Bus
from ledctld.client.calls import Client
from ledctld.client.session import Session
from ledctld.process import logs
from ledctld.process.arguments import Parser
from ledctld.process.systemd import Systemd
from ledctld.vocabulary.errors import ConfigError, LedError
from ledctld.vocabulary.spec import AutoSpec, BoardSpec, MqttSpec, NightSpec
from ledctld.vocabulary.values import Value

log = logging.getLogger(__name__)

_CALL_TIMEOUT_S, _RETRY_S = 5, 2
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


def parser(program: str, description: str) -> Parser:
    made = Parser(prog=program, description=description)
    about = "start from this file or folder if the daemon is absent, instead of waiting for it"
    made.add_argument("--config", metavar="PATH", help=about)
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


def _read_tables(text: str) -> BoardSpec:
    """Returns a config with only the [auto] and [mqtt] tables, from GetCompanionConfig's JSON."""
    tables, auto = json.loads(text), {}
    for led, keys in tables["auto"].items():
        night = keys["night"]
        auto[led] = AutoSpec(**keys)._replace(
            idle=tuple((ms, Value(*value)) for ms, value in keys["idle"]),
            night=night and NightSpec(night[0], night[1], Value(*night[2])),
        )
    return BoardSpec(auto=auto, mqtt=tables["mqtt"] and MqttSpec(**tables["mqtt"]))


class Companion:
    """A companion's connection to the daemon, and the config that the daemon is running."""

    def __init__(self, program: str, arguments: argparse.Namespace, systemd: Systemd) -> None:
        self._program, self._systemd = program, systemd
        self.report = systemd.report  # for `systemctl status` and `ledctl doctor`
        self.config_path: str | None = arguments.config
        self.config = BoardSpec()  # the last one stays while the daemon is away
        self.config_daemon = ""  # the unique bus name of the daemon that gave us `config`
        self.session = Session(Bus(arguments.session, timeout_s=_CALL_TIMEOUT_S))
        # A companion's calls must not start a daemon that the user has stopped.
        self.client = Client(self.session.bus, may_start=False)
        self.wakeup = Wakeup()  # is set whenever there may be something to do
        self._is_stopping = self._has_logged_failure = False
        self._generation = 0  # the daemon's Generation when it gave us `config`
        self._retry: threading.Timer | None = None

    def run(
        self,
        bus_name: str,
        table: str,
        find_in: Callable[[BoardSpec], object],
        serve: Callable[[], int],
    ) -> int:
        """Calls `serve` if the config has this companion's table, and returns the exit status.

        `table` names that table for the log, and `find_in` looks for it in a config. `serve` runs
        until a stop or until the table has gone, and returns an exit status.
        """
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        signal.set_wakeup_fd(self.wakeup.write_fd, warn_on_full_buffer=False)
        self.session.listeners.add(lambda _: self.wakeup.set())
        # The name is taken even if there is nothing to do. If a service that dbus-broker has
        # started exits without taking its name, dbus-broker never starts it again.
        self.client.bus.own(bus_name)
        self._wait_for_config()
        if find_in(self.config):
            if problem := missing_library(self._program):
                raise ConfigError(problem)
            if status := serve():
                return status
        return 0 if self._is_stopping else self._end_without(bus_name, table, find_in)

    def should_continue(self) -> bool:
        """Returns False after SIGTERM or SIGINT. Raises LedError if the bus has gone."""
        if self.session.has_lost_the_bus and not self._is_stopping:
            raise LedError(BUS_GONE)
        return not self._is_stopping

    def ask_for_config(self) -> BoardSpec:
        """Returns the daemon's [auto] and [mqtt] tables. Raises LedError."""
        return _read_tables(self.client.companion_config())

    def follow_daemon(self) -> bool:
        """Updates `config` if the daemon has started or reloaded, and tells whether it did.

        If the daemon does not answer, `wakeup` is set a little later, for another attempt.
        """
        mirror = self.session.mirror
        manager, known = mirror.manager(), (self.config_daemon, self._generation)
        if not manager or (mirror.daemon, manager.generation) == known:
            return False
        try:
            self.config = self.ask_for_config()
        except LedError as error:
            self._try_again_later(error)
            return False
        self.config_daemon, self._generation = mirror.daemon, manager.generation
        self._retry, self._has_logged_failure = None, False
        return True

    def _try_again_later(self, error: LedError) -> None:
        """Logs only the second failure in a row, since a restart of the daemon can cause one."""
        if self._retry:
            self._retry.cancel()
            if not self._has_logged_failure:
                log.error("cannot get the configuration from the daemon: %s", error)
            self._has_logged_failure = True
        self._retry = threading.Timer(_RETRY_S, self.wakeup.set)
        self._retry.daemon = True
        self._retry.start()

    def _wait_for_config(self) -> None:
        """Waits for the daemon's config or for a stop. With --config, it waits only briefly."""
        self.session.sync(_CALL_TIMEOUT_S)
        while self.should_continue() and not self.follow_daemon():
            if self.config_path is not None:
                # These imports are late, because the systemd units never give --config.
                from ledctld.config import files, reader

                self.config = reader.check_files(files.read_config(self.config_path))
                return
            self.report("waiting for the daemon")
            self.wakeup.wait(None)

    def _end_without(
        self, bus_name: str, table: str, find_in: Callable[[BoardSpec], object]
    ) -> int:
        """Ends the service because the config lacks its table. The arguments are those of `run`.

        If another reload restores the table while this process still owns its name, the bus starts
        no new process. So the name is released first, and the daemon is then asked once more.
        """
        self._systemd.notify("STOPPING=1")
        with suppress(LedError):
            self.client.bus.release(bus_name)
            if find_in(self.ask_for_config()):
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
