"""Adds and ends the overrides that D-Bus clients ask for.

These are holds proper, which show a pattern, and also limits, ceilings, requests to stay awake and
trials. D-Bus gives them all an id and calls them all holds, and so does this file.
"""

import asyncio
from collections.abc import Iterable, Mapping
from typing import Protocol

from ledctld.lights.frames import origin_of
from ledctld.lights.hold_store import HoldStore
from ledctld.lights.led import Led
from ledctld.lights.overrides import Awake, Cap, Hold, Overrides
from ledctld.lights.patterns import Pattern, fit_layer, read_ceiling, read_pattern, read_trial
from ledctld.lights.pending_writes import PendingReply
from ledctld.lights.player import now_ns
from ledctld.lights.setting import check_channels
from ledctld.lights.timeline import FOREVER, NS_PER_MS, Layer, Step, Timeline
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import (
    TRY_AGAIN,
    BusyError,
    InvalidValueError,
    LimitError,
    UnavailableError,
)
from ledctld.vocabulary.names import HOLD_SOURCE, HoldEnd
from ledctld.vocabulary.text import printable
from ledctld.vocabulary.values import Value, parse_limit

# Without a record of the last id, as without systemd, ids start at a number that rises with the
# clock, so that an id from an earlier daemon does not name a new hold.
_NS_PER_ID = 10 * NS_PER_MS
_MOST_ID = (1 << 32) - 1


class HoldsListener(Protocol):
    """The part of BoardListener that Holds calls. See there for the meaning of each method."""

    def client_bound(self, client: str) -> None: ...

    def hold_ended(self, led: str, hold_id: int, why: HoldEnd) -> None: ...


