"""Lends each call its own connection, so that a call needs no lock and no reader thread.

This is what makes calls safe in a Unix signal handler, in a finalizer, and while Python exits.
Every change to the pool is one atomic operation, so an exception at any point can at worst lose a
connection.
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
from ledctld.client.transport import Connection, SignalListener
from ledctld.vocabulary.bus_address import socket_paths
from ledctld.vocabulary.errors import LedError, NoBusError

# The system bus allows a user 256 connections, so further threads wait their turn.
_MAX_CONNECTIONS = 8
_POLL_S = 0.25


class Pool:
    """Keeps a few idle connections to one bus. A single-threaded program needs only one."""

    def __init__(self, is_session: bool, address: str) -> None:
        self.is_session, self.address = is_session, address
        self._idle: list[Connection] = []
        # Idle and borrowed connections. The references are weak, so a lost one stops counting.
        self._open: set[ref[Connection]] = set()
        self._waiting: deque[SimpleQueue[Connection]] = deque()
        # The ids of the threads that are in a call, or whose last call was interrupted.
        self._calling: set[int] = set()

    def connect(self, timeout_s: float, on_signal: SignalListener | None = None) -> Connection:
        """Returns a new connection, which the caller must close. Raises NoBusError."""
        try:
            return Connection(socket_paths(self.address), timeout_s, on_signal)
        except (OSError, ValueError) as error:
            raise NoBusError(
                f"cannot reach the {'session' if self.is_session else 'system'} bus ({error}); "
                "start D-Bus, or try `ledctl demo`, which starts a private bus"
            ) from error

    def close(self) -> None:
        """Closes the idle connections. A later call makes a new one."""
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def borrow(self, end_s: float) -> tuple[Connection, bool]:
        """Returns a connection, and whether it is new. Pass it to `give_back` or `discard`.

        If the maximum number of connections is in use, waits for one until the deadline `end_s`.
        """
        # A signal handler or a finalizer may call while its thread is already in a call, and must
        # not wait for that one. A new connection also keeps the two calls in order: by the time
        # the bus has accepted it, the bus has read the earlier call.
        must_be_new = get_native_id() in self._calling or sys.is_finalizing()
        turn: SimpleQueue[Connection] | None = None
        try:
            while not must_be_new:
                self._calling.add(get_native_id())
                with suppress(IndexError):
                    return self._idle.pop(), False
                if len(self._open) < _MAX_CONNECTIONS:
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
        """Opens a connection, and counts it towards the maximum even while it is connecting.

        A placeholder is counted meanwhile. Otherwise hundreds of threads could all see a free place
        and connect at once.
        """
        place = Connection.__new__(Connection)
        self._open.add(ref(place, self._open.discard))
        try:
            connection = self.connect(end_s - time.monotonic())
            self._open.add(ref(connection, self._open.discard))
        finally:
            self._open.discard(ref(place))
        return connection

    def give_back(self, connection: Connection | None) -> None:
        """Ends this thread's call, and passes its connection to a waiting thread or the pool."""
        self._calling.discard(get_native_id())
        if not connection:
            return
        try:
            self._waiting.popleft().put(connection)
        except IndexError:
            if len(self._idle) < _MAX_CONNECTIONS and not sys.is_finalizing():
                self._idle.append(connection)
            else:
                connection.close()

    def discard(self, connection: Connection) -> None:
        connection.close()
        self._open.discard(ref(connection))
