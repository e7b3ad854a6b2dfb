"""Offers a simulated daemon, for the tests of programs that use `ledctld.client`.

with simulator():
    Led("panel").on()
"""

import os
import select
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from ledctld.client import registry
from ledctld.process.private_bus import private_bus, tied_process
from ledctld.sim import DEMO_BOARD
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import ConfigError, LedError

__all__ = ["simulator"]

_BUS_VARIABLES = ("DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS")
# With these it would speak to the systemd that runs the tests, and use that service's folders.
_FROM_SYSTEMD = ("NOTIFY_SOCKET", "STATE_DIRECTORY", "RUNTIME_DIRECTORY", "JOURNAL_STREAM")
_START_POLLS, _POLL_S = 6000, 0.01


@contextmanager
def simulator(config: str | None = None) -> Iterator[None]:
    """Runs a daemon with simulated chips on a private bus, for the length of a `with` block.

    `config` is the text of a config. Without it the board is the demo's. Inside the block, this
    process and its children reach that daemon and no other. Raises LedError if the config is bad,
    or dbus-daemon is not installed.
    """
    with ExitStack() as stack:
        path = DEMO_BOARD
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ledctld-"))
        if config is not None:
            with open(path := f"{folder}/config.toml", "w", encoding="utf-8") as file:
                file.write(config)
        address = stack.enter_context(private_bus())
        stack.enter_context(_in_place_of_every_bus(address))
        env = {name: value for name, value in os.environ.items() if name not in _FROM_SYSTEMD}
        env["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        command = [sys.executable, "-P", "-m", "ledctld", "--simulate", "--config", path]
        log = stack.enter_context(open(f"{folder}/log", "w+"))
        output = stack.enter_context(tied_process(command, log, env))
        stack.callback(registry.close, address)  # first, so that no callback sees the daemon go
        _wait_for_daemon(address, output, log)
        yield


@contextmanager
def _in_place_of_every_bus(address: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in _BUS_VARIABLES}
    os.environ.update(dict.fromkeys(_BUS_VARIABLES, address))
    registry.simulated.append(address)
    try:
        yield
    finally:
        registry.simulated.remove(address)
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _wait_for_daemon(address: str, output: IO[str], log: IO[str]) -> None:
    client = registry.session_for(address, is_session_bus=False).client
    for _ in range(_START_POLLS):
        if client.bus.is_owned(names.BUS_NAME):
            client.manager()  # answered once the chips have been started
            return
        if select.select([output], [], [], _POLL_S)[0]:  # it prints nothing, so it has ended
            log.seek(0)
            raise ConfigError(f"the simulator did not start: {log.read().strip()}")
    raise LedError("the simulator did not start within a minute; is the machine overloaded?")
