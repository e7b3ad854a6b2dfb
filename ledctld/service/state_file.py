"""Reads and writes the saved settings: one versioned JSON file, which is replaced atomically."""

import json
import logging
import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from typing import Any, TextIO

from ledctld.lights.setting import Setting
from ledctld.service.setting_format import DAMAGE, decode_setting, encode_setting
from ledctld.vocabulary.text import quoted, shortened

log = logging.getLogger(__name__)

VERSION = 1
MAX_BYTES = 8 << 20
_DAMAGED_NAMES_LOGGED = 20


class StateFile:
    """Reads and writes state.json. Only one thread may read or write it at a time."""

    def __init__(self, folder: str) -> None:
        self.path = _follow_trusted_link(os.path.join(folder, "state.json"))
        self._state_folder, self._folder = folder, os.path.dirname(self.path)
        self._must_set_aside = False  # the file is unusable, and is still in place

    @property
    def is_writable(self) -> bool:
        """Whether this user may write in the file's folder, or may create that folder."""
        folder = os.path.abspath(self._folder)
        while not os.path.lexists(folder):
            folder = os.path.dirname(folder)
        return os.path.isdir(folder) and os.access(folder, os.W_OK)

    def read(self) -> dict[str, Setting]:
        """Returns the saved settings. An unusable file is set aside, with a warning."""
        try:
            return self._decode_entries(self._read_entries())
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            why = f"cannot be read ({error.strerror})"
        except _UnusableError as error:
            why = str(error)
        except (*DAMAGE, RecursionError):
            why = "is corrupt"
        self._must_set_aside = True
        try:
            outcome = f"it is set aside as {self._set_aside()}"
        except OSError as error:
            outcome = f"it cannot be set aside ({error.strerror}) and will not be overwritten"
        log.warning("%s %s; %s, and the LEDs start as configured", self.path, why, outcome)
        return {}

    def write(self, settings: Mapping[str, Setting]) -> None:
        """Replaces the file. If it raises OSError, the old file is still whole.

        If the settings do not fit in MAX_BYTES, those at the start of the mapping are left out.
        """
        os.makedirs(self._state_folder, exist_ok=True)
        if self._must_set_aside and os.path.lexists(self.path):
            self._set_aside()
        draft = f"{self.path}.new"
        try:
            with self._create(draft) as file:
                file.write(self._encode(settings))
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, self.path)
        finally:
            if os.path.exists(draft):
                os.unlink(draft)
        self._must_set_aside = False
        folder = os.open(self._folder, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def _read_entries(self) -> Any:
        """Returns what the file has under "leds", which is not checked yet."""
        if not stat.S_ISREG((status := os.stat(self.path)).st_mode):  # opening a FIFO would block
            raise _UnusableError("is not a regular file")
        if status.st_size > MAX_BYTES:
            raise _UnusableError(f"is larger than {MAX_BYTES >> 20} MiB, which is the limit")
        with open(self.path, "rb") as file:
            data = file.read()
        # A bad byte or an absurd number must damage only the entry that it is in.
        text = data.decode(json.detect_encoding(data), "replace")
        document = json.loads(text, parse_int=float)
        if document["version"] > VERSION:
            raise _UnusableError(f"is from a newer ledctld (format {document['version']:g})")
        if document["version"] != VERSION:
            raise ValueError
        return document["leds"]

    def _decode_entries(self, entries: Any) -> dict[str, Setting]:
        settings, damaged = {}, []
        for name, entry in entries.items():
            try:
                settings[name] = decode_setting(entry)
            except DAMAGE:
                damaged.append(name)
        for name in damaged[:_DAMAGED_NAMES_LOGGED]:
            log.warning(
                "%s: the setting of %s is damaged, so that LED starts as configured; it was %s",
                self.path,
                quoted(name),
                shortened(json.dumps(entries[name]), 300),
            )
        if (more := len(damaged) - _DAMAGED_NAMES_LOGGED) > 0:
            log.warning("%s: %d more settings are damaged", self.path, more)
        return settings

    def _encode(self, settings: Mapping[str, Setting]) -> str:
        """Returns the file's text, which is ASCII."""
        start, end = f'{{"version": {VERSION}, "leds": {{', "\n}}\n"
        lines: list[str] = []
        room = MAX_BYTES - len(start + end)
        for name, setting in reversed(list(settings.items())):
            line = f"\n{json.dumps(name)}: {json.dumps(encode_setting(setting))}"
            if (room := room - len(line) - 1) < 0:
                log.warning(
                    "%s is full; the %d settings that were unused for longest are left out",
                    self.path,
                    len(settings) - len(lines),
                )
                break
            lines.append(line)
        return start + ",".join(reversed(lines)) + end

    def _create(self, path: str) -> TextIO:
        """Creates a file that the service can read, even if root runs the daemon by hand."""
        with suppress(FileNotFoundError):
            os.unlink(path)
        file = open(path, "x")  # noqa: SIM115  ("x" does not follow a symbolic link)
        with suppress(OSError):  # some file systems have no owners or modes
            os.fchmod(file.fileno(), 0o644)
            folder = os.stat(self._folder)
            os.fchown(file.fileno(), folder.st_uid, folder.st_gid)
        return file

    def _set_aside(self) -> str:
        """Renames a file that cannot be used, so that it is never overwritten."""
        paths = (f"{self.path}.aside-{number}" for number in count(1))
        aside = next(path for path in paths if not os.path.lexists(path))
        os.rename(self.path, aside)
        self._must_set_aside = False
        return aside


class _UnusableError(Exception):
    """The file as a whole cannot be used. The message completes the sentence "The file ..."."""


def _follow_trusted_link(path: str) -> str:
    """Returns the file that a symbolic link names, so that a save replaces that and not the link.

    Any other path is returned as it is. So is a link to a device or a folder, and a link that
    another user has made, since the service's user could otherwise make root overwrite any file.
    """
    is_trusted = os.path.islink(path) and os.lstat(path).st_uid in (0, os.geteuid())
    if is_trusted and (os.path.isfile(path) or not os.path.exists(path)):
        return os.path.realpath(path)
    return path
