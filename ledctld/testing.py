"""A simulated daemon, for testing programs that use `ledctld.client`.

For example:

    with simulator() as board:
        Led("panel").on()
        assert board.current("panel") > 0
"""

import os
import re
import select
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from ledctld.client import Led, arguments, registry
from ledctld.client.calls import Client
from ledctld.process.private_bus import private_bus, tied_process
from ledctld.sim import DEMO_BOARD, NO_CLOCK_VARIABLE
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import ConfigError, LedError

__all__ = ["Board", "simulator"]

_BUS_VARIABLES = ("DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS")
# If the tests run as a systemd service, the simulated daemon must not inherit these variables.
# It would send its status to systemd, and use that service's folders.
_FROM_SYSTEMD = ("NOTIFY_SOCKET", "STATE_DIRECTORY", "RUNTIME_DIRECTORY", "JOURNAL_STREAM")
_START_POLLS, _POLL_S = 6000, 0.01


class Board:
    """Reads the simulated pins, unplugs chips and sets the time. `simulator` gives you one.

    An LED can be given by its name or as an Led. An unknown name raises LedError. For an LED whose
    config gives no `full_scale`, each current is a percentage of full scale instead of mA.
    """

    def __init__(self, client: Client) -> None:
        self._client = client

    def current(self, led: str | Led) -> float:
        """Returns the mA in the LED's brightest channel. Under PWM, this is the mean current."""
        return float(self._client.ask_simulator("GetCurrent", self._name_of(led)))

    def channels(self, led: str | Led) -> dict[str, float]:
        """Returns the mA in each fitted channel, such as {"RED": 5.0, "GREEN": 0.0, "BLUE": 0.0}.

        Under PWM, each value is the mean current.
        """
        return dict(self._client.ask_simulator("GetChannels", self._name_of(led)))

    def history(self, led: str | Led) -> list[tuple[float, float]]:
        """Returns (seconds, mA) for each of the last 10,000 currents that the LED settled at.

        The oldest comes first. The seconds are those of time.monotonic().
        """
        return list(self._client.ask_simulator("GetHistory", self._name_of(led)))

    def unplug(self, chip: str) -> None:
        """Removes a chip, and returns once the daemon has noticed."""
        self._client.ask_simulator("Unplug", arguments.text("chip", chip))

    def plug(self, chip: str) -> None:
        """Brings a chip back, and returns once the daemon has programmed it: within 5 s."""
        self._client.ask_simulator("Plug", arguments.text("chip", chip))

    def set_time(self, time: str) -> None:
        """Sets the daemon's local time, such as "23:30", and starts or ends night accordingly.

        Returns once the pins show the result. Until the first call, night does not apply.
        """
        self._client.ask_simulator("SetTime", arguments.text("time", time))

    def _name_of(self, led: str | Led) -> str:
        return led.name if isinstance(led, Led) else arguments.text("led", led)


@contextmanager
def simulator(config: str | os.PathLike[str] | None = None) -> Iterator[Board]:
    """Runs a daemon with simulated chips on a private bus, and yields their Board.

    `config` is the text of a config, or the path of a config file or folder. The default is the
    board of `ledctl demo`. Inside the `with` block, this process and its children reach that daemon
    and no other. Raises LedError if the config is not valid, or if dbus-daemon is not installed.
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
        env[NO_CLOCK_VARIABLE] = "1"
        env["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        command = [sys.executable, "-P", "-m", "ledctld", "--simulate", "--config", path]
        log = stack.enter_context(open(f"{folder}/log", "w+"))
        output = stack.enter_context(tied_process(command, log, env))
        stack.callback(registry.close, address)  # runs before the daemon is stopped
        _wait_for_daemon(address, output, log)
        yield Board(registry.session_for(address, is_session_bus=False).client)


@contextmanager
def _in_place_of_every_bus(address: str) -> Iterator[None]:
    """Sends this process and its children to this bus instead of the system or session bus."""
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
        if select.select([output], [], [], _POLL_S)[0]:  # only its exit makes this readable
            log.seek(0)
            raise ConfigError(f"the simulator did not start: {log.read().strip()}")
    raise LedError("the simulator did not start within a minute; is the machine overloaded?")
