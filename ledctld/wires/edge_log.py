"""Reads the ring buffer in which _pulse.c records each GPIO write, for `ledctld --trace`."""

import threading
from array import array

from ledctld.wires.api import EdgeTap

_CAPACITY = 8192  # two seconds of the fastest software PWM


class EdgeLog:
    """Owns the ring buffer, and passes its entries to `tap`. Without a tap, nothing is recorded.

    The buffer starts with the number of entries written so far. Each entry is a time in ns, a
    mask of lines, and their new levels.
    """

    def __init__(self, tap: EdgeTap | None = None) -> None:
        self.words = array("Q", bytes(8 * (1 + 3 * _CAPACITY)) if tap else b"")
        self.tap = tap
        self._read = 0
        self._lock = threading.Lock()

    def drain(self) -> None:
        """Passes the new entries to the tap. Any thread may call it."""
        if not self.tap:
            return
        with self._lock:
            written = memoryview(self.words).cast("B").cast("I")[0]
            fresh = min((written - self._read) % (1 << 32), _CAPACITY)
            for serial in range(written - fresh, written):
                start = 1 + serial % _CAPACITY * 3
                self.tap(*self.words[start : start + 3])
            self._read = written
