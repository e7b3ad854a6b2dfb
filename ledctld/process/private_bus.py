"""Runs a private dbus-daemon, which only this user can reach and which ends with this process."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from ledctld.vocabulary.bus_address import address_of_socket
from ledctld.vocabulary.errors import LedError

_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/> <allow send_destination="*"/> <allow receive_sender="*"/>
  </policy>
</busconfig>
"""
# This shell script starts the command, waits on its own standard input, and then kills the command.
# That input is a pipe from this process, so it closes even if this process gets SIGKILL.
_TIE = '"$@" & exec > /dev/null 2>&1; read -r _; kill $!; kill -CONT $!; wait'
_END_TIMEOUT_S = 5


@contextmanager
def tied_process(
    command: Sequence[str], log: IO[str], env: Mapping[str, str] | None = None
) -> Iterator[IO[str]]:
    """Runs a command until the block or this process ends. Yields its standard output."""
    pipe = subprocess.PIPE
    # A separate process group keeps Ctrl-C from the command, so that we can stop things in order.
    with subprocess.Popen(
        ["/bin/sh", "-c", _TIE, "sh", *command],
        stdin=pipe,
        stdout=pipe,
        stderr=log,
        env=env,
        text=True,
        process_group=0,
    ) as shell:
        assert shell.stdout
        try:
            yield shell.stdout
        finally:
            try:
                shell.communicate("\n", _END_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                with suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGKILL)


@contextmanager
def private_bus(folder: str | None = None) -> Iterator[str]:
    """Yields the bus's address. Its socket is in `folder`, or in a new temporary one."""
    if not (program := shutil.which("dbus-daemon")):
        raise LedError("dbus-daemon is not installed; run `sudo apt install dbus-daemon`")
    with tempfile.TemporaryDirectory(prefix="ledctl-") as scratch:
        address = address_of_socket(f"{folder or scratch}/bus")
        config = os.path.join(scratch, "bus.conf")
        with open(config, "w") as file:
            file.write(_CONFIG.format(address=address))
        command = [program, "--config-file", config, "--print-address", "--nofork", "--nosyslog"]
        with open(f"{scratch}/log", "w+") as log, tied_process(command, log) as output:
            if not output.readline():
                log.seek(0)
                raise LedError(f"dbus-daemon did not start: {log.read().strip()}")
            yield address
