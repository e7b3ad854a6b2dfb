"""Makes blocking calls on one connection to a bus. No other module imports jeepney.

A connection has one user at a time, and so needs no lock. Its socket is the C module's own, which
gevent does not replace: that one cannot be used in a signal handler, or closed in a forked child.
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

_CONNECT_TIMEOUT_S = 10


class Call(NamedTuple):
    """Describes one method call."""

    path: str
    interface: str
    member: str
    signature: str = ""
    body: tuple[object, ...] = ()
    service: str = names.BUS_NAME
    may_start: bool = False  # whether the bus starts a service that is not running

    @property
    def only_reads(self) -> bool:
        """Tells whether the call changes nothing, and so may be repeated if no reply comes."""
        return self.member.startswith(("Get", "List"))


class Reply(NamedTuple):
    """Holds the answer to a call, which may be an error."""

    sender: str
    error: str  # its name, or ""
    body: tuple[Any, ...]
    may_retry: bool = False  # the daemon sent TryAgain before this error


class Signal(NamedTuple):
    """Holds a signal that a match rule has let through."""

    sender: str
    path: str
    member: str
    body: tuple[Any, ...]


def to_the_bus(member: str, signature: str = "", *body: object) -> Call:
    return Call(names.DBUS_PATH, names.DBUS, member, signature, body, service=names.DBUS)


class NotSentError(OSError):
    """Says that the connection was lost before the call went out, so it may be made again."""


class Connection:
    """Sends calls, and reads replies and signals in their order. Its methods raise OSError."""

    def __init__(self, paths: Sequence[bytes], timeout_s: float) -> None:
        """Connects to the first of these sockets that answers."""
        self.on_signal: Callable[[Signal], None] = lambda signal: None
        self._parser, self._inbox = Parser(), deque[Message]()
        self._serial = 0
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
        """Returns the reply to this call, or None at the timeout. Earlier replies are dropped."""
        end_s = None if timeout_s is None else time.monotonic() + timeout_s
        while True:
            while self._inbox:
                if reply := self._take(self._inbox.popleft(), serial):
                    return reply
            self._socket.settimeout(end_s and max(end_s - time.monotonic(), 0))
            try:
                data = self._socket.recv(1 << 16)
            except (TimeoutError, BlockingIOError):
                return None
            if not data:
                raise ConnectionResetError("the bus hung up")
            self._inbox += self._parser.feed(data)

    def read_signals(self) -> None:
        """Passes on the signals that have come, and does not wait."""
        self.receive(-1, timeout_s=0)

    def hang_up(self) -> None:
        """Ends the connection from another thread, and so wakes its user."""
        with suppress(OSError):
            self._socket.shutdown(_socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()

    def _log_in(self, path: bytes, timeout_s: float) -> None:
        self._socket.settimeout(timeout_s)
        self._socket.connect(path)
        uid = str(os.geteuid()).encode().hex().encode()
        self._socket.sendall(b"\0AUTH EXTERNAL %s\r\n" % uid, _socket.MSG_NOSIGNAL)
        line = b""
        while not line.endswith(b"\r\n"):
            if not (data := self._socket.recv(256)):
                raise ConnectionResetError("the bus hung up")
            line += data
        if not line.startswith(b"OK"):
            raise ConnectionRefusedError("the bus does not admit this user")
        self._socket.sendall(b"BEGIN\r\n", _socket.MSG_NOSIGNAL)
        if not (hello := self.receive(self.send(to_the_bus("Hello"), timeout_s), timeout_s)):
            raise TimeoutError("it does not answer")
        if hello.error:
            raise ConnectionRefusedError(*hello.body[:1])

    def _take(self, message: Message, serial: int) -> Reply | None:
        fields, body = message.header.fields, message.body
        sender = fields.get(HeaderFields.sender, "")
        if fields.get(HeaderFields.reply_serial) == serial:
            may_retry = self._try_again == (sender, serial)
            return Reply(sender, fields.get(HeaderFields.error_name, ""), body, may_retry)
        if message.header.message_type == MessageType.signal:
            member = fields[HeaderFields.member]
            # One that is addressed to us has passed no match rule, and could be anyone's.
            if HeaderFields.destination not in fields:
                self.on_signal(Signal(sender, fields[HeaderFields.path], member, body))
            elif member == names.TRY_AGAIN_SIGNAL:
                self._try_again = (sender, *body)
        return None


_open: set[ref[Connection]] = set()


def _close_in_forked_child() -> None:
    """Closes the child's copies, which would keep the parent's holds after the parent's end."""
    for each in list(_open):
        if connection := each():
            connection.close()


os.register_at_fork(after_in_child=_close_in_forked_child)
