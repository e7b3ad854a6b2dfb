"""Makes blocking D-Bus calls on the caller's thread, and retries them during a restart."""

import os
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, TypeVar

from ledctld.client.errors import CallError, NoAnswerError, UnavailableCallError, explain
from ledctld.client.pool import Pool
from ledctld.client.threads import sleep
from ledctld.client.transport import Call, Connection, NotSentError, Reply, to_the_bus
from ledctld.vocabulary import names
from ledctld.vocabulary.bus_address import default_address
from ledctld.vocabulary.errors import LedError, NoBusError

T = TypeVar("T")
BUS_GONE = "the bus has gone; try again when it is back"
PATIENCE_S = 3  # how long a call is retried during a reload or a restart
_RETRY_S = 0.02
# When a reply takes this long, systemd is asked about the daemon, and then again at each poll.
_SLOW_REPLY_S, _POLL_S = 1.5, 0.25


def plain_values(variants: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    """Removes the type signature that jeepney puts beside each value of a dictionary."""
    return {name: value for name, (_, value) in variants.items()}


class Bus:
    """Calls the daemon, the bus itself and systemd, and turns D-Bus errors into LedError."""

    def __init__(self, is_session: bool, address: str = "", timeout_s: float = 25) -> None:
        self.is_session, self.address = is_session, address or default_address(is_session)
        self.timeout_s = timeout_s
        self.waits_for_restarts = False  # whether to retry even while the daemon or bus is absent
        self.pool = Pool(is_session, self.address)

    def call(self, call: Call, timeout_s: float | None = None) -> Reply:
        """Returns the reply, or raises LedError. The default timeout is `self.timeout_s`."""
        return self.with_retries(lambda end_s: self._call_once(call, end_s), call, timeout_s)

    def with_retries(
        self, attempt: Callable[[float], T], call: Call, timeout_s: float | None = None
    ) -> T:
        """Runs `attempt`, and repeats it while it fails because of a reload or a restart.

        `attempt` is given its deadline, in the seconds of time.monotonic(). `call` is used only to
        decide whether repeating is safe. Retries stop after PATIENCE_S or half of the timeout,
        whichever is shorter.
        """
        timeout_s = self.timeout_s if timeout_s is None else timeout_s
        start_s = time.monotonic()
        while True:
            try:
                return attempt(start_s + timeout_s)
            except (CallError, NoBusError) as error:
                is_late = time.monotonic() > start_s + min(PATIENCE_S, timeout_s / 2)
                if is_late or not self._may_repeat(call, error):
                    raise
            sleep(_RETRY_S)

    def own(self, name: str) -> None:
        """Takes a well-known bus name. Raises LedError if another process has it."""
        do_not_queue, primary_owner = 4, 1
        if self.call(to_the_bus("RequestName", "su", name, do_not_queue)).body[0] != primary_owner:
            raise LedError(f"{name} is already running; stop it first")

    def release(self, name: str) -> None:
        self.call(to_the_bus("ReleaseName", "s", name))

    def is_owned(self, name: str) -> bool:
        return bool(self.call(to_the_bus("NameHasOwner", "s", name)).body[0])

    def status(self, service: str) -> tuple[str, bool]:
        """Returns a service's last status text in systemd, and whether it reports a problem."""
        unit = self._read_unit(service)
        return str(unit.get("StatusText", "")), bool(unit.get("StatusErrno"))

    def is_started(self, service: str) -> bool:
        """Returns whether systemd has started a service, even if it is not on the bus yet."""
        return self._read_unit(service).get("ActiveState") in ("activating", "active")

    def is_restarting_us(self) -> bool:
        """Asks systemd whether the SIGTERM that this process received is part of a restart."""
        job_id, path = self._read_systemd("/org/freedesktop/systemd1/unit/self").get("Job", (0, ""))
        return bool(job_id) and self._read_systemd(path).get("JobType") in (
            "restart",
            "try-restart",
        )

    def _may_repeat(self, call: Call, error: LedError) -> bool:
        """Returns whether the error is temporary, and the failed call changed nothing."""
        waits = self.waits_for_restarts and call.may_start
        if not isinstance(error, CallError):
            return waits
        is_away = error.daemon_is_absent or (error.kind == "NoReply" and call.only_reads)
        return error.may_retry or (waits and is_away)

    def _call_once(self, call: Call, end_s: float) -> Reply:
        """Makes one call on a connection from the pool. Raises LedError if it fails.

        An idle connection may be left from before a restart of the bus. Sending on it fails before
        the call goes out, so the call is safely sent again on another connection. After any other
        exception, such as KeyboardInterrupt, a message may be half sent or half read, so the
        connection is discarded.
        """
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
                    raise UnavailableCallError(BUS_GONE, "NoReply") from error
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
            sleep(_POLL_S)  # gives systemd time to notice that the daemon has exited
            self._raise_if_it_cannot_start(start_s, end_s)
        raise explain(reply, self.is_session)

    def _exchange(self, connection: Connection, call: Call, start_s: float, end_s: float) -> Reply:
        """Sends a call and waits for the reply. If that is slow, checks the daemon's unit."""
        serial, wait_s = connection.send(call, max(end_s - start_s, 0.01)), _SLOW_REPLY_S
        while not (reply := connection.receive(serial, min(wait_s, end_s - time.monotonic()))):
            if time.monotonic() >= end_s:
                raise NoAnswerError
            if call.may_start:
                self._raise_if_it_cannot_start(start_s, end_s)
            wait_s = _POLL_S
        return reply

    def _raise_if_it_cannot_start(self, since_s: float, end_s: float) -> None:
        """Raises an error with systemd's explanation if the daemon has failed to start.

        The bus does not notice when a service that it is starting dies, and would keep the call
        waiting until the timeout.
        """
        left_s = min(end_s - time.monotonic(), _SLOW_REPLY_S)
        if self.is_session or not (unit := self._read_unit("ledctld", left_s)):
            return
        status = unit["ExecMainStatus"]
        died_again = status and unit["ExecMainStartTimestampMonotonic"] > since_s * 1e6
        if died_again or unit["ActiveState"] == "failed":
            why = f"it ended with status {status}; see `journalctl -u ledctld`"
            if status == os.EX_CONFIG and unit["StatusText"]:
                why = f"{unit['StatusText']}\nfix that, then run `sudo systemctl start ledctld`"
            raise UnavailableCallError(f"ledctld cannot start: {why}", names.CANNOT_START)

    def _read_unit(self, service: str, timeout_s: float = _SLOW_REPLY_S) -> dict[str, Any]:
        name = service.replace("-", "_2d")
        return self._read_systemd(f"/org/freedesktop/systemd1/unit/{name}_2eservice", timeout_s)

    def _read_systemd(self, path: str, timeout_s: float = _SLOW_REPLY_S) -> dict[str, Any]:
        """Returns a systemd object's properties, or {} if systemd is absent or slow."""
        call = Call(path, names.PROPERTIES, "GetAll", "s", ("",), service=names.SYSTEMD)
        # Uses a new connection, because this thread's own may be waiting for the daemon's reply.
        with suppress(LedError, OSError), closing(self.pool.connect(timeout_s)) as connection:
            reply = connection.receive(connection.send(call, _SLOW_REPLY_S), timeout_s)
            if reply and not reply.error:
                return plain_values(reply.body[0])
        return {}
