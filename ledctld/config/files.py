"""Finds the config's files, and reads their bytes."""

import os
import stat
from collections.abc import Sequence

from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.text import printable

DEFAULT_PATH = "/etc/ledctld/ledctld.toml"


def read_config(path: str | None) -> dict[str, bytes]:
    """Reads that file alone or, for None, the files in /etc."""
    return read_files(default_files() if path is None else [path])


def read_files(paths: Sequence[str]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    room = limits.CONFIG_BYTES
    for path in paths:
        files[path] = _read_bytes(path, room)
        room -= len(files[path])
    return files


def default_files(main_path: str = DEFAULT_PATH) -> list[str]:
    """Lists the main file, if there is one, and then conf.d beside it in name order."""
    folder = os.path.join(os.path.dirname(main_path), "conf.d")
    try:
        names = sorted(os.listdir(folder))
    except FileNotFoundError:
        names = []
    except OSError as error:
        raise _unreadable(folder, error) from None
    # Editors leave hidden lock files with the same ending.
    extra = [os.path.join(folder, n) for n in names if n.endswith(".toml") and n[0] != "."]
    if len(extra) > limits.CONFIG_FILES:
        raise ConfigError(
            f"{folder}: {len(extra)} files; the limit is {limits.CONFIG_FILES}, so merge some"
        )
    return [main_path, *extra] if os.path.lexists(main_path) else extra


def _read_bytes(path: str, room: int) -> bytes:
    try:
        # Without O_NONBLOCK, opening a FIFO would wait for ever.
        with open(path, "rb", opener=lambda p, flags: os.open(p, flags | os.O_NONBLOCK)) as file:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode) and path != os.devnull:
                raise ConfigError(f"{printable(path)}: not a regular file; name a .toml file")
            data = file.read(room + 1)
    except OSError as error:
        raise _unreadable(path, error) from None
    if len(data) > room:
        raise ConfigError(
            f"{printable(path)}: too large; the limit for all config files together is "
            f"{limits.CONFIG_BYTES >> 20} MiB"
        )
    return data


def _unreadable(path: str, error: OSError) -> ConfigError:
    cure = (
        "make it readable for the daemon's user (`chmod a+rX`)"
        if isinstance(error, PermissionError)
        else "check the path"
    )
    return ConfigError(f"{printable(path)}: {error.strerror}; {cure}")
