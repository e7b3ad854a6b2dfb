"""Looks for other programs' grabs, and tells when what it finds has changed."""

import asyncio
import threading
from collections.abc import Callable


class GrabWatcher:
    """On a thread: the kernel makes each look last some 20 ms, which no touch may wait for."""

    def __init__(
        self,
        look: Callable[[float], list[str]],
        every_s: float,
        on_change: Callable[[list[str]], None],
    ) -> None:
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, args=(look, every_s), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _watch(self, look: Callable[[float], list[str]], every_s: float) -> None:
        told = None
        while not self._closed.is_set():
            if (blocked := look(every_s)) != told:
                self._loop.call_soon_threadsafe(self._tell, told := blocked)
            self._closed.wait(every_s)

    def _tell(self, blocked: list[str]) -> None:
        if not self._closed.is_set():
            self._on_change(blocked)
