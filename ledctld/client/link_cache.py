"""The library's one link to each bus."""

import os
import threading

from ledctld.client.bus import Bus
from ledctld.client.link import Link

TIMEOUT_S = 15

# The buses of the simulators that are running. The last takes the place of every other bus.
simulated: list[str] = []
_links: dict[str, Link] = {}
_lock = threading.Lock()


def link_to(address: str, session: bool) -> Link:
    address = simulated[-1] if simulated else address
    with _lock:
        if address not in _links:
            _links[address] = Link(Bus(session, address, TIMEOUT_S))
        return _links[address]


def close(address: str) -> None:
    with _lock:
        if link := _links.pop(address, None):
            link.close()


def _start_afresh() -> None:
    """A forked child has none of our threads, and must not share its parent's connections."""
    global _lock
    _lock = threading.Lock()
    for link in _links.values():
        for bus in link.holds.buses:
            bus.disown()
    _links.clear()


os.register_at_fork(after_in_child=_start_afresh)
