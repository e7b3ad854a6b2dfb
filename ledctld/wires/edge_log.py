"""Reads the ring in which _pulse.c notes each write with its time."""

import threading
from array import array

from ledctld.wires.api import EdgeTap

_CAPACITY = 8192  # two seconds of the fastest software PWM


class EdgeLog:
    """Holds the ring that C writes, if there is a tap. Any thread may call `drain`."""

    def __init__(self, tap: EdgeTap | None = None) -> None:
        self.words = array("Q", bytes(8 * (1 + 3 * _CAPACITY)) if tap else b"")
        self.tap = tap
        self._read = 0
        self._lock = threading.Lock()

    def drain(self) -> None:
        if not self.tap:
            return
        with self._lock:
            written = memoryview(self.words).cast("B").cast("I")[0]
            fresh = min((written - self._read) % (1 << 32), _CAPACITY)
            for serial in range(written - fresh, written):
                start = 1 + serial % _CAPACITY * 3
                self.tap(*self.words[start : start + 3])
            self._read = written
