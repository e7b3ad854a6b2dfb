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
import socket
import struct
import time
from collections.abc import Callable

from dbus_next import Message, MessageType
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
            self._skip_bytes = header_bytes + body_bytes
            return True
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

    def _dispatch(self, frame: bytearray, oversize: bool) -> None:
        if len(SignatureTree._cache) > _CACHED_SIGNATURES:
            SignatureTree._cache.clear()  # it keeps every signature that any caller has sent
        try:
            message = Unmarshaller(io.BytesIO(frame)).unmarshall()
        except Exception as error:
            log.debug("dropped a message that dbus-next cannot read: %r", error)
            return
        if message.message_type in (MessageType.METHOD_CALL, MessageType.SIGNAL):
            self._receiver(self, message, oversize)
        elif (reply := self._replies.get(message.reply_serial)) and not reply.done():
            reply.set_result(message)


def _connect(address: str) -> socket.socket:
    """Returns a non-blocking socket, connected to the first entry of the address that answers."""
    status = 0
    for path in socket_paths(address):
        stream = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        if not (status := stream.connect_ex(path)):
            return stream
        stream.close()
    raise OSError(status, os.strerror(status))
