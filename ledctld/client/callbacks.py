"""Runs a program's `when_changed` function on a thread of its own.

Changes that come while it runs become one more call, so nothing queues up.
"""

import atexit
import threading
from collections.abc import Callable

from ledctld.client.link import EVERYTHING, Link
from ledctld.vocabulary.names import led_path

_EXIT_WAIT_S = 1


class Callback:
    def __init__(self, link: Link, led: str, function: Callable[[], object]) -> None:
        self._link, self._path, self._function = link, led_path(led), function
        self._news = threading.Event()
        self._is_stopped = False
        self._thread = threading.Thread(target=self._run, name=f"ledctld-{led}", daemon=True)
        link.listeners.add(self._hear)
        link.on_close.add(self.stop)
        self._thread.start()
        atexit.register(self._finish)

    def stop(self) -> None:
        self._is_stopped = True
        self._link.listeners.discard(self._hear)
        self._link.on_close.discard(self.stop)
        self._news.set()
        atexit.unregister(self._finish)

    def _hear(self, path: str) -> None:
        if path in (self._path, EVERYTHING) and self._link.mirror.daemon:
            self._news.set()

    def _run(self) -> None:
        while self._news.wait():
            self._news.clear()
            if self._is_stopped:
                return
            try:
                self._function()
            except BaseException:
                if not self._is_stopped:
                    import logging

                    logging.getLogger("ledctld.client").exception("when_changed has raised")

    def _finish(self) -> None:
        """Python aborts if it ends while a thread is printing."""
        self._is_stopped = True
        self._news.set()
        self._thread.join(_EXIT_WAIT_S)
