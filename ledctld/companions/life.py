"""What both companions do alike: options, the config, the bus, and how they end."""

import argparse
import asyncio
import logging
import os
import signal
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from importlib.util import find_spec

from ledctld import __version__
from ledctld.client.connection import CallError, Client
from ledctld.client.mirror import Mirror
from ledctld.config.loader import load
from ledctld.service import logs
from ledctld.service.systemd import Systemd
from ledctld.vocabulary.errors import ConfigError, LedError
from ledctld.vocabulary.spec import BoardSpec

log = logging.getLogger(__name__)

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
    made.add_argument("--config", metavar="FILE", help="read this file, not those in /etc/ledctld")
    made.add_argument("--session", action="store_true", help="use the session bus")
    made.add_argument("--version", action="version", version=f"{program} {__version__}")
    return made


class Life:
    """`config` is the newest good one. The daemon's reloads say when to read it again."""

    client: Client
    mirror: Mirror

    def __init__(self, program: str, arguments: argparse.Namespace, systemd: Systemd) -> None:
        self._program, self._arguments, self._systemd = program, arguments, systemd
        self._generation: int | None = None
        self.config: BoardSpec = load(arguments.config)
        self.on_new_daemon: Callable[[], None] = lambda: None

    async def join(self, bus_name: str, with_leds: bool) -> None:
        """A companion never starts the daemon: one that was stopped stays so."""
        if problem := missing_library(self._program):
            raise ConfigError(problem)
        self.client = await Client.connect(self._arguments.session, auto_start=False)
        await self.client.own(bus_name)
        self.mirror = Mirror(self.client, with_leds)
        self.mirror.on_new_daemon = self._daemon_changed
        with suppress(CallError):
            await self.mirror.start()

    def take_reload(self) -> bool:
        """Reads the config, if the daemon has done so since the last call."""
        generation = self.mirror.manager.get("Generation", self._generation)
        if generation == self._generation:
            return False
        self._generation = generation
        try:
            self.config = load(self._arguments.config)
        except ConfigError as error:
            log.error("the old configuration goes on running: %s", error)
        return True

    def report(self, status: str) -> None:
        """For `systemctl status` and `ledctl doctor`."""
        self._systemd.notify(f"STATUS={status}")

    async def until_stopped(self, work: Coroutine[None, None, int]) -> int:
        task = asyncio.create_task(work)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        lost = asyncio.create_task(self.client.wait_until_lost())
        await asyncio.wait([task, lost], return_when=asyncio.FIRST_COMPLETED)
        if lost.done():
            task.cancel()
            await asyncio.wait([task])
            lost.result()
        return 0 if task.cancelled() else task.result()

    def _daemon_changed(self) -> None:
        self._generation = None
        self.on_new_daemon()


def run(program: str, arguments: argparse.Namespace, main: Callable[[Life], Awaitable[int]]) -> int:
    logs.set_up(program)
    systemd = Systemd()

    async def live() -> int:
        return await main(Life(program, arguments, systemd))

    try:
        return asyncio.run(live())
    except LedError as error:
        log.error("%s", error)
        systemd.notify(f"STATUS={str(error).splitlines()[0]}")
        return os.EX_CONFIG if isinstance(error, ConfigError) else 1
