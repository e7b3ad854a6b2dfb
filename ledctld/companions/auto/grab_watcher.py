"""Checks periodically for other programs' grabs, and reports when the result changes."""

import asyncio
import threading
from collections.abc import Callable

# A device that has sent us an event within this time is not grabbed.
_QUIET_S = 0.2


class GrabWatcher:
    """Checks on a thread, so that a touch never waits for the 20 ms that a check takes."""

    def __init__(
        self,
        look: Callable[[float], list[str]],
        every_s: float,
        on_change: Callable[[list[str]], None],
    ) -> None:
        """Starts the thread. `look` is `Inputs.blocked`, and `on_change` gets each new result."""
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._is_wanted = self._is_closed = False
        self._news = threading.Event()
        self._thread = threading.Thread(target=self._watch, args=(look, every_s), daemon=True)
        self._thread.start()

    def want(self, is_wanted: bool) -> None:
        """Starts or stops checking. During each check, other programs miss the device's events."""
        if is_wanted != self._is_wanted:
            self._is_wanted = is_wanted
            self._news.set()

    def close(self) -> None:
        self._is_closed = True
        self._news.set()
        self._thread.join()

    def _watch(self, look: Callable[[float], list[str]], every_s: float) -> None:
        reported = None
        while not self._is_closed:
            if self._is_wanted and (blocked := look(_QUIET_S)) != reported:
                self._loop.call_soon_threadsafe(self._report, reported := blocked)
            self._news.wait(every_s if self._is_wanted else None)
            self._news.clear()

    def _report(self, blocked: list[str]) -> None:
        if not self._is_closed:
            self._on_change(blocked)
