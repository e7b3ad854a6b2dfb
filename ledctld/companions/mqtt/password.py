"""Passes on the broker's password, which only root may read.

Before each start, root leaves a copy in the service's own folder in /run. The service reads that,
and removes it.
"""

import os
from contextlib import suppress

from ledctld.vocabulary.errors import ConfigError

_MOST_BYTES = 4096


def leave_copy(path: str, folder: str) -> None:
    password, copy = _read(path), f"{folder}/password"
    with suppress(FileNotFoundError):
        os.unlink(copy)
    # The service owns the folder, so root must follow no link that it finds there.
    fd = os.open(copy, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o400)
    with open(fd, "wb") as file:
        os.fchown(fd, os.stat(folder).st_uid, -1)
        file.write(password)


def take(path: str, folder: str | None) -> bytes:
    """Reads and removes root's copy or, when run by hand, reads the file itself."""
    if not folder or not os.path.exists(f"{folder}/password"):
        return _read(path)
    password = _read(f"{folder}/password")
    os.unlink(f"{folder}/password")
    return password


def exposure(path: str) -> str | None:
    """Returns a warning if others than root may read the file."""
    with suppress(OSError):
        found = os.stat(path)
        if found.st_uid or found.st_mode & 0o077:
            cure = f"sudo chown root {path} && sudo chmod 600 {path}"
            return f"not only root may read {path}; run `{cure}`"
    return None


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.readline(_MOST_BYTES).rstrip(b"\r\n").removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise ConfigError(
            f"mqtt.password_file: {path}: {error.strerror}; put the password there, on one line"
        ) from None
