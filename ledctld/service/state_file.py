"""Reads and writes the saved settings: one versioned JSON file, which is replaced atomically."""

import json
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from typing import Any, TextIO

from ledctld.lights.scale import check_share
from ledctld.lights.setting import Setting

log = logging.getLogger(__name__)

VERSION = 1
_MAX_BYTES = 4 << 20


class StateFile:
    """Reads and writes state.json. Only one thread may use it at a time."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self.path = os.path.join(folder, "state.json")
        self._must_set_aside = False  # the file is unusable, and is still in place

    def read(self) -> dict[str, Setting]:
        """Returns the saved settings. An unusable file is set aside, with a warning."""
        try:
            with open(self.path, "rb") as file:
                return _decode(json.loads(file.read(_MAX_BYTES)))
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            why = f"cannot be read ({error.strerror})"
        except _NewerError as error:
            why = f"is from a newer ledctld (format {error})"
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
            why = "is corrupt"
        self._must_set_aside = True
        try:
            outcome = f"it is set aside as {self._set_aside()}"
        except OSError as error:
            outcome = f"it cannot be set aside ({error.strerror}) and will not be overwritten"
        log.warning("%s %s; %s, and the LEDs start as configured", self.path, why, outcome)
        return {}

    def write(self, settings: Mapping[str, Setting]) -> None:
        """Replaces the file. If it raises OSError, the old file is still whole."""
        os.makedirs(self._folder, exist_ok=True)
        if self._must_set_aside and os.path.lexists(self.path):
            self._set_aside()
        draft = f"{self.path}.new"
        try:
            with self._create(draft) as file:
                file.write(json.dumps(_encode(settings)) + "\n")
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


class _NewerError(Exception):
    """The file is in a newer format, whose number is the argument."""


def _encode(settings: Mapping[str, Setting]) -> dict[str, Any]:
    leds = {
        name: {
            "brightness": setting.brightness,
            "enabled": setting.enabled,
            "channels": None if setting.channels is None else sorted(setting.channels),
            "color": setting.color,
            **({} if setting.automatic else {"automatic": False}),
        }
        for name, setting in settings.items()
    }
    return {"version": VERSION, "leds": leds}


def _decode(document: Any) -> dict[str, Setting]:
    if document["version"] > VERSION:
        raise _NewerError(int(document["version"]))
    if document["version"] != VERSION:
        raise ValueError
    return {name: _decode_setting(entry) for name, entry in document["leds"].items()}


def _decode_setting(entry: Any) -> Setting:
    brightness, red, green, blue = (
        check_share("", share) for share in (entry["brightness"], *entry["color"])
    )
    enabled, channels = entry["enabled"], entry["channels"]
    if not isinstance(enabled, bool) or not isinstance(channels, list | None):
        raise ValueError
    names = None if channels is None else frozenset(name.upper() for name in channels)
    return Setting(
        brightness, enabled, names, (red, green, blue), entry.get("automatic") is not False
    )
