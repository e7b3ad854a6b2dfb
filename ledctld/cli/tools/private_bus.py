"""A dbus-daemon of our own, which only this user can reach."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from ledctld.vocabulary.errors import LedError

_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/> <allow send_destination="*"/> <allow receive_sender="*"/>
  </policy>
</busconfig>
"""


@contextmanager
def private_bus(folder: str | None = None) -> Iterator[str]:
    """Yields the bus's address. Its socket is in `folder`, or in a new temporary one."""
    if not (program := shutil.which("dbus-daemon")):
        raise LedError("dbus-daemon is not installed; `sudo apt install dbus-daemon` brings it")
    with tempfile.TemporaryDirectory(prefix="ledctl-") as scratch:
        address = f"unix:path={folder or scratch}/bus"
        config = os.path.join(scratch, "bus.conf")
        with open(config, "w") as file:
            file.write(_CONFIG.format(address=address))
        command = [program, "--config-file", config, "--print-address", "--nofork", "--nosyslog"]
        pipe = subprocess.PIPE
        # A group of its own, so that Ctrl-C does not take the bus from under the daemon.
        with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, process_group=0) as bus:
            assert bus.stdout and bus.stderr
            try:
                if not bus.stdout.readline():
                    raise LedError(f"dbus-daemon did not start: {bus.stderr.read().strip()}")
                yield address
            finally:
                bus.terminate()
