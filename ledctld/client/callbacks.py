"""Runs a program's `when_changed` function, on a thread that lasts only while there is news.

Changes that come while it runs become one more call, so nothing queues up.
"""

import atexit
import logging
from _thread import allocate_lock
from collections.abc import Callable

from ledctld.client.session import EVERYTHING, Session
from ledctld.client.threads import start_thread
from ledctld.vocabulary.names import led_path

_EXIT_WAIT_S = 1


class Callback:
    """Calls a function after each change of one LED, until `stop`."""

    def __init__(self, session: Session, led: str, run: Callable[[], object]) -> None:
        self.session, self._led, self._path, self._function = session, led, led_path(led), run
        self._has_news = self._is_stopped = False
        self._is_running = allocate_lock()

    def start(self) -> None:
        atexit.register(self._finish)
        self.session.listeners.add(self._hear)

    def stop(self) -> None:
        self._is_stopped = True
        self.session.listeners.discard(self._hear)
        atexit.unregister(self._finish)

    def _hear(self, path: str) -> None:
        if path in (self._path, EVERYTHING) and self.session.mirror.daemon:
            self._has_news = True
            is_idle = self._is_running.acquire(blocking=False)
            if is_idle and not start_thread(self._run, f"ledctld-{self._led}"):
                self._is_running.release()

    def _run(self) -> None:
        while True:
            self._has_news = False
            try:
                if not (self._is_stopped or self.session.is_closed):
                    self._function()
            except BaseException:
                if not (self._is_stopped or self.session.is_closed):
                    logging.getLogger("ledctld.client").exception("when_changed has raised")
            self._is_running.release()
            if not (self._has_news and self._is_running.acquire(blocking=False)):
                return

    def _finish(self) -> None:
        """Waits for a call under way, since Python aborts if it ends while a thread is printing."""
        self._is_stopped = True
        self.session.listeners.discard(self._hear)
        if not self.session.is_closed:
            self._is_running.acquire(timeout=_EXIT_WAIT_S)
