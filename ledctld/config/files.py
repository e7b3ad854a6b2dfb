"""Finds the configuration files, and reads their bytes."""

import os
import stat
from collections.abc import Sequence

from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.text import printable

DEFAULT_PATH = "/etc/ledctld/ledctld.toml"


class UnreadableError(ConfigError):
    """This user has no permission to read a config file, which may still be valid."""


def read_config(path: str | None) -> dict[str, bytes]:
    """Returns the bytes of each file that `--config PATH` selects. None means /etc/ledctld."""
    if path is None:
        return read_files(default_files())
    if not os.path.isdir(path):
        return read_files([path])
    paths = default_files(os.path.join(path, "ledctld.toml"))
    if not paths and not os.path.isdir(os.path.join(path, "conf.d")):
        raise ConfigError(
            f"{printable(path)}: this folder has neither ledctld.toml nor conf.d; "
            "name the folder that contains them, or a .toml file"
        )
    return read_files(paths)


def read_files(paths: Sequence[str]) -> dict[str, bytes]:
    """Returns each file's bytes, by path. One size limit applies to all files together."""
    files: dict[str, bytes] = {}
    bytes_left = limits.CONFIG_BYTES
    for path in paths:
        files[path] = _read_bytes(path, bytes_left)
        bytes_left -= len(files[path])
    return files


def default_files(main_path: str = DEFAULT_PATH) -> list[str]:
    """Lists the main file, if it exists, and then the files in conf.d beside it, in name order."""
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
            f"{printable(folder)}: {len(extra)} files; the limit is {limits.CONFIG_FILES}, "
            "so merge some"
        )
    return [main_path, *extra] if os.path.lexists(main_path) else extra


def _read_bytes(path: str, bytes_left: int) -> bytes:
    try:
        # Without O_NONBLOCK, opening a FIFO would wait for ever.
        with open(path, "rb", opener=lambda p, flags: os.open(p, flags | os.O_NONBLOCK)) as file:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode) and path != os.devnull:
                raise ConfigError(f"{printable(path)}: not a regular file; name a .toml file")
            data = file.read(bytes_left + 1)
    except OSError as error:
        raise _unreadable(path, error) from None
    if len(data) > bytes_left:
        raise ConfigError(
            f"{printable(path)}: too large; the limit for all config files together is "
            f"{limits.CONFIG_BYTES >> 20} MiB"
        )
    return data


def _unreadable(path: str, error: OSError) -> ConfigError:
    cause = f"{printable(path)}: {error.strerror}"
    if isinstance(error, PermissionError):
        return UnreadableError(f"{cause}; make it readable for the daemon's user (`chmod a+rX`)")
    return ConfigError(f"{cause}; check the path")
