"""One connection to a bus, which any thread may use. The only importer of jeepney."""

import select
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from socket import MSG_DONTWAIT, MSG_NOSIGNAL, SHUT_RDWR
from typing import Any, NamedTuple

from jeepney import DBusAddress, HeaderFields, MessageFlag, MessageType, Parser, new_method_call
from jeepney.bus import get_bus
from jeepney.io.blocking import prep_socket

from ledctld.vocabulary import names


class Call(NamedTuple):
    path: str
    interface: str
    member: str
    signature: str = ""
    body: tuple[object, ...] = ()
    service: str = names.BUS_NAME
    may_start: bool = False  # whether the bus starts a service that is not running


class Reply(NamedTuple):
    sender: str
    error: str  # its name, or ""
    body: tuple[Any, ...]
    may_retry: bool = False  # the daemon sent TryAgain before this error


class Signal(NamedTuple):
    sender: str
    path: str
    member: str
    body: tuple[Any, ...]


# Given the reply, or None once the connection is lost.
OnReply = Callable[[Reply | None], None]


def to_the_bus(member: str, signature: str = "", *body: object) -> Call:
    return Call(names.DBUS_PATH, names.DBUS, member, signature, body, service=names.DBUS)


def start_thread(work: Callable[[], None], name: str) -> None:
    """With every signal blocked, so that signals reach the program's own threads."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, range(1, 32))
    try:
        threading.Thread(target=work, name=name, daemon=True).start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class Connection:
    """Replies and signals are passed on in their order, on one thread that must never wait."""

    def __init__(
        self,
        address: str,
        timeout_s: float,
        on_signal: Callable[[Signal], None],
        on_lost: Callable[[], None],
    ) -> None:
        """Raises OSError, ValueError or RuntimeError."""
        self._socket = prep_socket(get_bus(address), timeout=timeout_s)
        self._on_signal, self._on_lost = on_signal, on_lost
        self._serials = count(1)
        self._waiting: dict[int, OnReply] = {}
        self._sending = threading.Lock()
        self._timeout_s = timeout_s
        self._try_again: tuple[object, ...] = ()  # the last TryAgain's sender and serial
        self.is_open = True
        self.send(to_the_bus("Hello"), lambda _: None)
        start_thread(self._read, "ledctld-reader")

    def send(self, call: Call, on_reply: OnReply) -> None:
        target = DBusAddress(call.path, call.service, call.interface)
        message = new_method_call(target, call.member, call.signature or None, call.body)
        if not call.may_start:
            message.header.flags = MessageFlag.no_auto_start
        serial = next(self._serials) % 0xFFFFFFFF + 1
        data = message.serialise(serial)
        self._waiting[serial] = on_reply
        try:
            with self._sending:
                self._write(data)
        except OSError:
            self.close()
        if not self.is_open and self._waiting.pop(serial, None) is not None:
            on_reply(None)

    def close(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(SHUT_RDWR)

    def disown(self) -> None:
        """In a forked child, whose copy would keep the parent's holds after the parent's end."""
        self.is_open = False
        self._socket.close()

    def _write(self, data: bytes) -> None:
        while data:
            try:
                data = data[self._socket.send(data, MSG_DONTWAIT | MSG_NOSIGNAL) :]
            except BlockingIOError:
                writable = select.poll()
                writable.register(self._socket, select.POLLOUT)
                if not writable.poll(self._timeout_s * 1000):
                    raise TimeoutError from None

    def _read(self) -> None:
        parser = Parser()
        try:
            with suppress(OSError):
                while data := self._socket.recv(1 << 16):
                    for message in parser.feed(data):
                        self._pass_on(
                            message.header.message_type, message.header.fields, message.body
                        )
        finally:
            self._on_lost()
            self.is_open = False
            with self._sending:
                self._socket.close()
            for serial in list(self._waiting):
                if on_reply := self._waiting.pop(serial, None):
                    on_reply(None)

    def _pass_on(self, kind: object, fields: dict[object, Any], body: tuple[Any, ...]) -> None:
        sender = fields.get(HeaderFields.sender, "")
        if kind == MessageType.signal:
            # One that is addressed to us has passed no match rule, and could be anyone's.
            if HeaderFields.destination not in fields:
                self._on_signal(
                    Signal(sender, fields[HeaderFields.path], fields[HeaderFields.member], body)
                )
            elif fields[HeaderFields.member] == names.TRY_AGAIN_SIGNAL:
                self._try_again = (sender, *body)
        elif on_reply := self._waiting.pop(fields.get(HeaderFields.reply_serial, 0), None):
            may_retry = self._try_again == (sender, fields[HeaderFields.reply_serial])
            on_reply(Reply(sender, fields.get(HeaderFields.error_name, ""), body, may_retry))
