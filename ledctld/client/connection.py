"""A client's connection to the daemon, with errors that say what to do."""

import asyncio
import os
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

from dbus_next import (
    BusType,
    Message,
    MessageFlag,
    MessageType,
    NameFlag,
    RequestNameReply,
    Variant,
)
from dbus_next.aio import MessageBus

from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import choices, quoted

Properties = dict[str, Any]

_TIMEOUT_S = 25
_SUSPICIOUS_S, _POLL_S = 1.5, 0.25
_SYSTEMD = "org.freedesktop.systemd1"
_THE_BUS = (names.DBUS, names.DBUS_PATH, names.DBUS)
_BUS_GONE = "the bus has gone; try again when it is back"
_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "UnitMasked", "TimedOut")


class CallError(LedError):
    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.kind = name.rpartition(".")[2]

    @property
    def about_one_led(self) -> bool:
        """Else the same call would fail on every other."""
        return self.kind in ("InvalidArgs", "LimitsExceeded", "Unsupported", "Unavailable")


class Client:
    def __init__(self, bus: MessageBus, session: bool, auto_start: bool) -> None:
        self._bus, self.session = bus, session
        self._flags = MessageFlag.NONE if auto_start else MessageFlag.NO_AUTOSTART
        self._lost = asyncio.create_task(self._notice_loss())

    @classmethod
    async def connect(
        cls, session: bool, address: str | None = None, auto_start: bool = True
    ) -> "Client":
        try:
            bus = MessageBus(address, BusType.SESSION if session else BusType.SYSTEM)  # type: ignore[arg-type]
            await bus.connect()
        except Exception as error:
            raise LedError(
                f"cannot reach the {'session' if session else 'system'} bus ({error}); "
                "start D-Bus, or try `ledctl demo`, which brings its own"
            ) from error
        return cls(bus, session, auto_start)

    def stop_starting_it(self) -> None:
        """For a client that calls whenever the daemon comes: a failing one would never rest."""
        self._flags = MessageFlag.NO_AUTOSTART

    async def call(
        self, path: str, interface: str, member: str, types: str = "", *body: Any
    ) -> Any:
        sent_us = time.monotonic_ns() // 1000
        call = asyncio.create_task(
            self._call(names.BUS_NAME, path, interface, member, types, list(body))
        )
        try:
            wait_s = _SUSPICIOUS_S
            while not (await asyncio.wait([call], timeout=wait_s))[0]:
                await self._raise_if_it_cannot_start(sent_us)
                wait_s = _POLL_S
            if isinstance(error := call.exception(), CallError) and error.kind == "NoReply":
                await asyncio.sleep(_POLL_S)  # until systemd has seen the end too
                await self._raise_if_it_cannot_start(sent_us)
            return call.result()
        finally:
            call.cancel()

    async def read(self, path: str, interface: str = "") -> Properties:
        """All of one object's properties."""
        return unwrap(await self.call(path, names.PROPERTIES, "GetAll", "s", interface))

    async def write(self, led: str, name: str, signature: str, value: object) -> None:
        interface = names.RGB if name == "Color" else names.LED
        variant = Variant(signature, value)
        await self.call(
            names.led_path(led), names.PROPERTIES, "Set", "ssv", interface, name, variant
        )

    async def ask(self, led: str, member: str, types: str = "", *body: Any) -> Any:
        return await self.call(names.led_path(led), names.LED, member, types, *body)

    async def objects(self) -> dict[str, Properties]:
        """Every chip and LED by path, with its interfaces' properties merged."""
        found = await self.call(names.ROOT_PATH, names.OBJECT_MANAGER, "GetManagedObjects")
        return {path: merge(interfaces) for path, interfaces in found.items()}

    async def find(self, kind: str, pattern: str) -> list[Properties]:
        """The LEDs or chips that a name or a glob stands for."""
        if is_name(pattern):
            try:
                path = names.led_path(pattern) if kind == "LED" else names.chip_path(pattern)
                return [await self.read(path)]
            except CallError as error:
                if error.kind != "UnknownObject":
                    raise
        known = of_kind(await self.objects(), kind)
        if found := [item for item in known if matches(item["Name"], pattern)]:
            return found
        cure = choices(pattern, (item["Name"] for item in known))
        if not known:
            cure += ": describe the board in /etc/ledctld/ledctld.toml, then `ledctl reload`"
        raise LedError(f"no such {kind}: {quoted(pattern)}; {cure}")

    async def listen(
        self, listener: Callable[[str, str, list[Any]], None], only_path: str = ""
    ) -> None:
        """Passes on (path, member, body) when the daemon comes or goes, and its own signals."""

        def receive(message: Message) -> None:
            own = message.member != "NameOwnerChanged" or message.sender == names.DBUS
            # A signal addressed to us has passed no match rule, and could be anyone's.
            if message.message_type == MessageType.SIGNAL and own and not message.destination:
                listener(message.path, message.member, message.body)

        self._bus.add_message_handler(receive)
        for rule in (
            f"sender='{names.DBUS}',member='NameOwnerChanged',arg0='{names.BUS_NAME}'",
            f"sender='{names.BUS_NAME}'" + (f",path='{only_path}'" if only_path else ""),
        ):
            match = [f"type='signal',{rule}"]
            await self._call(*_THE_BUS, "AddMatch", "s", match)

    async def own(self, name: str) -> None:
        answer = await self._call(*_THE_BUS, "RequestName", "su", [name, NameFlag.DO_NOT_QUEUE])
        if answer != RequestNameReply.PRIMARY_OWNER.value:
            raise LedError(f"{name} is already running; stop it first")

    async def is_owned(self, name: str) -> bool:
        return bool(await self._call(*_THE_BUS, "NameHasOwner", "s", [name]))

    async def read_unit(self, service: str) -> Properties:
        """What systemd says of a service, or nothing where there is no systemd."""
        path = f"/org/freedesktop/systemd1/unit/{service.replace('-', '_2d')}_2eservice"
        try:
            return unwrap(await self._call(_SYSTEMD, path, names.PROPERTIES, "GetAll", "s", [""]))
        except CallError:
            return {}

    async def wait_until_lost(self) -> None:
        await self._lost
        raise LedError(_BUS_GONE)

    async def _raise_if_it_cannot_start(self, since_us: int) -> None:
        """The bus keeps a call waiting for a service that has died, and only systemd knows."""
        if self.session or not (unit := await self.read_unit("ledctld")):
            return
        status = unit["ExecMainStatus"]
        died_again = status and unit["ExecMainStartTimestampMonotonic"] > since_us
        if died_again or unit["ActiveState"] == "failed":
            why = f"it ended with status {status}; see `journalctl -u ledctld`"
            if status == os.EX_CONFIG and unit["StatusText"]:
                why = f"{unit['StatusText']}\nmend that, then run `sudo systemctl start ledctld`"
            raise CallError(names.CANNOT_START, f"ledctld cannot start: {why}")

    async def _notice_loss(self) -> None:
        with suppress(OSError, EOFError):
            await self._bus.wait_for_disconnect()

    async def _call(
        self, service: str, path: str, interface: str, member: str, types: str, body: list[Any]
    ) -> Any:
        flags = self._flags if service == names.BUS_NAME else MessageFlag.NO_AUTOSTART
        call = Message(service, path, interface, member, flags=flags, signature=types, body=body)
        try:
            if not self._bus.connected:
                raise EOFError
            async with asyncio.timeout(_TIMEOUT_S):
                reply = await self._bus.call(call)
        except TimeoutError:
            raise LedError("ledctld does not answer; see `journalctl -u ledctld`") from None
        except (OSError, EOFError) as error:
            raise LedError(_BUS_GONE) from error
        assert reply
        if reply.message_type == MessageType.ERROR:
            raise self._explain(reply)
        return reply.body[0] if reply.body else None

    def _explain(self, reply: Message) -> CallError:
        name = reply.error_name
        text = str(reply.body[0]) if reply.body else name
        if name.endswith("NoSuchUnit"):
            text = (
                "ledctld is not running, and is disabled; start it with `sudo systemctl start "
                "ledctld`, or for good with `sudo systemctl enable --now ledctld`"
            )
        elif name.endswith(_ABSENT) or ".Spawn." in name:
            start = "`ledctld --session`" if self.session else "`sudo systemctl start ledctld`"
            text = f"ledctld is not running; start it with {start}, or run `ledctl doctor`"
        elif name.endswith("AccessDenied"):
            text = (
                "only root and the groups ledctl and gpio may change the lights; run "
                "`sudo usermod -aG ledctl $USER`, then log in again"
            )
        elif name.endswith("NoReply"):
            text = "ledctld stopped before it answered; see `journalctl -u ledctld`"
        return CallError(name, text)


def is_name(pattern: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z0-9_-]+", pattern))


def is_glob(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


def matches(name: str, pattern: str) -> bool:
    """In a name, as in its path, - and _ are the same."""
    if is_name(pattern):
        return names.led_path(name) == names.led_path(pattern)
    return fnmatchcase(name, pattern)


def unwrap(variants: dict[str, Variant]) -> Properties:
    return {name: variant.value for name, variant in variants.items()}


def merge(interfaces: dict[str, dict[str, Variant]]) -> Properties:
    return {name: value for each in interfaces.values() for name, value in unwrap(each).items()}


def of_kind(objects: dict[str, Properties], kind: str) -> list[Properties]:
    prefix = f"{names.ROOT_PATH}/{kind.lower()}/"
    return [item for path, item in objects.items() if path.startswith(prefix)]


def names_of(items: Iterable[Properties]) -> list[str]:
    return [item["Name"] for item in items]
