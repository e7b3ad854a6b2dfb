"""From a D-Bus error to one that says what to do."""

from ledctld.client.transport import Reply
from ledctld.vocabulary.errors import TRY_AGAIN, LedError

_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "UnitMasked", "TimedOut", "NoSuchUnit")


class CallError(LedError):
    """The daemon or the bus has refused a call."""

    def __init__(self, text: str, name: str = "") -> None:
        super().__init__(text)
        self.kind = name.rpartition(".")[2]
        self.daemon_is_absent = self.kind in _ABSENT or ".Spawn." in name

    @property
    def about_one_led(self) -> bool:
        """Else the same call would fail on every other."""
        return self.kind in ("InvalidArgs", "LimitsExceeded", "Unsupported", "Unavailable")

    @property
    def is_passing(self) -> bool:
        """A reload or a restart is under way."""
        return self.kind == "Unavailable" and str(self).endswith(TRY_AGAIN)


class RefusedValueError(CallError, ValueError):
    pass


def explain(reply: Reply, session: bool) -> CallError:
    error = CallError(str(reply.body[0]) if reply.body else reply.error, reply.error)
    text = str(error)
    if error.kind in ("InvalidArgs", "Unsupported"):
        return RefusedValueError(text, reply.error)
    if error.kind == "NoSuchUnit":
        text = (
            "ledctld is not running, and is disabled; start it with `sudo systemctl start "
            "ledctld`, or for good with `sudo systemctl enable --now ledctld`"
        )
    elif error.daemon_is_absent:
        start = "`ledctld --session`" if session else "`sudo systemctl start ledctld`"
        text = f"ledctld is not running; start it with {start}, or run `ledctl doctor`"
    elif error.kind == "AccessDenied":
        text = (
            "only root and the groups ledctl and gpio may change the lights; run "
            "`sudo usermod -aG ledctl $USER`, then log in again"
        )
    elif error.kind == "NoReply":
        text = "ledctld stopped before it answered; see `journalctl -u ledctld`"
    return CallError(text, reply.error)
