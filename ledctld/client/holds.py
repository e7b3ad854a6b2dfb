"""Ties a hold to a `with` block, however that is left."""

import warnings
from _thread import get_native_id
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any
from weakref import ref

from ledctld.client.session import KeptHold, Session
from ledctld.client.transport import Call

_Entry = tuple[Session, KeptHold]


class _Exit:
    """Gives each `with` statement an `__exit__` object of its own.

    Ctrl-C can end `__exit__` before its first line. But the statement then still drops that
    object, and a weak reference to it ends the hold.
    """

    def __get__(self, block: "Block | None", _owner: object) -> Callable[..., None]:
        if block is None:
            return lambda block, *_: block.leave([])
        own: list[_Entry] = []  # `__enter__` fills it
        exit_ = partial(block.leave, own)
        block.exits[get_native_id()] = ref(exit_), own
        return exit_


class Block(AbstractContextManager[None]):
    """Keeps a hold for the length of a `with` block. It may be entered more than once."""

    __exit__: Any = _Exit()

    def __init__(self, session: Callable[[], Session], led: str, call: Call) -> None:
        self._session, self._led, self._call = session, led, call
        # Of the statement that each thread is starting.
        self.exits: dict[int, tuple[ref[Any], list[_Entry]]] = {}
        self._entered: list[_Entry] = []
        self._if_never_entered: object = ref(self, _warn_of_missing_with)

    def __enter__(self) -> None:
        self._if_never_entered = None
        session, hold = self._session(), KeptHold(self._led, self._call)
        try:
            self._entered.append((session, hold))
            if statement := self.exits.pop(get_native_id(), None):
                exit_, own = statement
                own.append((session, hold))
                # No variable may refer to that object, or a traceback would keep it.
                with suppress(TypeError):  # it has gone: this is no `with` statement
                    hold.if_abandoned = ref(exit_(), lambda _: self._end(session, hold))
            return session.take(hold)
        except BaseException:
            self._end(session, hold)
            raise

    def leave(self, own: list[_Entry], *_: object) -> None:
        self._end(*(own or self._entered)[-1])

    def _end(self, session: Session, hold: KeptHold) -> None:
        session.release(hold)
        with suppress(ValueError):
            self._entered.remove((session, hold))
        hold.if_abandoned = None


def _warn_of_missing_with(_block: object) -> None:
    warnings.warn(
        "this hold does nothing; write `with led.hold(...):` or `with led.keep_awake():`",
        RuntimeWarning,
        stacklevel=2,
    )
