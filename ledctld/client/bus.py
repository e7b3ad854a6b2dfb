"""Blocking calls on one bus. A connection that is lost is made anew by the next call."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ledctld.client.errors import CallError, explain
from ledctld.client.transport import Call, Connection, Reply, Signal, to_the_bus
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError, NoBusError

BUS_GONE = "the bus has gone; try again when it is back"
# How long a reload or a restart is waited out.
PATIENCE_S = 3
_RETRY_S = 0.02
_SUSPICIOUS_S, _POLL_S = 1.5, 0.25


def address_of(session: bool) -> str:
    if not session:
        return os.environ.get("DBUS_SYSTEM_BUS_ADDRESS") or "unix:path=/run/dbus/system_bus_socket"
    folder = os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.getuid()}"
    return os.environ.get("DBUS_SESSION_BUS_ADDRESS") or f"unix:path={folder}/bus"


def plain_values(variants: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, (_, value) in variants.items()}


class Bus:
    def __init__(self, session: bool, address: str = "", timeout_s: float = 25) -> None:
        self.session, self.address = session, address or address_of(session)
        self.timeout_s = timeout_s
        self.waits_for_restarts = False
        # Both are called on the reader's thread.
        self.on_signal: Callable[[Signal], None] = lambda signal: None
        self.on_lost: Callable[[], None] = lambda: None
        self._connection: Connection | None = None
        self._connecting = threading.Lock()

    def connection(self) -> Connection:
        if not self._connecting.acquire(timeout=self.timeout_s):
            raise self._unreachable("it does not answer")
        try:
            if not (self._connection and self._connection.is_open):
                self._connection = Connection(
                    self.address,
                    min(self.timeout_s, 10),
                    lambda signal: self.on_signal(signal),
                    lambda: self.on_lost(),
                )
            return self._connection
        except (OSError, ValueError, RuntimeError) as error:
            raise self._unreachable(error) from error
        finally:
            self._connecting.release()

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def disown(self) -> None:
        if self._connection:
            self._connection.disown()

    def call(
        self,
        call: Call,
        in_order: Callable[[Reply], None] | None = None,
        undo: Callable[[Reply], Call] | None = None,
    ) -> Reply:
        """Raises LedError within `timeout_s`.

        `in_order` is given a good reply between the signals before and after it. `undo` gives
        the call that takes back one whose good reply comes after we have given up.
        """
        start_s = time.monotonic()
        give_up_s = start_s + min(PATIENCE_S, self.timeout_s / 2)
        while True:
            try:
                return self._call_once(call, start_s, in_order, undo)
            except (CallError, NoBusError) as error:
                # Neither has changed anything, so the call can be made again.
                away = isinstance(error, NoBusError) or error.daemon_is_absent
                restarts = away and self.waits_for_restarts and call.may_start
                passing = isinstance(error, CallError) and error.may_retry
                if not (restarts or passing) or time.monotonic() > give_up_s:
                    raise
            time.sleep(_RETRY_S)

    def own(self, name: str) -> None:
        do_not_queue, primary_owner = 4, 1
        if self.call(to_the_bus("RequestName", "su", name, do_not_queue)).body[0] != primary_owner:
            raise LedError(f"{name} is already running; stop it first")

    def release(self, name: str) -> None:
        self.call(to_the_bus("ReleaseName", "s", name))

    def is_owned(self, name: str) -> bool:
        return bool(self.call(to_the_bus("NameHasOwner", "s", name)).body[0])

    def status(self, service: str) -> tuple[str, bool]:
        """Returns the status that a service last gave systemd, and whether it is a problem."""
        unit = self._read_unit(service)
        return str(unit.get("StatusText", "")), bool(unit.get("StatusErrno"))

    def is_started(self, service: str) -> bool:
        """By systemd's word. It may be yet to reach the bus."""
        return self._read_unit(service).get("ActiveState") in ("activating", "active")

    def is_restarting_us(self) -> bool:
        """SIGTERM is the same for a stop and a restart; the job of our own unit tells."""
        job_id, path = self._read_systemd("/org/freedesktop/systemd1/unit/self").get("Job", (0, ""))
        return bool(job_id) and self._read_systemd(path).get("JobType") in (
            "restart",
            "try-restart",
        )

    def _call_once(
        self,
        call: Call,
        start_s: float,
        in_order: Callable[[Reply], None] | None,
        undo: Callable[[Reply], Call] | None,
    ) -> Reply:
        connection = self.connection()
        answered, turn = threading.Event(), threading.Lock()
        replies: list[Reply | None] = []

        def on_reply(reply: Reply | None) -> None:
            if reply and not reply.error and in_order:
                in_order(reply)
            replies.append(reply)
            answered.set()
            if not turn.acquire(blocking=False):
                take_back()

        def take_back() -> None:
            if undo and (reply := replies[0]) and not reply.error:
                connection.send(undo(reply), lambda _: None)

        try:
            connection.send(call, on_reply)
            self._wait(answered, call, start_s)
        except BaseException:
            if not turn.acquire(blocking=False):  # whichever comes second takes it back
                take_back()
            raise
        if not (reply := replies[0]):
            raise LedError(BUS_GONE)
        if not reply.error:
            return reply
        if reply.error.endswith("NoReply") and call.may_start:
            time.sleep(_POLL_S)  # until systemd has seen the end too
            self._raise_if_it_cannot_start(start_s)
        raise explain(reply, self.session)

    def _wait(self, answered: threading.Event, call: Call, start_s: float) -> None:
        wait_s = _SUSPICIOUS_S
        while not answered.wait(min(wait_s, start_s + self.timeout_s - time.monotonic())):
            if time.monotonic() >= start_s + self.timeout_s:
                raise LedError("ledctld does not answer; see `journalctl -u ledctld`")
            if call.may_start:
                self._raise_if_it_cannot_start(start_s)
            wait_s = _POLL_S

    def _raise_if_it_cannot_start(self, since_s: float) -> None:
        """The bus keeps a call waiting for a service that has died, and only systemd knows."""
        if self.session or not (unit := self._read_unit("ledctld")):
            return
        status = unit["ExecMainStatus"]
        died_again = status and unit["ExecMainStartTimestampMonotonic"] > since_s * 1e6
        if died_again or unit["ActiveState"] == "failed":
            why = f"it ended with status {status}; see `journalctl -u ledctld`"
            if status == os.EX_CONFIG and unit["StatusText"]:
                why = f"{unit['StatusText']}\nmend that, then run `sudo systemctl start ledctld`"
            raise CallError(f"ledctld cannot start: {why}", names.CANNOT_START)

    def _read_unit(self, service: str) -> dict[str, Any]:
        name = service.replace("-", "_2d")
        return self._read_systemd(f"/org/freedesktop/systemd1/unit/{name}_2eservice")

    def _read_systemd(self, path: str) -> dict[str, Any]:
        """Nothing where there is no systemd, or it is slow to answer."""
        call = Call(path, names.PROPERTIES, "GetAll", "s", ("",), service=names.SYSTEMD)
        with suppress(LedError):
            start_s = time.monotonic() - self.timeout_s + _SUSPICIOUS_S
            return plain_values(self._call_once(call, start_s, None, None).body[0])
        return {}

    def _unreachable(self, why: object) -> NoBusError:
        return NoBusError(
            f"cannot reach the {'session' if self.session else 'system'} bus ({why}); "
            "start D-Bus, or try `ledctl demo`, which brings its own"
        )
