"""Remembers each LED's setting: in the fd store at once, and on disk at most once in 5 s."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from ledctld.lights.setting import NOTHING_SET, Fade, Setting
from ledctld.service.record_log import RecordLog
from ledctld.service.setting_format import DAMAGE, decode_with_fade, encode_with_fade
from ledctld.service.state_file import StateFile
from ledctld.vocabulary.text import printable
from ledctld.wires.api import Job, Worker

log = logging.getLogger(__name__)

SAVE_INTERVAL_S = 5.0  # SD cards wear out
_RETRY_INTERVAL_S = 30.0
_CLOSE_TIMEOUT_S = 12.0  # twice this fits in the unit's TimeoutStopSec


class SavedSettings:
    """Implements SettingStore. `worker` makes the thread that writes the file."""

    def __init__(
        self, file: StateFile | None, handed_over: RecordLog | None, worker: Callable[[], Worker]
    ) -> None:
        self._file = file
        self._handed_over = handed_over
        self._make_worker = worker
        self._worker: Worker | None = None
        self._loop = asyncio.get_running_loop()
        self._on_disk = file.read() if file else {}
        self._settings = dict(self._on_disk)
        self._fades: dict[str, Fade | None] = {}  # these are not written to disk
        self._timer: asyncio.TimerHandle | None = None
        self._saving: asyncio.Future[None] | None = None
        self._next_save_s = 0.0
        self._failure = ""  # why the last write failed
        self._urgent = True  # some unsaved change came through `save`, not `save_later`
        for led, entry in handed_over.load_all().items() if handed_over else ():
            with suppress(*DAMAGE):
                self._keep(led, decode_with_fade(entry))  # it is newer than the file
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
        return setting and setting._replace(fade=self._fades.get(led))

    def save(self, led: str, setting: Setting) -> None:
        before = self._settings.get(led)
        self.save_later(led, setting)
        self._urgent |= self._settings.get(led) != before
        if not self._timer:
            self._schedule()

    def save_later(self, led: str, setting: Setting) -> None:
        self._keep(led, setting)
        if self._handed_over:
            self._handed_over.save(led, encode_with_fade(setting))

    async def close(self) -> None:
        """Waits for a write that is under way, and then writes whatever is still unsaved."""
        if self._saving:
            await asyncio.wait([self._saving], timeout=_CLOSE_TIMEOUT_S)
        if not self._saving and self._start_write():
            assert self._saving
            await asyncio.wait([self._saving], timeout=_CLOSE_TIMEOUT_S)
        if self._timer:
            self._timer.cancel()

    def _keep(self, led: str, setting: Setting) -> None:
        self._fades[led], setting = setting.fade, setting._replace(fade=None)
        if setting == NOTHING_SET:
            self._settings.pop(led, None)
        else:
            self._settings[led] = setting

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
