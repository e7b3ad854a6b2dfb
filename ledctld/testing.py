"""Offers a simulated daemon, for the tests of programs that use `ledctld.client`.

with simulator() as board:
    Led("panel").on()
    assert board.current("panel") > 0
"""

import os
import re
import select
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Literal

from ledctld.client import Led, arguments, registry
from ledctld.client.calls import Client
from ledctld.process.private_bus import private_bus, tied_process
from ledctld.sim import DEMO_BOARD
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import ConfigError, LedError

__all__ = ["Board", "simulator"]

_BUS_VARIABLES = ("DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS")
# With these it would speak to the systemd that runs the tests, and use that service's folders.
_FROM_SYSTEMD = ("NOTIFY_SOCKET", "STATE_DIRECTORY", "RUNTIME_DIRECTORY", "JOURNAL_STREAM")
_START_POLLS, _POLL_S = 6000, 0.01


class Board:
    """Tells what the simulated pins show, and unplugs chips. `simulator` gives you one.

    An LED is given by its name or as an Led. Each method raises LedError for an unknown name.
    """

    def __init__(self, client: Client) -> None:
        self._client = client

    def current(self, led: str | Led) -> float:
        """Returns the mA that flow now: the brightest channel's, and the mean under PWM."""
        return float(self._client.ask_simulator("GetCurrent", self._name_of(led)))

    def history(self, led: str | Led) -> list[tuple[float, float]]:
        """Returns (seconds, mA) for each of the last 10,000 currents that it has settled at.

        The oldest comes first. The seconds are those of time.monotonic().
        """
        return list(self._client.ask_simulator("GetHistory", self._name_of(led)))

    def unplug(self, chip: str) -> None:
        """Takes a chip away, and returns once the daemon has noticed."""
        self._plug("Unplug", chip, "missing")

    def plug(self, chip: str) -> None:
        """Brings a chip back, and returns once the daemon has programmed it: within 5 s."""
        self._plug("Plug", chip, "ok")

    def _name_of(self, led: str | Led) -> str:
        return led.name if isinstance(led, Led) else arguments.text("led", led)

    def _plug(self, member: Literal["Unplug", "Plug"], chip: str, state: str) -> None:
        self._client.ask_simulator(member, arguments.text("chip", chip))
        for _ in range(_START_POLLS):
            if self._client.find_chips(chip)[0].state == state:
                return
            time.sleep(_POLL_S)
        raise LedError(f"chip {chip} is not {state} after a minute; is the machine overloaded?")


@contextmanager
def simulator(config: str | os.PathLike[str] | None = None) -> Iterator[Board]:
    """Runs a daemon with simulated chips on a private bus, and yields their Board.

    `config` is the text of a config, or the path of one. Without it the board is the demo's. Inside
    the `with` block, this process and its children reach that daemon and no other. Raises LedError
    if the config is bad, or dbus-daemon is not installed.
    """
    with ExitStack() as stack:
        path = DEMO_BOARD
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ledctld-"))
        if isinstance(config, os.PathLike) or (
            config and re.fullmatch(r"[^\n\[#=]+", config.strip())
        ):
            path = os.path.abspath(config)
        elif config is not None:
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
        yield Board(registry.session_for(address, is_session_bus=False).client)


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
