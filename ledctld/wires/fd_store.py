"""Passes the fds of claimed lines to systemd, on a thread that may wait for it."""

import os
from collections.abc import Callable
from typing import Protocol

from ledctld.wires.api import Job, Worker, ignore
from ledctld.wires.threads import ThreadWorker


class FdStore(Protocol):
    """Keeps copies of a chip's fds, so that its lines stay driven when this process ends."""

    def keep_lines(self, chip: str, lines_fd: int, state_fd: int) -> None: ...

    def drop_lines(self, chip: str) -> None:
        """Returns once the copies are closed. Until then, the lines cannot be claimed again."""

    def take_lines(self, chip: str) -> tuple[int, int] | None:
        """Returns the chip's `lines_fd` and `state_fd`, if an earlier process has left them."""


class BackgroundStore:
    """Implements FdStore without blocking: another thread makes the calls, in their order.

    The real-time thread claims and releases lines, and systemd can take seconds to answer.
    """

    def __init__(self, store: FdStore) -> None:
        self._store, self._thread = store, ThreadWorker("fd-store")
        self._chips_with_calls: set[str] = set()

    def keep_lines(self, chip: str, lines_fd: int, state_fd: int) -> None:
        # Copies, because the chip may be released before the thread gets to it.
        copies = os.dup(lines_fd), os.dup(state_fd)

        def keep() -> None:
            self._store.keep_lines(chip, *copies)
            for fd in copies:
                os.close(fd)

        self._queue(chip, keep)

    def drop_lines(self, chip: str) -> None:
        self._queue(chip, lambda: self._store.drop_lines(chip))

    def take_lines(self, chip: str) -> tuple[int, int] | None:
        return self._store.take_lines(chip)

    def after_calls(self, chip: str, then: Callable[[], None]) -> None:
        """Calls `then` as soon as the store has carried out all calls for this chip."""
        if chip in self._chips_with_calls:
            self._chips_with_calls.remove(chip)
            self._thread.start(_job(then), ignore)
        else:
            then()

    def _queue(self, chip: str, call: Callable[[], None]) -> None:
        self._chips_with_calls.add(chip)
        self._thread.start(_job(call), ignore)


def _job(call: Callable[[], None]) -> Job:
    call()
    yield from ()


class StoringWorker:
    """Wraps a chip's worker, so that a job counts as done only when the store has caught up.

    The next user of released lines therefore finds them free, and the process does not end before
    systemd has its copies. Jobs of other chips do not wait.
    """

    def __init__(self, worker: Worker, store: BackgroundStore, chip: str) -> None:
        self._worker, self._store, self._chip = worker, store, chip

    def start(self, job: Job, done: Callable[[Exception | None], None]) -> None:
        self._worker.start(job, lambda e: self._store.after_calls(self._chip, lambda: done(e)))

    def close(self) -> None:
        self._worker.close()
