"""A hold that a Session keeps, and takes again if the daemon loses it."""

from _queue import SimpleQueue
from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import Any

from ledctld.client.bus import plain_values
from ledctld.client.calls import listed_holds, read_call
from ledctld.client.records import HoldId
from ledctld.client.transport import Call, Connection, Reply
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.values import parse_step, without_color


class KeptHold:
    """One hold, limit or keep-awake request, and how far the session has got with it.

    `is_wanted` is what the program wants, and `id` is what the daemon has granted. The session's
    thread works to make the two agree. `is_optional` is for `anyway`: the program goes on without
    the hold, and an LED that has no colours shows the hold without its colour.
    """

    def __init__(self, led: str, call: Call, is_optional: bool = False) -> None:
        self.is_optional = is_optional
        self.led, self.call = led, call._replace(may_start=False)
        self.is_wanted = True
        self.id: HoldId | None = None  # None while the daemon does not have it
        self.was_granted = False  # the daemon has accepted it at least once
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

    def trouble_text(self) -> str:
        """Returns a sentence for the user that says why the hold is not in force."""
        held = {"HoldLimit": "limited", "KeepAwake": "kept awake"}.get(self.call.member, "held")
        if self.is_refused:
            longer = " any longer" if self.was_granted else ""
            return f"{self.led} cannot be {held}{longer}: {self.trouble}"
        return f"{self.led} is not {held} for now, but will be as soon as possible: {self.trouble}"

    def request(self, connection: Connection) -> Reply:
        """Asks the daemon for the hold. If its value is refused, tries one that the LED can show.

        A hold that was granted before, and that a new config has put out of range, is asked for at
        the LED's top current in mA. That is better than "max", which would rise above the original
        value if a reload widened the range. "max" is used only if that current is refused too, as
        it can be with a colour's `balance`, or on an LED without `full_scale`.
        """
        call = self.call
        if not _is_invalid(reply := connection.call(call)):
            return reply
        if (answer := connection.call(read_call(call.path))).error:
            return answer
        led = plain_values(answer.body[0])
        if self.is_optional and "Color" not in led:
            reply = connection.call(call := _with_values(call, without_color))
        for amount in (f"{led['Levels'][-1]}mA", "max") if self.was_granted else ():
            if _is_invalid(reply):
                reply = connection.call(_with_values(call, partial(_with_amount, amount)))
        return reply


def match_with_daemon(
    holds: Iterable[KeptHold], path: str, listing: Reply, clients: Collection[str]
) -> list[HoldId]:
    """Updates the `id` of each hold of the LED at `path`, from that LED's reply to ListHolds.

    A hold that the daemon still has keeps its id, and any other gets None. `clients` are the unique
    bus names of the connections that took the holds. Returns the holds that the daemon has for
    those connections but that are not among `holds`. Such a hold is left if a restart loses the
    reply to its request, or the call that released it.
    """
    entries = [] if listing.error else listed_holds(listing)
    unclaimed = {
        HoldId(listing.sender, path, each.id) for each in entries if each.client in clients
    }
    granted = {hold: hold.id for hold in holds if hold.id and hold.id.path == path}
    # A hold that this daemon has granted itself comes first, in case its number has been reused.
    for hold in sorted(granted, key=lambda hold: granted[hold].daemon != listing.sender):
        inherited = granted[hold]._replace(daemon=listing.sender)
        hold.id = inherited if inherited in unclaimed else None
        unclaimed.discard(inherited)
    return list(unclaimed)


def _is_invalid(reply: Reply) -> bool:
    return reply.error.endswith(".InvalidArgs")


def _without_fade(call: Call) -> Call:
    """Returns a limit's call with no fade time. Any other call is returned unchanged."""
    if call.member != "HoldLimit":
        return call
    value, _, reason = call.body
    return call._replace(body=(value, 0, reason))


def _with_values(call: Call, change: Callable[[str], str]) -> Call:
    """Returns a HoldValues or HoldLimit call with `change` applied to each of its values."""
    values: Any = call.body[0]
    if call.member == "HoldLimit":
        values = change(values)
    elif call.member == "HoldValues":
        values = [(change(text), ms) for text, ms in values]
    return call._replace(body=(values, *call.body[1:]))


def _with_amount(amount: str, text: str) -> str:
    """Returns the value `text` with its current or level replaced by `amount`, such as "20mA".

    Colours, percentages and "off" are kept, since they cannot be out of an LED's range.
    """
    value, color = parse_step(text)
    if not value or not value.amount or value.unit == "brightness":
        return text
    return f"{amount} {color_text(color)}" if color else amount
