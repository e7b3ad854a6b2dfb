"""Owns the bus name, and takes it again when the bus itself has restarted."""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from dbus_next import DBusError, Message, MessageType, NameFlag, RequestNameReply

from ledctld.bus.announcer import Announcer
from ledctld.bus.connection import Connection
from ledctld.bus.exports import Exports
from ledctld.bus.interfaces import Manager
from ledctld.bus.replies import Replier
from ledctld.bus.tree import Tree
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError

log = logging.getLogger(__name__)

_RECONNECT_S = (0.1, 0.2, 0.5, 1, 2)
_CALL_TIMEOUT_S = 10
_CLIENT_LEFT = f"type='signal',sender='{names.DBUS}',member='NameOwnerChanged',arg2=''"


class Server:
    """`connect`, then `serve`. Calls that come between the two wait for the second."""

    def __init__(self, session: bool, address: str | None) -> None:
        self._session, self._address = session, address
        self._connection: Connection | None = None
        self._tree = Tree()
        self._replier = Replier(self._tree)
        self._announcer = Announcer(self._send, lambda: self._congested)
        self._exports: Exports | None = None
        self._early: list[tuple[Connection, Message, bool]] = []
        self._guard: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        """Takes the name, which proves that no other daemon drives the chips. Raises LedError."""
        await self._connect()
        self._guard = asyncio.create_task(self._stay_connected())

    def serve(self, manager: Manager) -> None:
        self._exports = Exports(manager, self._tree, self._announcer, self._send)
        while self._early:
            self._receive(*self._early.pop(0))

    async def call(
        self, service: str, path: str, interface: str, member: str, *strings: str
    ) -> list[Any]:
        """A call to another service. Raises LedError."""
        call = Message(service, path, interface, member, signature="s" * len(strings))
        call.body = list(strings)
        try:
            async with asyncio.timeout(_CALL_TIMEOUT_S):
                connection = self._connection
                reply = await connection.call(call) if connection and connection.connected else None
        except OSError as error:
            raise LedError(f"{service} did not answer {member}") from error
        if not reply or reply.message_type != MessageType.METHOD_RETURN:
            raise LedError(f"{service} refused {member}")
        return reply.body

    async def release_name(self) -> None:
        """From here on, the bus keeps new calls for the next daemon."""
        with suppress(LedError):
            await self.call(names.DBUS, names.DBUS_PATH, names.DBUS, "ReleaseName", names.BUS_NAME)

    async def close(self) -> None:
        if self._guard:
            self._guard.cancel()
        await asyncio.sleep(0)  # lets the last replies out
        self._announcer.flush()
        if self._connection:
            await self._connection.close()

    @property
    def _congested(self) -> bool:
        return self._connection is not None and self._connection.congested

    async def _connect(self) -> None:
        bus = "session" if self._session else "system"
        try:
            connection = Connection(self._session, self._address)
        except Exception as error:
            raise LedError(
                f"cannot reach the {bus} bus: {error}; start it, or try `ledctl demo`"
            ) from error
        connection.receiver = lambda *received: self._receive(connection, *received)
        try:
            async with asyncio.timeout(_CALL_TIMEOUT_S):
                await connection.connect()
                self._connection = connection
                await self.call(names.DBUS, names.DBUS_PATH, names.DBUS, "AddMatch", _CLIENT_LEFT)
                answer = await connection.request_name(names.BUS_NAME, NameFlag.DO_NOT_QUEUE)
        except Exception as error:
            await connection.close()
            cure = "; install its bus policy and run it as the service, or use --session"
            raise LedError(
                f"cannot take the name {names.BUS_NAME} on the {bus} bus: {error}"
                + cure * isinstance(error, DBusError)
            ) from error
        if answer != RequestNameReply.PRIMARY_OWNER:
            await connection.close()
            raise LedError(
                f"another ledctld is already running on the {bus} bus; stop it first "
                "(`systemctl stop ledctld`)"
            )

    async def _stay_connected(self) -> None:
        while self._connection:
            await self._connection.wait_until_lost()
            log.warning("the bus is gone; the lights stay as they are until it is back")
            if self._exports:
                self._exports.board.holds.client_left(None)
            tries = 0
            while True:
                await asyncio.sleep(_RECONNECT_S[min(tries, len(_RECONNECT_S) - 1)])
                tries += 1
                with suppress(LedError):
                    await self._connect()
                    break
            log.info("the bus is back")

    def _receive(self, connection: Connection, message: Message, oversize: bool) -> None:
        if not self._exports:
            self._early.append((connection, message, oversize))
        elif message.message_type == MessageType.METHOD_CALL:
            self._replier.answer(connection, message, oversize)
        # Anyone can send a signal of this name, but only the bus can be its sender.
        elif (message.sender, message.member) == (names.DBUS, "NameOwnerChanged"):
            self._exports.board.holds.client_left(message.body[0])

    def _send(self, message: Message) -> None:
        if self._connection:
            self._connection.send(message)
