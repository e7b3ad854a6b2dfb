"""What the daemon says to systemd, and asks of it. Without systemd, nothing is sent."""

import logging
import os
import select
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError

if TYPE_CHECKING:  # the companions use this module too, and must not load dbus-next
    from ledctld.bus.server import Server

log = logging.getLogger(__name__)

_BARRIER_TIMEOUT_MS = 2000
_SERVICE = "org.freedesktop.systemd1"


class Systemd:
    def __init__(self, wanted: bool = True) -> None:
        self.present = wanted and "NOTIFY_SOCKET" in os.environ
        self.watchdog_s = 0.0
        self.inherited: dict[str, int] = {}  # the fd store's content, by name
        if not self.present:
            return
        try:
            from systemd import daemon
        except ImportError:
            raise LedError(
                "running under systemd needs systemd-python; install python3-systemd, "
                "or ledctld's pip extra [systemd]"
            ) from None
        self._notify = daemon.notify
        self.inherited = {name: fd for fd, name in daemon.listen_fds_with_names().items()}
        self.watchdog_s = int(os.environ.get("WATCHDOG_USEC", 0)) / 1e6

    def notify(self, state: str, fds: Sequence[int] = ()) -> None:
        if self.present:
            try:
                self._notify(state, fds=list(fds))
            except OSError as error:
                log.warning("systemd did not take %r: %s", state, error.strerror)

    def store(self, name: str, fd: int) -> None:
        self.notify(f"FDSTORE=1\nFDNAME={name}", [fd])

    def unstore(self, *fd_names: str) -> None:
        """Returns once systemd has closed its copies: until then, a GPIO line stays busy."""
        if not self.present or not fd_names:
            return
        for name in fd_names:
            self.notify(f"FDSTOREREMOVE=1\nFDNAME={name}")
        ours, theirs = os.pipe()
        self.notify("BARRIER=1", [theirs])
        os.close(theirs)
        hang_up = select.poll()
        hang_up.register(ours, 0)
        hang_up.poll(_BARRIER_TIMEOUT_MS)
        os.close(ours)

    async def will_restart(self, server: "Server") -> bool:
        """SIGTERM is the same for a stop and a restart; the unit's job tells them apart."""

        async def read(path: str, interface: str, name: str) -> object:
            get = (names.PROPERTIES, "Get", f"{_SERVICE}.{interface}", name)
            return (await server.call(_SERVICE, path, *get))[0].value

        if not self.present:
            return False
        unit = "/org/freedesktop/systemd1/unit/self"
        try:
            job = await read(unit, "Unit", "Job")
            assert isinstance(job, list)
            if job[0]:
                return await read(job[1], "Job", "JobType") in ("restart", "try-restart")
            # No job: someone sent the signal by hand.
            return await read(unit, "Service", "Restart") == "always"
        except LedError:
            return False
