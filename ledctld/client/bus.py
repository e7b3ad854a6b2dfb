"""Makes blocking calls to the daemon, on the caller's own thread, and waits out a restart."""

import os
import time
from _queue import SimpleQueue
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, TypeVar

from ledctld.client.errors import CallError, NoAnswerError, explain
from ledctld.client.pool import Pool
from ledctld.client.threads import take_from
from ledctld.client.transport import Call, Connection, NotSentError, Reply, to_the_bus
from ledctld.vocabulary import names
from ledctld.vocabulary.bus_address import default_address
from ledctld.vocabulary.errors import TRY_AGAIN, LedError, NoBusError

T = TypeVar("T")
BUS_GONE = "the bus has gone; try again when it is back"
PATIENCE_S = 3  # for which a reload or a restart is waited out
_RETRY_S = 0.02
_SUSPICIOUS_S, _POLL_S = 1.5, 0.25
_READ_VERSION = Call(names.ROOT_PATH, names.PROPERTIES, "Get", "ss", (names.MANAGER, "Version"))


def plain_values(variants: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, (_, value) in variants.items()}


class Bus:
    """Calls the daemon, the bus itself and systemd, and turns their errors into ours."""

    def __init__(self, is_session: bool, address: str = "", timeout_s: float = 25) -> None:
        self.is_session, self.address = is_session, address or default_address(is_session)
        self.timeout_s = timeout_s
        self.waits_for_restarts = False
        self.pool = Pool(is_session, self.address)

    def call(self, call: Call, timeout_s: float | None = None) -> Reply:
        """Returns the reply. Raises LedError within `timeout_s`, or else the bus's own."""
        return self.patiently(lambda end_s: self._call_once(call, end_s), call, timeout_s)

    def patiently(
        self, attempt: Callable[[float], T], call: Call, timeout_s: float | None = None
    ) -> T:
        """Repeats an attempt at a call while a reload or a restart is in its way.

        `attempt` is given the time by which it must end.
        """
        timeout_s = self.timeout_s if timeout_s is None else timeout_s
        start_s = time.monotonic()
        while True:
            try:
                return attempt(start_s + timeout_s)
            except (CallError, NoBusError) as error:
                is_late = time.monotonic() > start_s + min(PATIENCE_S, timeout_s / 2)
                if is_late or not self._may_repeat(call, error, start_s + timeout_s):
                    raise
            take_from(SimpleQueue(), _RETRY_S)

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
        """Tells whether systemd has started a service. It may be yet to reach the bus."""
        return self._read_unit(service).get("ActiveState") in ("activating", "active")

    def is_restarting_us(self) -> bool:
        """Asks systemd whether our own SIGTERM is for a restart or for a stop."""
        job_id, path = self._read_systemd("/org/freedesktop/systemd1/unit/self").get("Job", (0, ""))
        return bool(job_id) and self._read_systemd(path).get("JobType") in (
            "restart",
            "try-restart",
        )

    def _may_repeat(self, call: Call, error: LedError, end_s: float) -> bool:
        """Tells whether the error will pass, and the call has changed nothing."""
        waits = self.waits_for_restarts and call.may_start
        if not isinstance(error, CallError):
            return waits
        if error.kind == "Unavailable" and not error.may_retry and str(error).endswith(TRY_AGAIN):
            # Only a daemon from before the signal TryAgain is judged by its words.
            ((_, version),) = self._call_once(_READ_VERSION, end_s).body
            return bool(version.startswith(("0.1.", "0.2.", "0.3.")))
        is_away = error.daemon_is_absent or (error.kind == "NoReply" and call.only_reads)
        return error.may_retry or (waits and is_away)

    def _call_once(self, call: Call, end_s: float) -> Reply:
        start_s = time.monotonic()
        while True:
            connection, is_new = self.pool.borrow(end_s)
            try:
                reply = self._exchange(connection, call, start_s, end_s)
            except LedError:
                self.pool.give_back(connection)
                raise
            except OSError as error:
                self.pool.give_back(None)
                self.pool.discard(connection)
                if not isinstance(error, NotSentError):
                    raise CallError(BUS_GONE, "NoReply") from error
                if is_new or time.monotonic() > end_s:
                    raise NoBusError(BUS_GONE) from error
            except BaseException:
                self.pool.discard(connection)
                raise
            else:
                self.pool.give_back(connection)
                break
        if not reply.error:
            return reply
        if reply.error.endswith("NoReply") and call.may_start:
            take_from(SimpleQueue(), _POLL_S)  # until systemd has seen the end too
            self._raise_if_it_cannot_start(start_s, end_s)
        raise explain(reply, self.is_session)

    def _exchange(self, connection: Connection, call: Call, start_s: float, end_s: float) -> Reply:
        serial, wait_s = connection.send(call, max(end_s - start_s, 0.01)), _SUSPICIOUS_S
        while not (reply := connection.receive(serial, min(wait_s, end_s - time.monotonic()))):
            if time.monotonic() >= end_s:
                raise NoAnswerError
            if call.may_start:
                self._raise_if_it_cannot_start(start_s, end_s)
            wait_s = _POLL_S
        return reply

    def _raise_if_it_cannot_start(self, since_s: float, end_s: float) -> None:
        """Asks systemd, since the bus keeps a call waiting for a service that has died."""
        left_s = min(end_s - time.monotonic(), _SUSPICIOUS_S)
        if self.is_session or not (unit := self._read_unit("ledctld", left_s)):
            return
        status = unit["ExecMainStatus"]
        died_again = status and unit["ExecMainStartTimestampMonotonic"] > since_s * 1e6
        if died_again or unit["ActiveState"] == "failed":
            why = f"it ended with status {status}; see `journalctl -u ledctld`"
            if status == os.EX_CONFIG and unit["StatusText"]:
                why = f"{unit['StatusText']}\nmend that, then run `sudo systemctl start ledctld`"
            raise CallError(f"ledctld cannot start: {why}", names.CANNOT_START)

    def _read_unit(self, service: str, timeout_s: float = _SUSPICIOUS_S) -> dict[str, Any]:
        name = service.replace("-", "_2d")
        return self._read_systemd(f"/org/freedesktop/systemd1/unit/{name}_2eservice", timeout_s)

    def _read_systemd(self, path: str, timeout_s: float = _SUSPICIOUS_S) -> dict[str, Any]:
        """Returns an object's properties, or none where systemd is absent or slow to answer."""
        call = Call(path, names.PROPERTIES, "GetAll", "s", ("",), service=names.SYSTEMD)
        # On a connection of its own, since another call may be waiting on this thread's.
        with suppress(LedError, OSError), closing(self.pool.connect(timeout_s)) as connection:
            reply = connection.receive(connection.send(call, _SUSPICIOUS_S), timeout_s)
            if reply and not reply.error:
                return plain_values(reply.body[0])
        return {}
