"""The daemon's connection to the bus.

dbus-next builds and parses the messages, but this file does the socket I/O, because the MessageBus
of dbus-next 0.2.3 does not survive load. It disconnects when the socket is full or a message cannot
be parsed, its queue has no bound, and it keeps reading while timers are overdue.

Three private names of dbus-next are used, and only here: tests/bus/test_dbus_next.py lists them.
"""

import asyncio
import io
import logging
import os
import re
import socket
import struct
import time
from collections.abc import Callable
from typing import Any

from dbus_next import ErrorType, Message, MessageFlag, MessageType, Variant
from dbus_next._private.unmarshaller import Unmarshaller
from dbus_next.signature import SignatureTree

from ledctld.vocabulary import limits, names
from ledctld.vocabulary.bus_address import login_answer, login_request, socket_paths

log = logging.getLogger(__name__)

_READ_BYTES = 16 << 10
_CONGESTED_BYTES = 256 << 10
_TURN_S = 0.002  # after reading for this long, let fades and finished jobs run
_FIXED_HEADER_BYTES = 16
_CACHED_SIGNATURES = 256
# Only the path can make a header large. All other fields together fit in this many bytes.
_OTHER_FIELDS_BYTES = 2048
_SENDER_FIELD = rb"(?s)\x07\x01s\0....(:[\w.-]+)\0"

# Gets the connection, a method call or a signal, and whether its body was too large to read.
Receiver = Callable[["ServerConnection", Message, bool], None]


class ReusableSignal(Message):
    """A signal that is marshalled only once. Later sends replace only its serial number.

    Marshalling each PropertiesChanged again would add about a quarter to a fast effect's CPU time.
    """

    _frame = b""

    def _marshall(self, negotiate_unix_fd: bool = False) -> bytes:
        self._frame = self._frame or bytes(super()._marshall())  # type: ignore[no-untyped-call]
        return self._frame[:8] + struct.pack("<I", self.serial) + self._frame[12:]