class Holds:
    """Gives each hold an id, and ends it when its time is up or its client leaves.

    The holds themselves are stored in each LED's table of overrides.
    """

    def __init__(self, leds: Mapping[str, Led], listener: HoldsListener, store: HoldStore) -> None:
        self._leds, self._listener, self._store = leds, listener, store
        # An inherited hold stays here only until its LED has been made.
        self._inherited, self._serial, self._bus_id = store.load_all()
        self._is_stopping = False
        self._timers: dict[int, asyncio.TimerHandle] = {}  # by the id of the hold that each ends

    def add(
        self,
        led: Led,
        client: str,
        pattern: Pattern,
        priority: int,
        ms: int,
        reason: str,
        channels: Iterable[str] | None = None,
    ) -> int:
        """Adds a hold that loops a pattern, and returns its id.

        The hold lasts for `ms` or, if that is 0, until `client` leaves the bus. With `channels`, it
        lights those channels instead of the setting's.
        """
        steps = read_pattern(pattern, led.level_maps, led.intended.setting, steady_allowed=True)
        lit = None if channels is None else check_channels(led.spec, channels)
        origin = origin_of(led.frame_at(now_ns()), led.level_maps, led.intended.resolved)
        timeline = Timeline(steps, FOREVER, origin, now_ns())
        layer = Layer(HOLD_SOURCE + _read_reason(reason), timeline, must_show=True, channels=lit)
        led.chip.require_ok()
        return self._add(led, client, fit_layer(led.spec, layer), priority, ms)

    def add_ceiling(self, led: Led, client: str, value: str, fade_ms: int, reason: str) -> int:
        """Caps the setting and its effect, until the client leaves. Returns the id."""
        reason = _read_reason(reason)
        cap = led.new_cap("ceiling", reason, read_ceiling(value, led.level_maps), fade_ms)
        led.chip.require_ok()
        return self._add(led, client, cap)

    def add_limit(
        self, led: Led, client: str, value: str, fade_ms: int, reason: str
    ) -> PendingReply:
        """Limits the LED until the client leaves. Replies with the id once the chip shows it.

        A limit is accepted while the chip is missing, so that the chip comes back limited.
        """
        led.level_maps.check_range(limit := parse_limit(value))
        cap = led.new_cap("limit", _read_reason(reason), limit, fade_ms)
        hold_id = self._add(led, client, cap)
        reply: PendingReply = asyncio.get_running_loop().create_future()
        led.player.render(now_ns(), lambda _: reply.set_result(hold_id))
        return reply

    def keep_awake(self, led: Led, client: str, reason: str) -> int:
        """Prevents idle dimming until the client leaves, even while the chip is missing."""
        return self._add(led, client, Awake(_read_reason(reason)))

    def show_trial(
        self,
        led: Led,
        client: str,
        level: int,
        timing: Mapping[str, float],
        channels: Iterable[str],
    ) -> PendingReply:
        """Adds a hold for `ledctl verify`, which outranks all others and ignores the setting.

        `timing` has the times to send `level` with, instead of the configured ones; see `Trial`.
        The reply has the hold's id, and is sent once the level has been written to the chip. If the
        write fails, the hold is removed and the reply fails.
        """
        steps = [Step(Value("level", level))]
        led.level_maps.check_range(steps[0].value)
        layer = Layer(
            HOLD_SOURCE + "verify",
            Timeline(steps, FOREVER, steps[0], now_ns()),
            channels=check_channels(led.spec, channels),
            trial=read_trial(timing, led.chip.trial_limits),
        )
        led.chip.require_ok()
        hold_id = self._add(led, client, layer, limits.TOP_PRIORITY)
        reply: PendingReply = asyncio.get_running_loop().create_future()

        def settle(error: UnavailableError | None) -> None:
            if not error:
                reply.set_result(hold_id)
                return
            if hold_id in led.overrides.holds:
                self._end(led, hold_id, "released")
            reply.set_exception(error)

        led.player.render(now_ns(), settle)
        return reply

    def release(self, led: Led, hold_id: int) -> PendingReply:
        self._refuse_if_stopping()
        if hold_id not in (live := dict(self._holds_of(led))):
            raise InvalidValueError(
                f"{led.spec.name} has no hold {hold_id}; it may have ended (its holds: "
                f"{', '.join(map(str, live)) or 'none'})"
            )
        return self._end(led, hold_id, "released")

    def resume(self, led: Led) -> None:
        """Gives a new LED the holds that it had in the previous process, before its chip starts."""
        live = {}
        for hold_id, hold in self._inherited.pop(led.spec.name, {}).items():
            if hold.end_ns and hold.end_ns <= now_ns():
                self._retire(led.spec.name, hold_id, hold, "expired")
            else:
                live[hold_id] = hold
                self._watch(led, hold_id, hold)
        if live:
            led.override(lambda table: table._replace(holds=live).fitted(led.spec))

    def finish_start(self) -> None:
        """Ends the inherited holds of the LEDs that the first config does not have."""
        while self._inherited:
            name, holds = self._inherited.popitem()
            for hold_id, hold in holds.items():
                self._retire(name, hold_id, hold, "reload")

    def bus_connected(self, bus_id: str) -> None:
        """Ends the holds whose clients have left unseen, such as while the daemon was down."""
        if bus_id != self._bus_id:  # another bus gives the same unique names to other clients
            self.client_left(None)
            self._store.save_bus_id(bus_id)
            self._bus_id = bus_id
        for led in self._leds.values():
            for _, hold in self._holds_of(led):
                if hold.ends_with_client:
                    self._listener.client_bound(hold.client)

    def client_left(self, client: str | None) -> None:
        """Ends this client's untimed holds. None means all clients, because the bus has gone."""
        for led in self._leds.values():
            for hold_id, hold in self._holds_of(led):
                if hold.ends_with_client and client in (None, hold.client):
                    self._end(led, hold_id, "caller left")

    def end_for_reload(self, led: Led, only_trials: bool) -> None:
        """Ends the holds of an LED that is removed, or the trials of one whose chip is replaced."""
        for hold_id, hold in self._holds_of(led):
            if not only_trials or hold.is_trial:
                self._end(led, hold_id, "reload")

    def close(self, restarting: bool) -> None:
        """Stops taking requests. For a restart only the trials end, and otherwise every hold does.

        The holds stay in the tables of overrides, so that no LED flashes its setting meanwhile.
        """
        for led in self._leds.values():
            for hold_id, hold in self._holds_of(led):
                if hold.is_trial or not restarting:
                    self._retire(led.spec.name, hold_id, hold, "stop")
        while self._timers:
            self._timers.popitem()[1].cancel()
        self._is_stopping = True

    def _refuse_if_stopping(self) -> None:
        if self._is_stopping:
            raise BusyError(f"the daemon is stopping; {TRY_AGAIN}")

    def _holds_of(self, led: Led) -> list[tuple[int, Hold]]:
        if self._is_stopping:  # see `close`
            return []
        return list(led.overrides.holds.items())

    def _add(
        self, led: Led, client: str, what: Layer | Cap | Awake, priority: int = 0, ms: int = 0
    ) -> int:
        """Gives a hold its id and rank, and adds it to the LED's table of overrides.

        With `ms`, a timer ends the hold. Otherwise it ends when its client leaves the bus.
        """
        self._refuse_if_stopping()
        self._check_counts(led, client)
        hold_id = self._new_id()
        if isinstance(what, Layer):
            what = what._replace(rank=(priority, self._serial))
        hold = Hold(what, client, ms and now_ns() + ms * NS_PER_MS)
        if not hold.is_trial:
            self._store.save(led.spec.name, hold_id, hold)
        self._watch(led, hold_id, hold)
        _set_entry(led, hold_id, hold, wakes=isinstance(what, Awake))
        return hold_id

    def _new_id(self) -> int:
        self._serial = self._serial + 1 if self._serial else now_ns() // _NS_PER_ID + 1
        self._store.save_serial(self._serial)
        return (self._serial - 1) % _MOST_ID + 1

    def _watch(self, led: Led, hold_id: int, hold: Hold) -> None:
        """Arranges for a hold to end when its time is up, or when its client leaves."""
        if hold.end_ns:
            self._timers[hold_id] = asyncio.get_running_loop().call_at(
                hold.end_ns / 1e9, self._end, led, hold_id, "expired"
            )
        elif hold.ends_with_client:
            self._listener.client_bound(hold.client)

    def _check_counts(self, led: Led, client: str) -> None:
        if len(self._holds_of(led)) >= limits.HOLDS_PER_LED:
            raise LimitError(
                f"{led.spec.name} has {limits.HOLDS_PER_LED} holds, which is the limit; release one"
            )
        entries = (entry for each in self._leds.values() for entry in each.overrides.holds.values())
        if sum(entry.client == client for entry in entries) >= limits.HOLDS_PER_CLIENT:
            raise LimitError(
                f"this client has {limits.HOLDS_PER_CLIENT} holds, which is the limit; release one"
            )

    def _end(self, led: Led, hold_id: int, why: HoldEnd) -> PendingReply:
        hold = led.overrides.holds[hold_id]
        self._retire(led.spec.name, hold_id, hold, why)
        return _set_entry(led, hold_id, None, wakes=isinstance(hold.what, Awake))

    def _retire(self, led: str, hold_id: int, hold: Hold, why: HoldEnd) -> None:
        """Does all that the end of a hold needs, except to take it out of the LED's table."""
        self._store.remove(led, hold_id, hold)
        if timer := self._timers.pop(hold_id, None):
            timer.cancel()
        self._listener.hold_ended(led, hold_id, why)


def _set_entry(led: Led, hold_id: int, hold: Hold | None, wakes: bool) -> PendingReply:
    """Adds a hold, or removes it for None. With `wakes`, also restarts the LED's idle time."""
    time_ns = now_ns()

    def edit(table: Overrides) -> Overrides:
        return (table.woken(time_ns) if wakes else table).with_hold(hold_id, hold)

    return led.override(edit)


def _read_reason(reason: str) -> str:
    if len(reason) > limits.REASON_CHARS:
        raise LimitError(
            f"the reason has {len(reason)} characters; the limit is {limits.REASON_CHARS}"
        )
    return printable(reason)
