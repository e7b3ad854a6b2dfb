"""Keeps an LED's confirmed state, and the queue of requests that are not confirmed yet.

There are two states to tell apart. The *confirmed* state is the one that D-Bus reports and that is
saved. The *intended* state is what it will become if every pending request succeeds. The chip is
driven from the intended state, and each new request builds on it.

A request that changes the light at once is confirmed when it has been written to the chip. Other
requests, such as fades, scenes and holds, are confirmed as soon as those before them are. If a
write fails, every pending request that waits for the hardware is refused, and the others are
applied again on top of the confirmed state.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ledctld.lights.frames import State
from ledctld.lights.transitions import Transitions
from ledctld.vocabulary.errors import LedError, UnavailableError

# Computes an LED's next state. It is kept, so that it can run again after a rollback.
Edit = Callable[[Transitions], State]
PendingReply = asyncio.Future[object]


class Request(NamedTuple):
    """One change to an LED's state, the state that it leads to, and the caller's reply."""

    edit: Edit
    time_ns: int
    outcome: State
    waits_for_hardware: bool
    reply: PendingReply
    result: object = None  # the value of the reply
    is_transient: bool = False  # its setting is not worth a write to the disk


class PendingWrites:
    """Confirms requests in order, or rolls them back if the hardware fails."""

    def __init__(
        self,
        state: State,
        transitions: Callable[[State, int], Transitions],
        save: Callable[[Request], None],
    ) -> None:
        """Makes an empty queue. `save` gets each confirmed request that changed the setting."""
        self._confirmed = state
        self._pending: deque[Request] = deque()
        self._transitions, self._save = transitions, save

    @property
    def confirmed(self) -> State:
        return self._confirmed

    @property
    def intended(self) -> State:
        return self._pending[-1].outcome if self._pending else self._confirmed

    @property
    def is_empty(self) -> bool:
        return not self._pending

    def plan(self, edit: Edit, time_ns: int, waits_for_hardware: bool) -> Request:
        """Works out a request's outcome without queueing it. Raises whatever `edit` raises."""
        outcome = edit(self._transitions(self.intended, time_ns))
        reply: PendingReply = asyncio.get_running_loop().create_future()
        return Request(edit, time_ns, outcome, waits_for_hardware, reply)

    def add(self, request: Request) -> None:
        """Queues a request. It is confirmed at once if there is nothing to wait for."""
        self._pending.append(request)
        self._confirm_ready()

    def is_next(self, request: Request) -> bool:
        """Tells whether this is the oldest pending request. After a rollback it no longer is."""
        return bool(self._pending) and self._pending[0] is request

    def confirm_next(self) -> None:
        self._confirm(self._pending.popleft())
        self._confirm_ready()

    def roll_back(self, error: UnavailableError) -> None:
        """Refuses the requests that wait for the hardware, and applies the others again."""
        pending, self._pending = self._pending, deque()
        for request in pending:
            if request.waits_for_hardware:
                request.reply.set_exception(error)
                continue
            try:
                outcome = request.edit(self._transitions(self._confirmed, request.time_ns))
            except LedError:  # it was valid only after a request that has now been refused
                request.reply.set_exception(error)
            else:
                self._confirm(request._replace(outcome=outcome))

    def replace_confirmed(self, state: State) -> None:
        """Sets the confirmed state directly and without saving it, at a start, reload or stop."""
        self._confirmed = state

    def _confirm_ready(self) -> None:
        while self._pending and not self._pending[0].waits_for_hardware:
            self._confirm(self._pending.popleft())

    def _confirm(self, request: Request) -> None:
        old, new = self._confirmed, request.outcome
        self._confirmed = new
        if new.setting != old.setting:
            self._save(request)
        request.reply.set_result(request.result)
