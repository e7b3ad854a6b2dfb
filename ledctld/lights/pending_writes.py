"""Keeps an LED's confirmed state, and the requests that are not yet confirmed.

A request is an edit of the state. A write counts once the wires carry it; until then it is
pending, and later requests build on it. If the wires cannot, every pending write is refused,
and what else was pending is worked out anew without them.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ledctld.lights.frames import State
from ledctld.lights.transitions import Transitions
from ledctld.vocabulary.errors import LedError, UnavailableError

Edit = Callable[[Transitions], State]
PendingReply = asyncio.Future[object]


class Request(NamedTuple):
    """Holds one edit, the state that it leads to, and the caller's reply."""

    edit: Edit
    time_ns: int
    outcome: State
    is_write: bool  # else it counts as soon as those before it have
    reply: PendingReply
    result: object = None
    is_transient: bool = False  # its setting is not worth a write to the disk


class PendingWrites:
    """Confirms requests in order, or rolls them back if the wires fail."""

    state: State

    def __init__(
        self, transitions: Callable[[State, int], Transitions], save: Callable[[Request], None]
    ) -> None:
        """Makes an empty queue. `save` is given each request that has changed the setting."""
        self.pending: deque[Request] = deque()
        self._transitions, self._save = transitions, save

    @property
    def intended(self) -> State:
        """Returns the state as it will be once all that is pending is confirmed."""
        return self.pending[-1].outcome if self.pending else self.state

    def plan(self, edit: Edit, time_ns: int, is_write: bool) -> Request:
        """Changes nothing, and raises if the edit does."""
        outcome = edit(self._transitions(self.intended, time_ns))
        reply: PendingReply = asyncio.get_running_loop().create_future()
        return Request(edit, time_ns, outcome, is_write, reply)

    def confirm_first(self) -> None:
        self._confirm(self.pending.popleft())
        self.confirm_until_a_write()

    def confirm_until_a_write(self) -> None:
        while self.pending and not self.pending[0].is_write:
            self._confirm(self.pending.popleft())

    def roll_back(self, error: UnavailableError) -> None:
        pending, self.pending = self.pending, deque()
        for request in pending:
            if request.is_write:
                request.reply.set_exception(error)
                continue
            try:
                outcome = request.edit(self._transitions(self.state, request.time_ns))
            except LedError:  # it only made sense after a write that was refused
                request.reply.set_exception(error)
            else:
                self._confirm(request._replace(outcome=outcome))

    def _confirm(self, request: Request) -> None:
        old, new = self.state, request.outcome
        self.state = new
        if new.chosen and (new.setting != old.setting or not old.chosen):
            self._save(request)
        request.reply.set_result(request.result)
