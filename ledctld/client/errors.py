"""From a D-Bus error to one that says what to do."""

from ledctld.client.transport import Reply
from ledctld.vocabulary.errors import LedError

_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "UnitMasked", "TimedOut", "NoSuchUnit")


class CallError(LedError):
    """The daemon or the bus has refused a call."""

    def __init__(self, text: str, name: str = "", may_retry: bool = False) -> None:
        super().__init__(text)
        self.may_retry = may_retry  # a reload or a restart is under way
        self.kind = name.rpartition(".")[2]
        self.daemon_is_absent = self.kind in _ABSENT or ".Spawn." in name

    @property
    def about_one_led(self) -> bool:
        """Else the same call would fail on every other."""
        return self.kind in ("InvalidArgs", "LimitsExceeded", "Unsupported", "Unavailable")


class RefusedValueError(CallError, ValueError):
    pass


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
