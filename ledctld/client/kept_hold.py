"""A hold that a Session takes again whenever a restart or a reload ends it."""

from _queue import SimpleQueue
from typing import Any

from ledctld.client.bus import plain_values
from ledctld.client.calls import read_call
from ledctld.client.records import HoldId
from ledctld.client.transport import Call, Connection, Reply
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.values import parse_step


class KeptHold:
    """One hold, limit or keep-awake request, and how far the session has got with it.

    `is_wanted` is what the program wants, and `id` is what the daemon has granted. The session's
    thread works to make the two agree.
    """

    def __init__(self, led: str, call: Call) -> None:
        self.led, self.call = led, call._replace(may_start=False)
        self.is_wanted = True
        self.id: HoldId | None = None  # None while the daemon does not have it
        self.was_granted = False  # the daemon has accepted it at least once
        self.is_lowered = False  # it shows less than was asked for, since the LED's range shrank
        self.has_seen_reload = False  # since it was last taken, so its value may be in range again
        self.trouble = ""  # why the last attempt to take it failed
        self.is_refused = False  # the trouble is permanent, such as a value that is not valid
        self.connection: Connection | None = None  # the daemon ends the hold if this closes
        self.answer: SimpleQueue[HoldId | LedError] | None = None  # set while a caller waits
        self.if_abandoned: object = None  # keeps HoldBlock's weak reference alive

    def note_granted(self, reply: Reply) -> HoldId:
        """Records that the daemon has accepted the hold. A limit will not repeat its fade."""
        self.id = granted = HoldId(reply.sender, self.call.path, reply.body[0])
        self.trouble, self.is_refused = "", False
        self.was_granted, self.call = True, _without_fade(self.call)
        return granted

    def request(self, connection: Connection) -> Reply:
        """Asks the daemon for the hold, and lowers its value if the LED can no longer reach it.

        A new hold is never lowered, because its caller is waiting and gets the error. One that was
        granted before is asked for again at the LED's top current in mA. That is better than "max",
        which would rise above the original value if a reload widened the range. "max" is used only
        if a colour's `balance` puts even the top current out of reach.
        """
        self.has_seen_reload = False
        reply = connection.call(self.call)
        if not reply.error:
            self.is_lowered = False
        elif self.was_granted and reply.error.endswith(".InvalidArgs"):
            if (led := connection.call(read_call(self.call.path))).error:
                return led
            for amount in (f"{plain_values(led.body[0])['Levels'][-1]}mA", "max"):
                lowered = connection.call(_with_amount(self.call, amount))
                if not lowered.error.endswith(".InvalidArgs"):
                    self.is_lowered |= not lowered.error
                    return lowered
        return reply


def _without_fade(call: Call) -> Call:
    """Returns a limit's call with no fade time. Any other call is returned unchanged."""
    if call.member != "HoldLimit":
        return call
    value, _, reason = call.body
    return call._replace(body=(value, 0, reason))


def _with_amount(call: Call, amount: str) -> Call:
    """Returns a HoldValues or HoldLimit call with each current or level replaced by `amount`.

    `amount` is a value that the LED can reach, such as "20mA" or "max". Colours, percentages and
    "off" are kept, since they cannot be out of an LED's range.
    """

    def replace(text: str) -> str:
        value, color = parse_step(text)
        if not value or not value.amount or value.unit == "brightness":
            return text
        return f"{amount} {color_text(color)}" if color else amount

    values: Any = call.body[0]
    if call.member == "HoldLimit":
        values = replace(values)
    elif call.member == "HoldValues":
        values = [(replace(text), ms) for text, ms in values]
    return call._replace(body=(values, *call.body[1:]))
