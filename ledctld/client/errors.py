"""Turns D-Bus errors into exceptions whose messages say what to do."""

from ledctld.client.transport import Reply
from ledctld.vocabulary.errors import InvalidValueError, LedError, UnavailableError

_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "UnitMasked", "TimedOut", "NoSuchUnit")


class CallError(LedError):
    """The daemon or the bus refused a call. `kind` is the last part of the D-Bus error's name."""

    def __init__(self, text: str, name: str = "", may_retry: bool = False) -> None:
        super().__init__(text)
        self.may_retry = may_retry  # a reload or a restart is under way
        self.kind = name.rpartition(".")[2]
        self.daemon_is_absent = self.kind in _ABSENT or ".Spawn." in name

    @property
    def about_one_led(self) -> bool:
        """Whether the error concerns only this LED, so the call might succeed on another."""
        return self.kind in ("InvalidArgs", "LimitsExceeded", "Unsupported", "Unavailable")


class RefusedValueError(CallError, ValueError):
    """The daemon refused a value."""


class UnavailableCallError(CallError, UnavailableError):
    """A call failed because the chip is missing or in fault, or the daemon is not there."""


class NoAnswerError(UnavailableError):
    """The daemon did not answer in time."""

    def __init__(self) -> None:
        super().__init__("ledctld does not answer; see `journalctl -u ledctld`")


class NoSuchAttributeError(InvalidValueError, AttributeError):
    """This LED lacks an attribute. As an AttributeError, it makes `hasattr` False."""


def explain(reply: Reply, session: bool) -> CallError:
    """Returns the exception for an error reply. `session` is true on the session bus."""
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
    if error.daemon_is_absent or error.kind in ("Unavailable", "NoReply", "CannotStart"):
        return UnavailableCallError(text, reply.error, reply.may_retry)
    return CallError(text, reply.error, reply.may_retry)


def absent_text(error: CallError, session: bool) -> str:
    """Returns a message that says that the daemon is not running, and how to start it."""
    if error.kind == "NoSuchUnit":
        return (
            "ledctld is not running, and is disabled; start it with `sudo systemctl start "
            "ledctld`, or at every boot with `sudo systemctl enable --now ledctld`"
        )
    start = "`sudo systemctl start ledctld`"
    if session:
        start = "`ledctld --session --simulate` (without --simulate for real chips)"
    return f"ledctld is not running; start it with {start}"
