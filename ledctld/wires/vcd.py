"""Writes a VCD (value change dump) file, which logic analyser programs can show.

Every trace signal is one bit wide, and there are no comments among the changes, because sigrok
silently stops reading at either.
"""

import threading
from collections.abc import Iterable, Sequence
from typing import TextIO

# sigrok makes a sample of every tick, so a finer one only makes the file slow to open.
_TICK_NS = 100


class VcdWriter:
    """Writes the file. Any thread may call `change`, and changes may come out of order."""

    def __init__(self, file: TextIO, signals: Iterable[str], start_ns: int) -> None:
        self._file = file
        self._start_ns = start_ns
        self._codes = {name: f"s{index}" for index, name in enumerate(signals)}
        self._values = dict.fromkeys(self._codes, 0)
        self._pending: list[tuple[int, str, int]] = []
        self._lock = threading.Lock()
        self._tick = 0
        file.write(f"$version ledctld $end\n$timescale {_TICK_NS} ns $end\n")
        file.write("$scope module board $end\n")
        file.writelines(f"$var wire 1 {code} {name} $end\n" for name, code in self._codes.items())
        file.write("$upscope $end\n$enddefinitions $end\n#0\n")
        file.writelines(f"0{code}\n" for code in self._codes.values())
        file.flush()

    def __contains__(self, signal: str) -> bool:
        return signal in self._codes

    def change(self, time_ns: int, signals: Sequence[str], bits: int, mask: int = -1) -> None:
        """Records new values. Bit n of `bits` is for the nth trace signal, if it is in `mask`."""
        with self._lock:
            for bit, signal in enumerate(signals):
                if mask >> bit & 1 and signal in self._codes:
                    self._pending.append((time_ns, signal, bits >> bit & 1))

    def flush(self, until_ns: int) -> None:
        """Writes the changes up to this time, in order. Later ones wait for the next flush."""
        with self._lock:
            ready = [event for event in self._pending if event[0] <= until_ns]
            self._pending = [event for event in self._pending if event[0] > until_ns]
        for time_ns, signal, value in sorted(ready, key=lambda event: event[0]):
            if self._values[signal] != value:
                self._values[signal] = value
                self._move_to(time_ns)
                self._file.write(f"{value}{self._codes[signal]}\n")
        if ready:
            # Viewers drop a last change that has no time after it.
            self._move_to(until_ns)
            self._file.flush()

    def _move_to(self, time_ns: int) -> None:
        if (tick := (time_ns - self._start_ns) // _TICK_NS) > self._tick:
            self._tick = tick
            self._file.write(f"#{tick}\n")