class ServerConnection:
    """One connection to the bus. Once it is lost or closed, a new one must be made."""

    def __init__(self, address: str, receiver: Receiver) -> None:
        """Connects the socket. Raises OSError or ValueError if the bus is not there."""
        self._receiver = receiver
        self._loop = asyncio.get_running_loop()
        self._socket = _connect(address)
        self._fd = self._socket.fileno()
        self._lost = asyncio.Event()
        self._serial = 0
        self._replies: dict[int, asyncio.Future[Message]] = {}  # by the serial of the call
        self._inbox = bytearray()
        self._outbox = bytearray()
        self._skip_bytes = 0
        self._cut_bytes = 0  # how much of a large header has been cut out of the inbox
        self._reading = False

    @property
    def connected(self) -> bool:
        return not self._lost.is_set()

    @property
    def congested(self) -> bool:
        """Whether the outbox is full. Nothing is read meanwhile, which makes callers wait."""
        return len(self._outbox) > _CONGESTED_BYTES

    async def authenticate(self) -> None:
        """Logs in to the bus. Raises OSError."""
        await self._loop.sock_sendall(self._socket, login_request())
        received = b""
        while not (answer := login_answer(received)):
            if not (data := await self._loop.sock_recv(self._socket, 256)):
                raise ConnectionResetError("the bus hung up")
            received += data
        await self._loop.sock_sendall(self._socket, answer)
        self._set_reading(True)
        await self.call(Message(names.DBUS, names.DBUS_PATH, names.DBUS, "Hello"))

    def send(self, message: Message) -> None:
        """Queues a message. It is dropped if the connection is lost."""
        if not self.connected:
            return
        # The serial must wrap, because years of signals use up its 32 bits.
        message.serial = self._serial = self._serial % 0xFFFFFFFF + 1
        was_idle = not self._outbox
        try:
            self._outbox += message._marshall()
        except UnicodeEncodeError:
            message.body = _as_utf8(message.body)
            self._outbox += message._marshall()
        if was_idle:
            self._write()
            if self._outbox:
                self._loop.add_writer(self._fd, self._on_writable)

    async def call(self, message: Message) -> Message:
        """Returns the reply, which may be an error. Raises OSError if the connection is lost."""
        self.send(message)
        if not self.connected:
            raise ConnectionResetError("the bus hung up")
        reply: asyncio.Future[Message] = self._loop.create_future()
        self._replies[message.serial] = reply
        try:
            return await reply
        finally:
            del self._replies[message.serial]

    async def wait_until_lost(self) -> None:
        await self._lost.wait()

    async def close(self) -> None:
        """Closes the connection, after waiting up to a second for the outbox to empty."""
        for _ in range(100):
            if not self._outbox:
                break
            await asyncio.sleep(0.01)
        self._disconnect()

    def _disconnect(self) -> None:
        if not self.connected:
            return
        self._lost.set()
        self._loop.remove_reader(self._fd)
        self._loop.remove_writer(self._fd)
        self._socket.close()
        self._outbox.clear()
        for reply in self._replies.values():
            if not reply.done():
                reply.set_exception(ConnectionResetError("the bus hung up"))

    def _write(self) -> None:
        try:
            del self._outbox[: self._socket.send(self._outbox)]
        except BlockingIOError:
            pass
        except OSError:
            self._disconnect()

    def _on_writable(self) -> None:
        self._write()
        if not self._outbox and self.connected:
            self._loop.remove_writer(self._fd)
            if not self._reading:
                self._deliver()

    def _on_readable(self) -> None:
        try:
            data = self._socket.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            self._disconnect()
            return
        if not data:
            self._disconnect()
            return
        self._inbox += data
        self._deliver()

    def _deliver(self) -> None:
        """Dispatches the messages in the inbox, and reads more only once they are all done."""
        turn_end = time.monotonic() + _TURN_S
        while self.connected:
            if self.congested:
                self._set_reading(False)  # until _on_writable has emptied the outbox
                return
            if self._inbox and time.monotonic() > turn_end:
                self._set_reading(False)
                self._loop.call_soon(self._deliver)
                return
            if not self._take_message():
                self._set_reading(True)
                return

    def _set_reading(self, reading: bool) -> None:
        if reading != self._reading:
            self._reading = reading
            if reading:
                self._loop.add_reader(self._fd, self._on_readable)
            else:
                self._loop.remove_reader(self._fd)

    def _take_message(self) -> bool:
        """Removes one message from the inbox and dispatches it. Returns False if none is complete.

        Of a message that is too large, only the header is parsed, so that the caller can get an
        error. The rest is discarded as it arrives.
        """
        inbox = self._inbox
        if self._skip_bytes:
            skipped = min(self._skip_bytes, len(inbox))
            del inbox[:skipped]
            self._skip_bytes -= skipped
        if len(inbox) < _FIXED_HEADER_BYTES:
            return False
        layout = "<4xI4xI" if inbox[0] == ord("l") else ">4xI4xI"
        body_bytes, field_bytes = struct.unpack_from(layout, inbox)
        header_bytes = _FIXED_HEADER_BYTES + (field_bytes + 7) // 8 * 8
        if header_bytes > limits.MESSAGE_BYTES:
            return self._take_large_header(header_bytes, body_bytes)
        oversize = body_bytes > limits.MESSAGE_BYTES
        size = header_bytes if oversize else header_bytes + body_bytes
        if len(inbox) < size:
            return False
        frame = inbox[:size]
        del inbox[:size]
        if oversize:
            frame[4:8] = bytes(4)  # set the header's body length to 0
            self._skip_bytes = body_bytes
        self._dispatch(frame, oversize)
        return True

    def _take_large_header(self, header_bytes: int, body_bytes: int) -> bool:
        """Discards the middle of a header as it arrives, and then refuses the call.

        The two ends are kept, since the caller's name is in one of them. Returns False until the
        whole header has arrived.
        """
        inbox, end = self._inbox, _OTHER_FIELDS_BYTES
        middle = slice(end, header_bytes - end - self._cut_bytes)
        self._cut_bytes += len(inbox[middle])
        del inbox[middle]
        if len(inbox) < 2 * end:
            return False
        why = f"the path is longer than {limits.MESSAGE_BYTES >> 10} KiB, which is the limit"
        self._refuse_unparsed(inbox[: 2 * end], ErrorType.LIMITS_EXCEEDED, why)
        self._skip_bytes, self._cut_bytes = 2 * end + body_bytes, 0
        return True

    def _refuse_unparsed(self, frame: bytearray, error: ErrorType, why: str) -> None:
        """Sends an error for a message that dbus-next is not given or cannot read."""
        is_call = frame[1] == MessageType.METHOD_CALL.value
        sender = re.search(_SENDER_FIELD, frame)
        if is_call and sender and not frame[2] & MessageFlag.NO_REPLY_EXPECTED:
            (serial,) = struct.unpack_from("<8xI" if frame[0] == ord("l") else ">8xI", frame)
            call = Message(path="/", member="Unknown", sender=sender[1].decode(), serial=serial)
            self.send(Message.new_error(call, error.value, why))

    def _dispatch(self, frame: bytearray, oversize: bool) -> None:
        if len(SignatureTree._cache) > _CACHED_SIGNATURES:
            SignatureTree._cache.clear()  # it keeps every signature that any caller has sent
        try:
            message = Unmarshaller(io.BytesIO(frame)).unmarshall()
        except Exception as error:
            log.debug("refused a message that dbus-next cannot read: %r", error)
            why = "ledctld cannot read this call; compare it with `busctl introspect`"
            self._refuse_unparsed(frame, ErrorType.INVALID_ARGS, why)
            return
        if message.message_type in (MessageType.METHOD_CALL, MessageType.SIGNAL):
            self._receiver(self, message, oversize)
        elif (reply := self._replies.get(message.reply_serial)) and not reply.done():
            reply.set_result(message)


def _as_utf8(value: Any) -> Any:
    """Returns a message's body with the bytes of non-UTF-8 file names escaped, as D-Bus demands."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    if isinstance(value, Variant):
        return Variant(value.signature, _as_utf8(value.value))
    if isinstance(value, dict):
        return {key: _as_utf8(item) for key, item in value.items()}
    return [_as_utf8(item) for item in value] if isinstance(value, list) else value


def _connect(address: str) -> socket.socket:
    """Returns a non-blocking socket, connected to the first entry of the address that answers."""
    status = 0
    for path in socket_paths(address):
        stream = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        if not (status := stream.connect_ex(path)):
            return stream
        stream.close()
    raise OSError(status, os.strerror(status))
