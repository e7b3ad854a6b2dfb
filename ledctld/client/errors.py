"""Turns a D-Bus error into one that says what to do."""

from ledctld.client.transport import Reply
from ledctld.vocabulary.errors import InvalidValueError, LedError

_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "UnitMasked", "TimedOut", "NoSuchUnit")


class CallError(LedError):
    """Says that the daemon or the bus has refused a call."""

    def __init__(self, text: str, name: str = "", may_retry: bool = False) -> None:
        super().__init__(text)
        self.may_retry = may_retry  # a reload or a restart is under way
        self.kind = name.rpartition(".")[2]
        self.daemon_is_absent = self.kind in _ABSENT or ".Spawn." in name

    @property
    def about_one_led(self) -> bool:
        """Tells whether the same call might succeed on another LED."""
        return self.kind in ("InvalidArgs", "LimitsExceeded", "Unsupported", "Unavailable")


class RefusedValueError(CallError, ValueError):
    """Says that the daemon has refused a value."""


class NoAnswerError(LedError):
    """Says that the daemon has not answered in time."""

    def __init__(self) -> None:
        super().__init__("ledctld does not answer; see `journalctl -u ledctld`")


class NoSuchAttributeError(InvalidValueError, AttributeError):
    """Says that this LED or this daemon lacks an attribute, so that `hasattr` is False."""


def explain(reply: Reply, session: bool) -> CallError:
    error = CallError(str(reply.body[0]) if reply.body else reply.error, reply.error)
    text = str(error)
    if error.kind in ("InvalidArgs", "Unsupported"):
        return RefusedValueError(text, reply.error)
    if error.daemon_is_absent:
        text = absent_text(error, session)
        if error.kind != "NoSuchUnit":
            text += ", or run `ledctl doctor`"
    elif error.kind == "AccessDenied":
        text = (
            "only root and the groups ledctl and gpio may change the lights; run "
            "`sudo usermod -aG ledctl $USER`, then log in again"
        )
    elif error.kind in ("UnknownMethod", "UnknownProperty"):
        text = f"the running ledctld is older than this client; upgrade it ({text})"
    elif error.kind == "NoReply":
        text = "ledctld stopped before it answered; see `journalctl -u ledctld`"
    return CallError(text, reply.error, reply.may_retry)


def absent_text(error: CallError, session: bool) -> str:
    """Says that the daemon is not running, and how to start it."""
    if error.kind == "NoSuchUnit":
        return (
            "ledctld is not running, and is disabled; start it with `sudo systemctl start "
            "ledctld`, or for good with `sudo systemctl enable --now ledctld`"
        )
    start = "`ledctld --session`" if session else "`sudo systemctl start ledctld`"
    return f"ledctld is not running; start it with {start}"
