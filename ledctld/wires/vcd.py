"""Writes a value change dump of one-bit signals, the kind that every viewer reads."""

import threading
from collections.abc import Iterable
from typing import TextIO

# sigrok makes a sample of every tick, so a finer one only makes the file slow to open.
_TICK_NS = 100


class VcdWriter:
    """`change` and `comment` are safe from any thread, and may come out of order."""

    def __init__(self, file: TextIO, signals: Iterable[str], start_ns: int) -> None:
        self._file = file
        self._start_ns = start_ns
        self._codes = {name: f"s{index}" for index, name in enumerate(signals)}
        self._values = dict.fromkeys(self._codes, 0)
        self._pending: list[tuple[int, str, int | None]] = []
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

    def change(self, time_ns: int, signal: str, value: int) -> None:
        if signal in self._codes:
            with self._lock:
                self._pending.append((time_ns, signal, value))

    def comment(self, time_ns: int, text: str) -> None:
        with self._lock:
            self._pending.append((time_ns, text, None))

    def flush(self, until_ns: int) -> None:
        """Writes what happened up to then."""
        with self._lock:
            ready = [event for event in self._pending if event[0] <= until_ns]
            self._pending = [event for event in self._pending if event[0] > until_ns]
        for time_ns, text, value in sorted(ready, key=lambda event: event[0]):
            if value is None:
                self._move_to(time_ns)
                self._file.write(f"$comment {text} $end\n")
            elif self._values[text] != value:
                self._values[text] = value
                self._move_to(time_ns)
                self._file.write(f"{value}{self._codes[text]}\n")
        if ready:
            # Viewers drop a last change that has no time after it.
            self._move_to(until_ns)
            self._file.flush()

    def _move_to(self, time_ns: int) -> None:
        if (tick := (time_ns - self._start_ns) // _TICK_NS) > self._tick:
            self._tick = tick
            self._file.write(f"#{tick}\n")
