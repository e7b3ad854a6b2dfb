"""Remembers each LED's setting: in shared memory at once, and on disk at most once in 5 s."""

import asyncio
import logging
import struct
from collections.abc import Callable

from ledctld.lights.setting import Setting
from ledctld.service.restart_memory import SharedRecords
from ledctld.service.state_file import StateFile
from ledctld.vocabulary.text import printable
from ledctld.wires.api import Job, Worker
from ledctld.wires.shared_slots import SharedSlots

log = logging.getLogger(__name__)

SAVE_INTERVAL_S = 5.0  # SD cards wear out
_RETRY_INTERVAL_S = 30.0
_CLOSE_TIMEOUT_S = 12.0  # twice this fits in the unit's TimeoutStopSec

# A record in shared memory: brightness, colour and flags, then the name and channels as text.
_PACKED = struct.Struct("<4dB")
_ENABLED, _NOT_AUTOMATIC = 1, 2


class SavedSettings:
    """Implements SettingStore. `worker` makes the thread that writes the file."""

    def __init__(
        self, file: StateFile | None, shared: SharedSlots | None, worker: Callable[[], Worker]
    ) -> None:
        self._file = file
        self._shared = SharedRecords(shared, _pack, _unpack) if shared else None
        self._make_worker = worker
        self._worker: Worker | None = None
        self._loop = asyncio.get_running_loop()
        self._on_disk = file.read() if file else {}
        self._settings = dict(self._on_disk)
        self._timer: asyncio.TimerHandle | None = None
        self._saving: asyncio.Future[None] | None = None
        self._next_save_s = 0.0
        self._failure = ""  # why the last write failed
        self._urgent = True  # some unsaved change came through `save`, not `save_later`
        if self._shared:  # after a restart, these are newer than the file
            self._settings |= self._shared.load_all()
        self._schedule()

    @property
    def problem(self) -> str:
        """Why the settings cannot be saved on disk, or "" if nothing is known to prevent that."""
        if not self._file or (not self._failure and self._file.is_writable):
            return ""
        why = self._failure or "its folder is not writable"
        return f"cannot write {printable(self._file.path)}: {why}"

    def load(self, led: str) -> Setting | None:
        if setting := self._settings.pop(led, None):
            self._settings[led] = setting  # a full file loses the settings at the start first
        return setting

    def save(self, led: str, setting: Setting) -> None:
        self.save_later(led, setting)
        self._urgent = True
        if not self._timer:
            self._schedule()

    def save_later(self, led: str, setting: Setting) -> None:
        self._settings[led] = setting
        if self._shared:
            self._shared.save(led, setting)

    async def close(self) -> None:
        """Waits for a write that is under way, and then writes whatever is still unsaved."""
        if self._saving:
            await asyncio.wait([self._saving], timeout=_CLOSE_TIMEOUT_S)
        if not self._saving and self._start_write():
            assert self._saving
            await asyncio.wait([self._saving], timeout=_CLOSE_TIMEOUT_S)
        if self._timer:
            self._timer.cancel()

    def _schedule(self) -> None:
        if self._file and self._urgent and not self._saving and self._settings != self._on_disk:
            self._timer = self._loop.call_at(self._next_save_s, self._start_write)

    def _start_write(self) -> bool:
        """Starts writing the file on the worker. Returns False if there is nothing to write."""
        if self._timer:
            self._timer.cancel()
        self._timer = None
        file, settings = self._file, dict(self._settings)
        if not file or settings == self._on_disk:
            return False

        def write() -> Job:
            file.write(settings)
            yield from ()

        def done(error: Exception | None) -> None:
            if not self._loop.is_closed():
                self._loop.call_soon_threadsafe(self._write_done, file, settings, error)

        self._saving, self._urgent = self._loop.create_future(), False
        self._worker = self._worker or self._make_worker()
        self._worker.start(write(), done)
        return True

    def _write_done(
        self, file: StateFile, settings: dict[str, Setting], error: Exception | None
    ) -> None:
        was_failing = bool(self._failure)
        self._failure = str(getattr(error, "strerror", None) or repr(error)) if error else ""
        if not error:
            self._on_disk = settings
            if was_failing:
                log.info("%s can be written again", file.path)
        elif not was_failing:
            log.warning(
                "%s; the lights go on, but a reboot will forget their settings", self.problem
            )
        self._urgent |= bool(error)
        self._next_save_s = self._loop.time() + (_RETRY_INTERVAL_S if error else SAVE_INTERVAL_S)
        assert self._saving
        self._saving.set_result(None)
        self._saving = None
        self._schedule()


def _pack(led: str, setting: Setting) -> bytes:
    words = [led, "*"] if setting.channels is None else [led, *sorted(setting.channels)]
    flags = _ENABLED * setting.enabled | _NOT_AUTOMATIC * (not setting.automatic)
    return _PACKED.pack(setting.brightness, *setting.color, flags) + " ".join(words).encode()


def _unpack(data: bytes) -> tuple[str, Setting]:
    brightness, red, green, blue, flags = _PACKED.unpack_from(data)
    led, *channels = data[_PACKED.size :].decode().split()
    names = None if channels == ["*"] else frozenset(channels)
    return led, Setting(
        brightness, bool(flags & _ENABLED), names, (red, green, blue), not flags & _NOT_AUTOMATIC
    )
