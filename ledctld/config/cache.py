"""Keeps the checked config on disk, so that an unchanged one is not checked at every start.

The file holds a CRC-32 and two pickles: the key, and the BoardSpec. The key consists of the
version, a stamp of the installed source, and the config files. The cache is ignored if it is stale
or damaged, or if another user could have written it. A failure to write it only makes the next
start slower.
"""

import io
import os
import pickle
import stat
import threading
from binascii import crc32
from collections.abc import Mapping
from contextlib import suppress

import ledctld
from ledctld.vocabulary.spec import BoardSpec

FILE_NAME = "config.cache"


def source_stamp() -> int:
    """Returns a number that changes when a module of this package is replaced or edited."""
    entries = []
    for folder, subfolders, files in os.walk(ledctld.__path__[0]):
        subfolders[:] = [name for name in subfolders if name != "__pycache__"]
        for path in (f"{folder}/{name}" for name in files if name.endswith(".py")):
            with suppress(OSError):
                status = os.stat(path)
                entries.append(f"{path} {status.st_size} {status.st_mtime_ns}")
    return crc32(os.fsencode("\n".join(sorted(entries))))


STAMP_AT_START = source_stamp()


def load(folder: str, files: Mapping[str, bytes]) -> BoardSpec | None:
    """Returns the cached result for exactly these files, if there is one that can be trusted."""
    try:
        with open(f"{folder}/{FILE_NAME}", "rb", opener=_open_no_link) as file:
            status = os.fstat(file.fileno())
            # Loading a pickle can run code, so nobody else may have been able to write it.
            is_ours = status.st_uid == os.geteuid() and not status.st_mode & 0o022
            if not is_ours or not stat.S_ISREG(status.st_mode):
                return None
            checksum, data = file.read(4), file.read()
        if checksum != _checksum(data):
            return None
        pickles = io.BytesIO(data)
        board = pickle.load(pickles) if pickle.load(pickles) == _key(files) else None
    except Exception:  # pickle raises nearly any type
        return None
    return board if isinstance(board, BoardSpec) else None


def save(folder: str, files: Mapping[str, bytes], board: BoardSpec) -> None:
    """Replaces the cached result. Never raises."""
    data = pickle.dumps(_key(files)) + pickle.dumps(board)
    draft = f"{folder}/{FILE_NAME}.new"
    with suppress(OSError):
        os.unlink(draft)
    try:
        os.makedirs(folder, exist_ok=True)
        with open(draft, "xb", opener=_open_no_link) as file:
            file.write(_checksum(data) + data)
        os.replace(draft, f"{folder}/{FILE_NAME}")
    except OSError:
        with suppress(OSError):
            os.unlink(draft)


def save_in_background(folder: str, files: Mapping[str, bytes], board: BoardSpec) -> None:
    """Saves on a thread, so that a slow disk delays neither the light nor a reload."""
    threading.Thread(target=save, args=(folder, files, board), daemon=True).start()


def _key(files: Mapping[str, bytes]) -> object:
    return ledctld.__version__, STAMP_AT_START, list(files.items())


def _checksum(data: bytes) -> bytes:
    """Returns a CRC. A hash from hashlib would load OpenSSL into the daemon."""
    return crc32(data).to_bytes(4)


def _open_no_link(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
