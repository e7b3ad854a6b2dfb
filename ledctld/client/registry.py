"""Keeps the library's Session objects: one for each bus, shared by every Led on that bus."""

import atexit
import logging
import os

from ledctld.client import callbacks
from ledctld.client.bus import Bus
from ledctld.client.kept_hold import KeptHold
from ledctld.client.session import Session

TIMEOUT_S = 15
# The bus addresses of the running simulators. The last one is used instead of any other bus.
simulated: list[str] = []
_sessions: dict[str, Session] = {}


def session_for(address: str, is_session_bus: bool) -> Session:
    """Returns the session for a bus, or for the innermost simulator if one is running."""
    address = simulated[-1] if simulated else address
    if session := _sessions.get(address):
        return session
    bus = Bus(is_session_bus, address, TIMEOUT_S)
    bus.waits_for_restarts = True
    return _sessions.setdefault(address, Session(bus, _warn_of_trouble))


def close(address: str) -> None:
    """Stops the callbacks of a bus's session, and closes the session."""
    if session := _sessions.get(address):
        callbacks.stop_all(session)  # first, or a running callback would open a new session
        del _sessions[address]
        session.close()


def _warn_of_trouble(hold: KeptHold) -> None:
    """Tells the program that one of its holds, limits or keep-awake requests is not in force."""
    logging.getLogger("ledctld.client").warning("%s", hold.trouble_text())


@atexit.register
def _close_idle_connections() -> None:
    for session in list(_sessions.values()):
        session.bus.pool.close()


def _forget_sessions_after_fork() -> None:
    """Makes a forked child open its own sessions, as it has none of the parent's threads."""
    for session in _sessions.values():
        session.abandon_after_fork()
    _sessions.clear()


os.register_at_fork(after_in_child=_forget_sessions_after_fork)
