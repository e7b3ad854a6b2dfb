"""Keeps small records in a memfd, which stays in systemd's fd store while the daemon restarts."""

import mmap
import os
from collections.abc import Iterator

SLOT_BYTES = 256


def new_memfd(name: str) -> int:
    """Returns the fd of a new file that exists only in memory."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create(name)
    # A Python that was built for an old C library, as conda-forge's is, lacks that function.
    import ctypes

    close_on_exec = 1
    fd: int = ctypes.CDLL(None, use_errno=True).memfd_create(name.encode(), close_on_exec)
    if fd < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return fd


class SharedSlots:
    """Numbered slots of memory. Even after `kill -9`, each has either a whole record or nothing."""

    def __init__(self, slots: int, fd: int | None = None) -> None:
        self.fd = new_memfd("ledctld") if fd is None else fd
        os.ftruncate(self.fd, slots * SLOT_BYTES)
        # Mapped, since a system call would give up the GIL on the pulse thread.
        self._memory = mmap.mmap(self.fd, 0)

    def store(self, slot: int, data: bytes | None) -> None:
        start = slot * SLOT_BYTES
        # The first byte is the length plus one, or 0 for empty. It is written last.
        self._memory[start] = 0
        if data is not None:
            if len(data) >= SLOT_BYTES:
                raise ValueError("the data does not fit in a slot")
            self._memory[start + 1 : start + 1 + len(data)] = data
            self._memory[start] = len(data) + 1

    def load(self, slot: int) -> bytes | None:
        start = slot * SLOT_BYTES
        size = self._memory[start]
        return self._memory[start + 1 : start + size] if size else None

    def items(self) -> Iterator[tuple[int, bytes]]:
        """Yields the slots in use. It reads the fd, as the mapping would allocate unused pages."""
        sizes = os.pread(self.fd, len(self._memory), 0)[::SLOT_BYTES]
        for slot, size in enumerate(sizes):
            if size and (data := self.load(slot)):
                yield slot, data

    def close(self) -> None:
        self._memory.close()
        os.close(self.fd)
