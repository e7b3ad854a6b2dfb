"""Lends each call a connection of its own, so that no call waits for a lock or for a reader.

That makes a call safe in a signal handler, in a finalizer, and while Python ends. Every change of
the pool is one atomic operation, so an exception at any point loses a connection at worst.
"""

import sys
import time
from _queue import SimpleQueue
from _thread import get_native_id
from collections import deque
from contextlib import suppress
from weakref import ref

from ledctld.client.errors import NoAnswerError
from ledctld.client.threads import take_from
from ledctld.client.transport import Connection
from ledctld.vocabulary.bus_address import socket_paths
from ledctld.vocabulary.errors import LedError, NoBusError

# The system bus allows a user 256 connections, so further threads wait their turn.
_MOST_CONNECTIONS = 8
_POLL_S = 0.25


class Pool:
    """Keeps a few idle connections to one bus. A program with one thread only ever has one."""

    def __init__(self, is_session: bool, address: str) -> None:
        self.is_session, self.address = is_session, address
        self._paths: list[bytes] = []
        self._idle: list[Connection] = []
        self._open: set[ref[Connection]] = set()  # idle or borrowed; one that is lost drops out
        self._waiting: deque[SimpleQueue[Connection]] = deque()
        self._calling: set[int] = set()  # the threads in a call, or whose last was interrupted

    def connect(self, timeout_s: float) -> Connection:
        """Returns a new connection, which is the caller's to close. Raises NoBusError."""
        try:
            self._paths = self._paths or socket_paths(self.address)
            return Connection(self._paths, timeout_s)
        except (OSError, ValueError) as error:
            raise NoBusError(
                f"cannot reach the {'session' if self.is_session else 'system'} bus ({error}); "
                "start D-Bus, or try `ledctl demo`, which brings its own"
            ) from error

    def close(self) -> None:
        """Closes the idle connections. A later call makes a new one."""
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def borrow(self, end_s: float) -> tuple[Connection, bool]:
        """Returns a connection, and whether it is new."""
        # A call within a call must not wait for that one. And by the time that the bus has
        # accepted a new connection, it has read the earlier call, so their order is kept.
        must_be_new = get_native_id() in self._calling or sys.is_finalizing()
        turn: SimpleQueue[Connection] | None = None
        try:
            while not must_be_new:
                self._calling.add(get_native_id())
                with suppress(IndexError):
                    return self._idle.pop(), False
                if len(self._open) < _MOST_CONNECTIONS:
                    break
                if time.monotonic() > end_s:
                    raise NoAnswerError
                if not turn:
                    self._waiting.append(turn := SimpleQueue())
                if connection := take_from(turn, _POLL_S):
                    turn = None
                    return connection, False
            connection = self._connect_counted(end_s)
        except LedError:
            self.give_back(None)
            raise
        finally:
            if turn:
                with suppress(ValueError):
                    self._waiting.remove(turn)
        return connection, True

    def _connect_counted(self, end_s: float) -> Connection:
        """Connects. It counts from the start, or hundreds of threads would all connect at once."""
        place = Connection.__new__(Connection)
        self._open.add(ref(place, self._open.discard))
        try:
            connection = self.connect(end_s - time.monotonic())
            self._open.add(ref(connection, self._open.discard))
        finally:
            self._open.discard(ref(place))
        return connection

    def give_back(self, connection: Connection | None) -> None:
        self._calling.discard(get_native_id())
        if not connection:
            return
        try:
            self._waiting.popleft().put(connection)
        except IndexError:
            if len(self._idle) < _MOST_CONNECTIONS and not sys.is_finalizing():
                self._idle.append(connection)
            else:
                connection.close()

    def discard(self, connection: Connection) -> None:
        connection.close()
        self._open.discard(ref(connection))
