"""Keeps records of any size in a memfd, where the next process finds them even after `kill -9`.

The file is a series of JSON lines. `[key, record]` stores one record, or removes it if the record
is null. An object replaces all the records. A line that a crash has cut short is not valid JSON,
so it is skipped, and its key keeps the record that it had before.
"""

import json
import os
from contextlib import suppress
from typing import Any

# The file is rewritten without its outdated lines once it has doubled and grown by this much.
_SLACK_BYTES = 16 << 10


class RecordLog:
    """Maps text keys to records that JSON can represent. Storing one costs a single write."""

    def __init__(self, fd: int) -> None:
        self._fd = fd
        self._size = os.fstat(fd).st_size
        records = _replay(os.pread(fd, self._size, 0))
        self._encoded = {key: json.dumps(record) for key, record in records.items()}
        self._rewrite()

    def load_all(self) -> dict[str, Any]:
        return {key: json.loads(text) for key, text in self._encoded.items()}

    def save(self, key: str, record: object) -> None:
        """Stores a record, or removes it for None."""
        text = json.dumps(record)
        if record is None:
            self._encoded.pop(key, None)
        else:
            self._encoded[key] = text
        self._append(f"\n[{json.dumps(key)},{text}]".encode())
        if self._size > self._rewrite_at_size:
            self._rewrite()

    def _append(self, data: bytes) -> None:
        self._size += os.pwrite(self._fd, data, self._size)

    def _rewrite(self) -> None:
        """Shrinks the file to one line with all the records.

        That line is first appended, so that a crash while the start is overwritten loses nothing.
        """
        pairs = (f"{json.dumps(key)}:{text}" for key, text in self._encoded.items())
        line = f"\n{{{','.join(pairs)}}}\n".encode()
        if self._size > len(line):
            self._append(line)
            self._size = os.pwrite(self._fd, line, 0)
            os.ftruncate(self._fd, self._size)
        self._rewrite_at_size = 2 * len(line) + _SLACK_BYTES


def _replay(data: bytes) -> dict[str, Any]:
    records: dict[str, Any] = {}
    for line in data.split(b"\n"):
        with suppress(ValueError):
            match json.loads(line):
                case dict(all_records):
                    records = all_records
                case [str(key), record]:
                    records[key] = record
    return {key: record for key, record in records.items() if record is not None}
