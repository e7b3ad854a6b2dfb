"""The context manager behind `Led.hold`, `Led.limit` and `Led.keep_awake`."""

import warnings
from _thread import get_native_id
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any
from weakref import ref

from ledctld.client.kept_hold import KeptHold
from ledctld.client.session import Session
from ledctld.client.transport import Call

_Entry = tuple[Session, KeptHold]


class _Exit:
    """A descriptor that gives each `with` statement its own `__exit__` object.

    Ctrl-C can interrupt `__exit__` before its first line runs, which would leave the hold in place.
    Python looks up `__exit__` just before it calls `__enter__`, and drops that object however the
    statement ends. So `__enter__` keeps a weak reference to the object, whose callback ends the
    hold if `__exit__` did not.
    """

    def __get__(self, block: "HoldBlock | None", _owner: object) -> Callable[..., None]:
        if block is None:  # looked up on the class, as contextlib.ExitStack does
            return lambda block, *_: block.leave([])
        own: list[_Entry] = []  # `__enter__` adds this statement's hold
        exit_ = partial(block.leave, own)
        block.exits[get_native_id()] = ref(exit_), own
        return exit_


class HoldBlock(AbstractContextManager[None]):
    """Keeps a hold for the length of a `with` block. Each entry takes a separate hold.

    With `anyway`, entering never fails: a hold that cannot be taken now is taken when it can be.
    """

    __exit__: Any = _Exit()

    def __init__(
        self, session: Callable[[], Session], led: str, call: Call, anyway: bool = False
    ) -> None:
        self._session, self._led, self._call, self._anyway = session, led, call, anyway
        # By thread id: the `__exit__` object of the `with` statement that is being entered.
        self.exits: dict[int, tuple[ref[Any], list[_Entry]]] = {}
        self._entered: list[_Entry] = []
        # Warns if this object is dropped unused. `__enter__` removes the weak reference.
        self._if_never_entered: object = ref(self, _warn_of_missing_with)

    def __enter__(self) -> None:
        self._if_never_entered = None
        session, hold = self._session(), KeptHold(self._led, self._call, self._anyway)
        try:
            self._entered.append((session, hold))
            if statement := self.exits.pop(get_native_id(), None):
                exit_, own = statement
                own.append((session, hold))
                # The `__exit__` object is not put in a variable, since a traceback would keep it
                # alive. If it is already gone, `__enter__` was called without a `with` statement.
                with suppress(TypeError):
                    hold.if_abandoned = ref(exit_(), lambda _: self._end(session, hold))
            return session.take_when_possible(hold) if self._anyway else session.take(hold)
        except BaseException:
            self._end(session, hold)
            raise

    def leave(self, own: list[_Entry], *_: object) -> None:
        """Implements `__exit__`, and ends one hold.

        `own` has the hold that this `with` statement took. It is empty if `__exit__` was called in
        another way, as ExitStack does, and the newest hold is then ended.
        """
        self._end(*(own or self._entered)[-1])

    def _end(self, session: Session, hold: KeptHold) -> None:
        session.release(hold)
        with suppress(ValueError):
            self._entered.remove((session, hold))
        hold.if_abandoned = None


def _warn_of_missing_with(_block: object) -> None:
    warnings.warn(
        "this hold does nothing; write `with led.hold(...):`, `with led.limit(...):` or "
        "`with led.keep_awake():`",
        RuntimeWarning,
        stacklevel=2,
    )
