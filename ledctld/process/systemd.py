"""Talks to systemd through its notify socket. Without systemd, nothing is sent."""

import errno
import logging
import os
import select
from collections.abc import Sequence

from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import printable

log = logging.getLogger(__name__)

_BARRIER_TIMEOUT_MS = 2000


class Systemd:
    """Reports a service's status, and keeps fds in its fd store."""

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

    def report(self, status: str, is_problem: bool = False) -> None:
        """Sets the unit's StatusText, and its StatusErrno if the status is a problem."""
        line = printable(status.partition("\n")[0])
        self.notify(f"STATUS={line}\nERRNO={errno.EIO if is_problem else 0}")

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
