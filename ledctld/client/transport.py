"""Makes blocking calls on one connection to a bus. No other module imports jeepney.

A connection has one user at a time, so it needs no lock. It uses the C module `_socket`, which
gevent does not replace. gevent's own socket cannot be used in a signal handler, or closed in a
forked child.
"""

import _socket
import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import ref

from jeepney import Endianness, Header, HeaderFields, Message, MessageFlag, MessageType, Parser

from ledctld.vocabulary import names
from ledctld.vocabulary.bus_address import login_answer, login_request

_CONNECT_TIMEOUT_S = 10


class Call(NamedTuple):
    """One D-Bus method call."""

    path: str
    interface: str
    member: str
    signature: str = ""
    body: tuple[object, ...] = ()
    service: str = names.BUS_NAME
    may_start: bool = False  # whether the bus starts a service that is not running

    @property
    def only_reads(self) -> bool:
        """Whether the call changes nothing, and so can be repeated if no reply arrives."""
        return self.member.startswith(("Get", "List"))


class Reply(NamedTuple):
    """The answer to a call, which may be an error."""

    sender: str
    error: str  # the D-Bus error's name, or "" on success
    body: tuple[Any, ...]
    may_retry: bool = False  # the daemon sent TryAgain before this error


class Signal(NamedTuple):
    """A D-Bus signal that matched one of the connection's match rules."""

    sender: str
    path: str
    member: str
    body: tuple[Any, ...]


SignalListener = Callable[[Signal], None]


def to_the_bus(member: str, signature: str = "", *body: object) -> Call:
    """Returns a call to the bus itself, such as AddMatch."""
    return Call(names.DBUS_PATH, names.DBUS, member, signature, body, service=names.DBUS)


class NotSentError(OSError):
    """The connection was lost before the call was sent, so it is safe to send it again."""


class Connection:
    """Sends calls, and reads replies and D-Bus signals in order. Its methods raise OSError."""

    def __init__(
        self, paths: Sequence[bytes], timeout_s: float, on_signal: SignalListener | None
    ) -> None:
        """Connects to the first socket in `paths` that accepts the login."""
        self._on_signal = on_signal
        self._parser, self._inbox = Parser(), deque[Message]()
        self._serial = 0
        self.name = ""  # the unique name that the bus has given this connection
        self._try_again: tuple[object, ...] = ()  # the last TryAgain's sender and serial
        for path in paths:
            self._socket = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
            _open.add(self_ref := ref(self, _open.discard))
            try:
                self._log_in(path, max(min(timeout_s, _CONNECT_TIMEOUT_S), 0.01))
                return
            except BaseException as error:
                self._socket.close()
                _open.discard(self_ref)
                if path is paths[-1] or not isinstance(error, OSError):
                    raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, call: Call, timeout_s: float | None = None) -> int:
        """Sends a call, and returns its serial."""
        fields = {
            HeaderFields.path: call.path,
            HeaderFields.destination: call.service,
            HeaderFields.interface: call.interface,
            HeaderFields.member: call.member,
        }
        if call.signature:
            fields[HeaderFields.signature] = call.signature
        flags = 0 if call.may_start else MessageFlag.no_auto_start
        self._serial = self._serial % 0xFFFFFFFF + 1
        header = Header(
            Endianness.little, MessageType.method_call, flags, 1, 0, self._serial, fields
        )
        data = Message(header, call.body).serialise()
        try:
            self._socket.settimeout(timeout_s)
            self._socket.sendall(data, _socket.MSG_NOSIGNAL)
        except OSError as error:
            raise NotSentError(*error.args) from error
        return self._serial

    def receive(self, serial: int, timeout_s: float | None = None) -> Reply | None:
        """Returns the reply to the call with this serial, or None at the timeout.

        Signals that arrive first go to the listener. Late replies to earlier calls are dropped.
        """
        end_s = None if timeout_s is None else time.monotonic() + timeout_s
        while True:
            while self._inbox:
                if reply := self._take(self._inbox.popleft(), serial):
                    return reply
            self._socket.settimeout(end_s and max(end_s - time.monotonic(), 0))
            try:
                data = self._read()
            except (TimeoutError, BlockingIOError):
                return None
            self._inbox += self._parser.feed(data)

    def call(self, call: Call) -> Reply:
        """Sends a call and waits for its reply, with no time limit.

        The session's thread needs this: even if a hold is granted late, the thread must learn its
        id in order to release it.
        """
        reply = self.receive(self.send(call))
        assert reply
        return reply

    def read_signals(self) -> None:
        """Passes the signals that have arrived to the listener, without waiting for more."""
        self.receive(-1, timeout_s=0)

    def hang_up(self) -> None:
        """Shuts the connection down from another thread, which wakes the thread that uses it."""
        with suppress(OSError):
            self._socket.shutdown(_socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()

    def _read(self) -> bytes:
        if not (data := self._socket.recv(1 << 16)):
            raise ConnectionResetError("the bus hung up")
        return data

    def _log_in(self, path: bytes, timeout_s: float) -> None:
        self._socket.settimeout(timeout_s)
        self._socket.connect(path)
        self._socket.sendall(login_request(), _socket.MSG_NOSIGNAL)
        received = b""
        while not (answer := login_answer(received)):
            received += self._read()
        self._socket.sendall(answer, _socket.MSG_NOSIGNAL)
        if not (hello := self.receive(self.send(to_the_bus("Hello"), timeout_s), timeout_s)):
            raise TimeoutError("it does not answer")
        if hello.error:
            raise ConnectionRefusedError(*hello.body[:1])
        self.name = hello.body[0]

    def _take(self, message: Message, serial: int) -> Reply | None:
        """Handles one incoming message. Returns a Reply only if it answers the call `serial`."""
        fields, body = message.header.fields, message.body
        sender = fields.get(HeaderFields.sender, "")
        if fields.get(HeaderFields.reply_serial) == serial:
            may_retry = self._try_again == (sender, serial)
            return Reply(sender, fields.get(HeaderFields.error_name, ""), body, may_retry)
        if message.header.message_type == MessageType.signal:
            member = fields[HeaderFields.member]
            # A signal addressed to us bypasses the match rules, so anyone could have sent it. Only
            # TryAgain is used, and only if its sender then also sends the error reply.
            if HeaderFields.destination not in fields:
                if self._on_signal:
                    self._on_signal(Signal(sender, fields[HeaderFields.path], member, body))
            elif member == names.TRY_AGAIN_SIGNAL:
                self._try_again = (sender, *body)
        return None


_open: set[ref[Connection]] = set()


def _close_in_forked_child() -> None:
    """Closes the child's copies of the sockets, so the parent's holds end with the parent."""
    for each in list(_open):
        if connection := each():
            connection.close()


os.register_at_fork(after_in_child=_close_in_forked_child)
