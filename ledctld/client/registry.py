"""Gives the library its one session on each bus."""

import atexit
import os

from ledctld.client.bus import Bus
from ledctld.client.session import Session

TIMEOUT_S = 15
# The buses of the simulators that are running. The last takes the place of every other bus.
simulated: list[str] = []
_sessions: dict[str, Session] = {}


def session_for(address: str, is_session_bus: bool) -> Session:
    address = simulated[-1] if simulated else address
    if session := _sessions.get(address):
        return session
    bus = Bus(is_session_bus, address, TIMEOUT_S)
    bus.waits_for_restarts = True
    return _sessions.setdefault(address, Session(bus))


def close(address: str) -> None:
    if session := _sessions.pop(address, None):
        session.close()


@atexit.register
def _close_idle_connections() -> None:
    for session in list(_sessions.values()):
        session.bus.pool.close()


def _start_afresh() -> None:
    """Forgets every session in a forked child, which has none of their threads."""
    for session in _sessions.values():
        session.is_closed = True
    _sessions.clear()


os.register_at_fork(after_in_child=_start_afresh)
