"""Owns the bus name, and takes it again whenever the bus restarts."""

import asyncio
import logging
from contextlib import suppress
from itertools import chain, repeat
from typing import Any

from dbus_next import Message, MessageFlag, MessageType, NameFlag, RequestNameReply

from ledctld.bus.announcer import Announcer
from ledctld.bus.connection import ServerConnection
from ledctld.bus.exports import Exports
from ledctld.bus.interfaces import REPORT, Manager
from ledctld.bus.replies import Replier
from ledctld.bus.tree import Tree
from ledctld.lights.board import BoardListener
from ledctld.lights.facts import Facts, read_report
from ledctld.vocabulary import names
from ledctld.vocabulary.bus_address import default_address
from ledctld.vocabulary.errors import AlreadyRunningError, LedError, NoBusError

log = logging.getLogger(__name__)

_RECONNECT_S = (0.1, 0.2, 0.5, 1)
# How long the lights wait for the bus. Early in a boot, its socket listens long before it answers.
_BUS_WAIT_S = 0.25
_CALL_TIMEOUT_S = 10
_COMPANION_WAIT_S = 1.5
_THE_BUS = (names.DBUS, names.DBUS_PATH, names.DBUS)
_CLIENT_LEFT = f"type='signal',sender='{names.DBUS}',member='NameOwnerChanged',arg2=''"


