"""Runs the functions that a program has assigned to `when_changed`.

Each call gets a short-lived thread, so a slow function delays no other. Changes that arrive while
a function is running are combined into one further call, so nothing queues up.
"""

import atexit
import logging
import signal
import time
from _queue import SimpleQueue
from collections.abc import Callable

from ledctld.client.session import EVERYTHING, Session
from ledctld.client.threads import new_lock, start_ordinary_thread, start_thread
from ledctld.vocabulary.names import led_path

_EXIT_WAIT_S = 1


class Callback:
    """Calls a function after each change of one LED, from `start` until `stop`."""

    def __init__(self, session: Session, led: str, function: Callable[[], object]) -> None:
        self.session, self.led, self._function = session, led, function
        self._path = led_path(led)
        self._runner = _runners.get(session) or _runners.setdefault(session, _Runner(session))
        # The function runs with the Unix signal mask of the thread that set it, as it would on a
        # thread that the program had started there. Its child processes inherit this mask.
        self._blocked_signals = signal.pthread_sigmask(signal.SIG_BLOCK, ())
        self._has_changed = self._is_stopped = False
        self._busy = new_lock()  # held from when a call is due until the function has returned

    def start(self) -> None:
        self._runner.add(self)
        self.session.listeners.add(self._on_change)

    def stop(self) -> None:
        """Prevents further calls. A call that is under way continues."""
        self._is_stopped = True
        self.session.listeners.discard(self._on_change)
        self._runner.discard(self)

    def wait_until_idle(self, timeout_s: float) -> None:
        if self._busy.acquire(timeout=max(timeout_s, 0)):
            self._busy.release()

    def run(self) -> None:
        """Calls the function, and calls it again for as long as the LED changed meanwhile."""
        signal.pthread_sigmask(signal.SIG_SETMASK, self._blocked_signals)
        while True:
            self._has_changed = False
            try:
                if not self._is_stopped:
                    self._function()
            except BaseException:
                if not self.session.is_closed:
                    logging.getLogger("ledctld.client").exception("when_changed has raised")
            self._busy.release()
            if not (self._has_changed and self._busy.acquire(blocking=False)):
                return

    def _on_change(self, path: str) -> None:
        if path in (self._path, EVERYTHING) and self.session.mirror.daemon:
            self._has_changed = True
            if self._busy.acquire(blocking=False):
                self._runner.schedule(self)


class _Runner:
    """Starts the threads for one session's callbacks, from a long-lived thread of its own.

    If no thread can be started, the callback runs on the long-lived thread instead. That happens on
    Python 3.12.0 to 3.12.2 as soon as the main thread has ended.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._callbacks: set[Callback] = set()
        self._due: SimpleQueue[Callback | None] = SimpleQueue()  # None ends the thread
        self._thread_is_running = new_lock()
        atexit.register(self.close)

    def add(self, callback: Callback) -> None:
        self._callbacks.add(callback)
        if not self._thread_is_running.locked():
            start_thread(self._run)

    def discard(self, callback: Callback) -> None:
        self._callbacks.discard(callback)

    def schedule(self, callback: Callback) -> None:
        self._due.put(callback)

    def close(self) -> None:
        """Stops every callback, and waits up to a second in all for those that are running.

        The wait is needed because Python aborts if it exits while another thread is printing.
        """
        _runners.pop(self._session, None)
        callbacks = list(self._callbacks)
        for callback in callbacks:
            callback.stop()
        if not self._session.is_closed:  # a forked child has none of the threads
            end_s = time.monotonic() + _EXIT_WAIT_S
            for callback in callbacks:
                callback.wait_until_idle(end_s - time.monotonic())
        self._due.put(None)

    def _run(self) -> None:
        if not self._thread_is_running.acquire(blocking=False):
            return  # two callers each started a thread, and the other one was first
        while callback := self._due.get():
            if not start_ordinary_thread(callback.run, f"ledctld-{callback.led}"):
                callback.run()


_runners: dict[Session, _Runner] = {}


def stop_all(session: Session) -> None:
    """Stops the callbacks of a session that is about to be closed."""
    if runner := _runners.get(session):
        atexit.unregister(runner.close)
        runner.close()
