"""A dbus-next connection that survives load. All use of its private parts is in this file.

Stock dbus-next 0.2.3 takes a full socket for a dead one, queues without bound,
reads until the socket is empty however long that starves the timers, and hangs
up on a message that it cannot parse.
"""

import asyncio
import io
import logging
import struct
import time
from collections.abc import Callable
from contextlib import suppress

from dbus_next import BusType, Message, MessageType
from dbus_next._private.unmarshaller import Unmarshaller
from dbus_next.aio import MessageBus
from dbus_next.signature import SignatureTree

from ledctld.vocabulary import limits

log = logging.getLogger(__name__)

_READ_BYTES = 16 << 10
_CONGESTED_BYTES = 256 << 10
_TURN_S = 0.002  # of reading, before fades and finished jobs get their turn
_FIXED_HEADER_BYTES = 16
_CACHED_SIGNATURES = 256

# Takes a method call or a signal, and whether its body was too large to read.
Receiver = Callable[[Message, bool], None]


class ReusableSignal(Message):
    """Marshalled once, however often it is sent: that takes longer than a pulse train."""

    _frame = b""

    def _marshall(self, negotiate_unix_fd: bool = False) -> bytes:
        self._frame = self._frame or bytes(super()._marshall())  # type: ignore[no-untyped-call]
        return self._frame[:8] + struct.pack("<I", self.serial) + self._frame[12:]


class ServerConnection(MessageBus):
    def __init__(self, session: bool, address: str | None = None) -> None:
        bus_type = BusType.SESSION if session else BusType.SYSTEM
        super().__init__(address, bus_type)  # type: ignore[arg-type]
        self.receiver: Receiver = lambda message, oversize: None
        self._inbox = bytearray()
        self._outbox = bytearray()
        self._skip_bytes = 0
        self._reading = True

    @property
    def congested(self) -> bool:
        """While it is, nothing is read, so the bus daemon's own limits hold callers back."""
        return len(self._outbox) > _CONGESTED_BYTES

    def send(self, msg: Message) -> None:
        if self._disconnected:
            return
        if not msg.serial or isinstance(msg, ReusableSignal):
            msg.serial = self.next_serial()
        was_idle = not self._outbox
        self._outbox += msg._marshall()
        if was_idle:
            self._write()
            if self._outbox:
                self._loop.add_writer(self._fd, self._on_writable)

    def next_serial(self) -> int:
        # A serial has 32 bits, and years of signals use them up.
        self._serial = self._serial % 0xFFFFFFFF + 1
        return self._serial

    async def wait_until_lost(self) -> None:
        await asyncio.wait([self._disconnect_future])

    async def close(self) -> None:
        for _ in range(100):
            if not self._outbox:
                break
            await asyncio.sleep(0.01)
        self._user_disconnect = True
        self._finalize(None)

    def _finalize(self, err: Exception | None = None) -> None:
        if self._disconnected:
            return
        super()._finalize(err)  # type: ignore[no-untyped-call]
        self._disconnect_future.exception()  # marks it as seen
        self._outbox.clear()
        with suppress(OSError):  # it may still hold an unsent Hello
            self._stream.close()
        self._sock.close()

    async def _auth_readline(self) -> str:
        line = b""
        while not line.endswith(b"\r\n"):
            if not (byte := await self._loop.sock_recv(self._sock, 1)):
                raise ConnectionResetError("the bus hung up")
            line += byte
        return line[:-2].decode()

    def _write(self) -> None:
        try:
            del self._outbox[: self._sock.send(self._outbox)]
        except BlockingIOError:
            pass
        except OSError as error:
            self._finalize(error)

    def _on_writable(self) -> None:
        self._write()
        if not self._outbox and not self._disconnected:
            self._loop.remove_writer(self._fd)
            if not self._reading:
                self._deliver()

    def _message_reader(self) -> None:
        try:
            data = self._sock.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError as error:
            self._finalize(error)
            return
        if not data:
            self._finalize(ConnectionResetError("the bus hung up"))
            return
        self._inbox += data
        self._deliver()

    def _deliver(self) -> None:
        turn_end = time.monotonic() + _TURN_S
        while not self._disconnected:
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
                self._loop.add_reader(self._fd, self._message_reader)
            else:
                self._loop.remove_reader(self._fd)

    def _take_message(self) -> bool:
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
            frame[4:8] = bytes(4)  # read as if it had no body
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
            self.receiver(message, oversize)
        else:
            self._on_message(message)  # type: ignore[no-untyped-call]