class Server:
    """Serves the bus. Call `connect` and then `serve`. Calls that arrive in between are queued."""

    def __init__(self, session: bool, address: str | None = None) -> None:
        self._session, self._address = session, address
        self._connection: ServerConnection | None = None
        self._bus_id = ""  # of the bus that we connected to last
        self._tree = Tree()
        self._replier = Replier(self._tree)
        self._announcer = Announcer(self._send, lambda: self._congested)
        self._exports = Exports(
            self._tree, self._announcer, self._send, self._check_client_is_present
        )
        self._early: list[tuple[ServerConnection, Message, bool]] = []
        self._reconnector: asyncio.Task[None] | None = None
        self._companions: list[str] = []
        self._presence_checks: dict[str, asyncio.Task[None]] = {}
        self._first_try: asyncio.Task[None] | None = None

    @property
    def board_listener(self) -> BoardListener:
        """The listener to construct the Board with, which is later passed to `serve`."""
        return self._exports

    async def connect(self) -> None:
        """Connects and takes the name. Raises LedError."""
        await self._connect()
        self._reconnector = asyncio.create_task(self._stay_connected())

    async def connect_when_possible(self) -> None:
        """Like `connect`, but keeps trying in the background if the bus is absent or slow.

        It raises LedError only if the bus promptly refuses the name.
        """
        self._first_try = asyncio.create_task(self._connect())
        with suppress(NoBusError, TimeoutError):
            await asyncio.wait_for(asyncio.shield(self._first_try), _BUS_WAIT_S)
        self._reconnector = asyncio.create_task(self._stay_connected())

    async def wait_for_first_try(self) -> None:
        """Waits until the attempt that `connect_when_possible` began has succeeded or failed."""
        if self._first_try:
            await asyncio.wait([self._first_try])

    async def refuse_waiting_calls(self, why: str) -> None:
        """Tells the calls that started the service why it failed, so that none times out."""
        with suppress(LedError, TimeoutError):
            async with asyncio.timeout(2):
                if not self._connected:
                    await self._connect()
                await self.call(*_THE_BUS, "GetId")  # its reply comes after every waiting call
        for connection, call, _ in self._early:
            if call.message_type == MessageType.METHOD_CALL:
                text = f"ledctld cannot start: {why}"
                connection.send(Message.new_error(call, names.CANNOT_START, text))

    async def wait_for_report(self) -> Facts | None:
        """Waits briefly for a running ledctld-auto to call Report, and returns what it reports.

        The companion calls as soon as it sees our name. The call stays queued, and is answered by
        `serve`. Reading it before the LEDs are lit keeps an idle panel from flashing.
        """
        report = "Report", "".join(REPORT.values())
        with suppress(LedError, TimeoutError):
            async with asyncio.timeout(_COMPANION_WAIT_S):
                await self.call(*_THE_BUS, "GetNameOwner", names.AUTO_BUS_NAME)
                while True:
                    for _, call, _ in reversed(self._early):
                        if (call.member, call.signature) == report:
                            return read_report(*call.body)
                    await asyncio.sleep(0.005)
        return None

    def serve(self, manager: Manager) -> None:
        """Exports the objects, and answers the calls that have been waiting."""
        self._exports.start(manager)
        self._tell_holds_of_bus()
        while self._early:
            self._receive(*self._early.pop(0))

    async def call(
        self, service: str, path: str, interface: str, member: str, *strings: str
    ) -> list[Any]:
        """Calls a method of another service, and returns the reply's body. Raises LedError."""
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

    def start_companions(self, companions: list[str]) -> None:
        """Asks the bus to start these services: now, and whenever it comes back."""
        self._companions = companions
        for name in companions:
            start = Message(*_THE_BUS, "StartServiceByName", signature="su", body=[name, 0])
            start.flags = MessageFlag.NO_REPLY_EXPECTED
            self._send(start)

    async def release_name(self) -> None:
        """Gives up the name, so that the bus queues new calls for the next daemon."""
        with suppress(LedError):
            await self.call(*_THE_BUS, "ReleaseName", names.BUS_NAME)

    async def close(self) -> None:
        for task in (self._reconnector, self._first_try):
            if task:
                task.cancel()
        await asyncio.sleep(0)  # lets the last replies be sent
        self._announcer.flush()
        if self._connection:
            await self._connection.close()

    @property
    def _connected(self) -> bool:
        return self._connection is not None and self._connection.connected

    @property
    def _congested(self) -> bool:
        return self._connection is not None and self._connection.congested

    async def _connect(self) -> None:
        bus = "session" if self._session else "system"
        try:
            connection = ServerConnection(
                self._address or default_address(self._session), self._receive
            )
        except (OSError, ValueError) as error:
            raise NoBusError(
                f"cannot reach the {bus} bus: {error}; start it, or try `ledctl demo`"
            ) from error
        problem = f"cannot take the name {names.BUS_NAME} on the {bus} bus"
        try:
            async with asyncio.timeout(_CALL_TIMEOUT_S):
                await connection.authenticate()
                self._connection = connection
                await self.call(*_THE_BUS, "AddMatch", _CLIENT_LEFT)
                (self._bus_id,) = await self.call(*_THE_BUS, "GetId")
                self._tell_holds_of_bus()
                request = Message(*_THE_BUS, "RequestName", signature="su")
                request.body = [names.BUS_NAME, NameFlag.DO_NOT_QUEUE.value]
                answer = await connection.call(request)
        except (OSError, LedError) as error:
            await connection.close()
            raise NoBusError(f"{problem}: {error}") from error
        if answer.message_type == MessageType.ERROR:
            await connection.close()
            fix = "install its bus policy and run it as the service, or use --session"
            raise LedError(f"{problem}: {answer.body[0]}; {fix}")
        if answer.body != [RequestNameReply.PRIMARY_OWNER.value]:
            await connection.close()
            raise AlreadyRunningError
        self.start_companions(self._companions)

    async def _stay_connected(self) -> None:
        try:
            if self._first_try:
                await self._first_try
        except LedError:
            log.info("the bus is not there yet; the lights do not wait for it")
            await self._keep_trying()
        while self._connection:
            await self._connection.wait_until_lost()
            log.warning("the bus is gone; the lights stay as they are until it is back")
            if self._exports.board:
                self._exports.board.client_left(None)
            await self._keep_trying()

    async def _keep_trying(self) -> None:
        refusal = ""
        for wait_s in chain(_RECONNECT_S, repeat(_RECONNECT_S[-1])):
            await asyncio.sleep(wait_s)
            try:
                await self._connect()
            except NoBusError:
                continue
            except LedError as error:
                if refusal != str(error):
                    log.error("%s", refusal := str(error))
            else:
                log.info("on the bus")
                return

    def _receive(self, connection: ServerConnection, message: Message, oversize: bool) -> None:
        if not self._exports.board:
            self._early.append((connection, message, oversize))
        elif message.message_type == MessageType.METHOD_CALL:
            self._replier.answer(connection, message, oversize)
        # Anyone can send a signal of this name, but only the bus can be its sender.
        elif (message.sender, message.member) == (names.DBUS, "NameOwnerChanged"):
            self._exports.board.client_left(message.body[0])

    def _tell_holds_of_bus(self) -> None:
        """Gives Holds the id of the bus, so that it can end the holds of an earlier bus's clients.

        It does nothing until there are both a bus and a board, and runs before any call is
        answered.
        """
        if self._exports.board and self._bus_id:
            self._exports.board.holds.bus_connected(self._bus_id)

    def _check_client_is_present(self, client: str) -> None:
        """Ends a client's holds if it has left already, as it may while its call is queued."""

        async def check() -> None:
            with suppress(LedError):
                (is_present,) = await self.call(*_THE_BUS, "NameHasOwner", client)
                if not is_present and self._exports.board:
                    self._exports.board.client_left(client)
            del self._presence_checks[client]

        if client not in self._presence_checks:
            self._presence_checks[client] = asyncio.create_task(check())

    def _send(self, message: Message) -> None:
        if self._connection:
            self._connection.send(message)
