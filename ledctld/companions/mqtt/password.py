"""Gets the broker's password to the service, although only root may read the password file.

Before each start, the systemd unit runs `leave_copy` as root, which copies the password to the
service's runtime folder in /run. The service reads the copy, and deletes it.
"""

import os
from contextlib import suppress

from ledctld.vocabulary.errors import ConfigError

_MAX_BYTES = 4096


def leave_copy(path: str, folder: str) -> None:
    password, copy = _read(path), f"{folder}/password"
    with suppress(FileNotFoundError):
        os.unlink(copy)
    # The service owns the folder, so O_EXCL keeps root from following a symlink there.
    fd = os.open(copy, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o400)
    with open(fd, "wb") as file:
        os.fchown(fd, os.stat(folder).st_uid, -1)
        file.write(password)


def read_for_service(path: str, folder: str | None) -> bytes:
    """Reads and deletes root's copy. Without a copy, as outside systemd, reads the file itself."""
    if not folder or not os.path.exists(f"{folder}/password"):
        return _read(path)
    password = _read(f"{folder}/password")
    os.unlink(f"{folder}/password")
    return password


def exposure(path: str) -> str | None:
    """Returns a warning if a user other than root may read the file."""
    with suppress(OSError):
        found = os.stat(path)
        if found.st_uid or found.st_mode & 0o077:
            fix = f"sudo chown root {path} && sudo chmod 600 {path}"
            return f"users other than root may read {path}; run `{fix}`"
    return None


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.readline(_MAX_BYTES).rstrip(b"\r\n").removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise ConfigError(
            f"mqtt.password_file: {path}: {error.strerror}; "
            "put the password in that file, on one line"
        ) from None
