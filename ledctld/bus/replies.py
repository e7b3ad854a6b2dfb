"""Answers a method call, now or when its future is done. No caller ever sees a traceback."""

import asyncio
import logging

from dbus_next import DBusError, ErrorType, Message, MessageFlag

from ledctld.bus.connection import ServerConnection
from ledctld.bus.tree import Tree
from ledctld.vocabulary import errors, limits, names

log = logging.getLogger(__name__)

_ERROR_NAMES: dict[type[BaseException], str] = {
    errors.InvalidValueError: ErrorType.INVALID_ARGS.value,
    errors.LimitError: ErrorType.LIMITS_EXCEEDED.value,
    errors.UnsupportedError: "org.ledctld1.Error.Unsupported",
    errors.UnavailableError: "org.ledctld1.Error.Unavailable",
    errors.BusyError: "org.ledctld1.Error.Unavailable",
    errors.ConfigError: "org.ledctld1.Error.InvalidConfig",
}


class Replier:
    """Calls the method for each message, and sends its result or its error."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._waiting = 0  # how many calls have a future that is not done

    def answer(self, connection: ServerConnection, call: Message, oversize: bool) -> None:
        """Runs one method call, and replies. `oversize` means that its body was too large."""
        try:
            if oversize:
                raise errors.LimitError(
                    f"the call is larger than {limits.MESSAGE_BYTES >> 10} KiB, which is the limit "
                    f"(a pattern may have {limits.PATTERN_STEPS} steps)"
                )
            if self._waiting >= limits.CALLS_WAITING:
                raise errors.LimitError(
                    f"{limits.CALLS_WAITING} calls are waiting for the wires, which is the limit; "
                    "wait for replies before sending more"
                )
            method, target = self._tree.route(call)
            arguments = [call.sender, *call.body] if method.wants_caller else call.body
            result = method.call(target, *arguments)
        except Exception as error:
            _refuse(connection, call, error)
            return

        def reply(value: object) -> None:
            signature, body = (method.result[1], [value]) if method.result else ("", [])
            try:
                _send(connection, call, Message.new_method_return(call, signature, body))
            except Exception as error:  # the result does not fit the signature
                _refuse(connection, call, error)

        def finish(future: asyncio.Future[object]) -> None:
            self._waiting -= 1
            if future.cancelled():
                why = "ledctld abandoned the call, as it does when it stops; try again"
                _refuse(connection, call, errors.UnavailableError(why))
            elif error := future.exception():
                _refuse(connection, call, error)
            else:
                reply(future.result())

        if isinstance(result, asyncio.Future):
            self._waiting += 1
            result.add_done_callback(finish)
        else:
            reply(result)


def _send(connection: ServerConnection, call: Message, reply: Message) -> None:
    if not call.flags & MessageFlag.NO_REPLY_EXPECTED:
        connection.send(reply)


def _refuse(connection: ServerConnection, call: Message, error: BaseException) -> None:
    if isinstance(error, errors.BusyError):
        # Tell the caller that a retry may work. This has to be a separate signal: clients rely on
        # the error's name, and GLib drops the text of an error that has a second argument.
        signal = Message.new_signal(
            names.ROOT_PATH, names.MANAGER, names.TRY_AGAIN_SIGNAL, "u", [call.serial]
        )
        signal.destination = call.sender
        _send(connection, call, signal)
    _send(connection, call, _error_reply(call, error))


def _error_reply(call: Message, error: BaseException) -> Message:
    if isinstance(error, DBusError):
        return Message.new_error(call, error.type, error.text)
    if name := _ERROR_NAMES.get(type(error)):
        return Message.new_error(call, name, str(error))
    log.error("internal error in %s", call.member, exc_info=error)
    return Message.new_error(call, ErrorType.FAILED.value, "internal error; see ledctld's journal")
