"""Gets the broker's password to the service, although only root may read the password file.

Before each start, the systemd unit runs `leave_copy` as root, which copies the password to the
service's runtime folder in /run. The service reads the copy, and deletes it.
"""

import json
import os
from contextlib import suppress

from ledctld.config import files
from ledctld.vocabulary.errors import ConfigError

_MAX_BYTES = 4096


def leave_copy(path: str, folder: str, config_path: str | None) -> None:
    """Copies the password from the file `path` into `folder`, or else the reason why it cannot.

    `config_path` is the argument of --config, or None for /etc/ledctld.
    """
    copy = {"path": path}
    try:
        _check_is_configured(path, config_path)
        copy["password"] = _read(path).hex()
    except ConfigError as error:
        copy["error"] = str(error)
    with suppress(FileNotFoundError):
        os.unlink(f"{folder}/password")
    # The service owns the folder, so O_EXCL keeps root from following a symlink there.
    fd = os.open(f"{folder}/password", os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o400)
    with open(fd, "w") as file:
        os.fchown(fd, os.stat(folder).st_uid, -1)
        json.dump(copy, file)


def _check_is_configured(path: str, config_path: str | None) -> None:
    """Raises ConfigError unless `path` is in /etc/ledctld, or a config file has it in quotes.

    The path comes from the daemon, which is unprivileged and must not be able to have root read any
    file that it likes. The config files are not parsed, as they may have gained an error since.
    """
    if os.path.dirname(path) == os.path.dirname(files.DEFAULT_PATH):
        return
    for data in files.read_config(config_path).values():
        text = data.replace(b"\0", b"")  # UTF-16 has a NUL beside each ASCII character
        if f'"{path}"'.encode() in text or f"'{path}'".encode() in text:
            return
    raise ConfigError(
        f"mqtt.password_file: the daemon is using {path}, which the config files no longer name; "
        "run `ledctl reload`"
    )


def read_for_service(path: str, folder: str | None) -> bytes | None:
    """Returns the password in the file `path`, or None if `leave_copy` must run first.

    It reads and deletes the copy that `leave_copy` has put in `folder`. Without a copy, as outside
    systemd, it reads the file itself if it may.
    """
    if not folder:
        return _read(path)
    try:
        with open(f"{folder}/password") as file:
            copy = json.load(file)
    except FileNotFoundError:
        return _read(path) if os.access(path, os.R_OK) else None
    os.unlink(f"{folder}/password")
    if copy["path"] != path:  # a reload has changed password_file since the copy was made
        return None
    if "error" in copy:
        raise ConfigError(copy["error"])
    return bytes.fromhex(copy["password"])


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
            line = file.readline(_MAX_BYTES + 2)
    except OSError as error:
        raise ConfigError(
            f"mqtt.password_file: {path}: {error.strerror}; "
            "put the password in that file, on one line"
        ) from None
    if len(line.removesuffix(b"\n").removesuffix(b"\r")) > _MAX_BYTES:
        raise ConfigError(
            f"mqtt.password_file: {path}: the first line is too long for a password; "
            f"the limit is {_MAX_BYTES} bytes"
        )
    return line.rstrip(b"\r\n").removeprefix(b"\xef\xbb\xbf")
