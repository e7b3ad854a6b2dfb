"""Keeps a second daemon out. The bus name cannot, since the lights come before the bus."""

import fcntl
import os
from contextlib import suppress

from ledctld.vocabulary.errors import AlreadyRunningError


def take_lock(folder: str) -> bool:
    """Takes the lock for the life of the process. Returns False if this user may not."""
    try:
        os.makedirs(folder, exist_ok=True)
        # Whoever could open it could keep the service from starting.
        fd = os.open(f"{folder}/lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    except OSError:
        return False
    with suppress(PermissionError):  # after a run by root, the service must still get in
        os.fchown(fd, os.stat(folder).st_uid, -1)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(fd)
        raise AlreadyRunningError from None
    return True
