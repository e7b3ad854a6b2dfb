"""Adds and ends the overrides that D-Bus clients ask for.

These are holds proper, which show a pattern, and also limits, ceilings, requests to stay awake and
trials. D-Bus gives them all an id and calls them all holds, and so does this file.
"""

import asyncio
import logging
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
from ledctld.vocabulary.text import printable, quoted
from ledctld.vocabulary.values import Value, parse_limit

log = logging.getLogger(__name__)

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
        layer = _new_layer(led, pattern, _read_reason(reason), channels)
        led.chip.require_ok()
        return self._add(led, Hold(layer, client, _end_ns(ms)), priority)

    def add_named(self, led: Led, name: str, pattern: Pattern, priority: int, ms: int) -> int:
        """Adds a hold that lasts for `ms` or, if that is 0, until it is released. Returns its id.

        It replaces a hold or a limit of the same name.
        """
        layer = _new_layer(led, pattern, _read_name(name), None)
        if isinstance(old := _named(led, name), Layer):
            layer = layer._replace(timeline=layer.timeline.in_phase_with(old.timeline))
        led.chip.require_ok()
        return self._add(led, Hold(layer, "", _end_ns(ms), name), priority)

    def add_ceiling(self, led: Led, client: str, value: str, fade_ms: int, reason: str) -> int:
        """Caps the setting and its effect, until the client leaves. Returns the id."""
        reason = _read_reason(reason)
        cap = led.new_cap("ceiling", reason, read_ceiling(value, led.level_maps), fade_ms)
        led.chip.require_ok()
        return self._add(led, Hold(cap, client))

    def add_limit(
        self, led: Led, client: str, value: str, fade_ms: int, reason: str
    ) -> PendingReply:
        """Limits the LED until the client leaves. Replies with the id once the chip shows it.

        A limit is accepted while the chip is missing, so that the chip comes back limited.
        """
        cap = _new_limit(led, value, fade_ms, _read_reason(reason))
        return _reply_when_shown(led, self._add(led, Hold(cap, client)))

    def add_named_limit(self, led: Led, name: str, value: str, fade_ms: int) -> PendingReply:
        """Like `add_limit`, but it lasts until it is released, and replaces any of its name."""
        cap = _new_limit(led, value, fade_ms, _read_name(name))
        if isinstance(old := _named(led, name), Cap):
            cap = cap.continuing(old, led.level_maps)
        return _reply_when_shown(led, self._add(led, Hold(cap, "", name=name)))

    def keep_awake(self, led: Led, client: str, reason: str) -> int:
        """Prevents idle dimming until the client leaves, even while the chip is missing."""
        return self._add(led, Hold(Awake(_read_reason(reason)), client))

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
        hold_id = self._add(led, Hold(layer, client), limits.TOP_PRIORITY)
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

    def release_named(self, led: Led, name: str) -> PendingReply | None:
        """Ends the hold or the limit of this name. It is no error if there is none."""
        self._refuse_if_stopping()
        hold_id = led.overrides.id_of(name)
        return None if hold_id is None else self._end(led, hold_id, "released")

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
            led.override(lambda table: table._replace(holds=live).fitted(led.level_maps))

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

    def _add(self, led: Led, hold: Hold, priority: int = 0) -> int:
        """Gives a hold its id and rank, and adds it to the LED's table of overrides.

        A hold of the same name leaves the table in the same change, so nothing shows in between.
        """
        self._refuse_if_stopping()
        if (old_id := led.overrides.id_of(hold.name)) is None:
            self._check_counts(led, hold.client)
        hold_id = self._new_id()
        if isinstance(hold.what, Layer):
            hold = hold._replace(what=hold.what._replace(rank=(priority, self._serial)))
        if not hold.is_trial:
            self._store.save(led.spec.name, hold_id, hold)
        self._watch(led, hold_id, hold)
        if old_id is not None:
            self._announce_end(led.spec.name, old_id, "replaced")
        _edit_holds(led, old_id, {hold_id: hold}, wakes=isinstance(hold.what, Awake))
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
        name = led.spec.name
        holds = (hold for each in self._leds.values() for hold in each.overrides.holds.values())
        if len(led.overrides.holds) >= limits.HOLDS_PER_LED:
            problem = f"{name} has {limits.HOLDS_PER_LED} holds"
        elif client and sum(hold.client == client for hold in holds) >= limits.HOLDS_PER_CLIENT:
            problem = f"this client has {limits.HOLDS_PER_CLIENT} holds"
        else:
            return
        raise LimitError(
            f"{problem}, which is the limit; `ledctl holds` lists them, and "
            f"`ledctl release {name} NAME` or `ledctl release {name} --id ID` ends one"
        )

    def _end(self, led: Led, hold_id: int, why: HoldEnd) -> PendingReply:
        hold = led.overrides.holds[hold_id]
        self._retire(led.spec.name, hold_id, hold, why)
        return _edit_holds(led, hold_id, {}, wakes=isinstance(hold.what, Awake))

    def _retire(self, led: str, hold_id: int, hold: Hold, why: HoldEnd) -> None:
        """Does all that the end of a hold needs, except to take it out of the LED's table."""
        if why == "reload" and hold.name:  # no client is there to notice
            log.warning(
                "%s has left the config, so its hold or limit %s ends", led, quoted(hold.name)
            )
        self._store.remove(led, hold_id, hold)
        self._announce_end(led, hold_id, why)

    def _announce_end(self, led: str, hold_id: int, why: HoldEnd) -> None:
        if timer := self._timers.pop(hold_id, None):
            timer.cancel()
        self._listener.hold_ended(led, hold_id, why)


def _edit_holds(
    led: Led, removed_id: int | None, added: Mapping[int, Hold], wakes: bool
) -> PendingReply:
    """Removes and adds holds in one change. With `wakes`, also restarts the LED's idle time."""
    time_ns = now_ns()

    def edit(table: Overrides) -> Overrides:
        kept = {key: hold for key, hold in table.holds.items() if key != removed_id}
        return (table.woken(time_ns) if wakes else table)._replace(holds={**kept, **added})

    return led.override(edit)


def _new_layer(led: Led, pattern: Pattern, reason: str, channels: Iterable[str] | None) -> Layer:
    state = led.intended
    steps = read_pattern(pattern, led.level_maps, state.setting, steady_allowed=True)
    lit = None if channels is None else check_channels(led.spec, channels)
    origin = origin_of(led.frame_at(now_ns()), led.level_maps, state.resolved)
    timeline = Timeline(steps, FOREVER, origin, now_ns())
    layer = Layer(HOLD_SOURCE + reason, timeline, must_show=True, channels=lit)
    return fit_layer(led.level_maps, layer)


def _new_limit(led: Led, value: str, fade_ms: int, reason: str) -> Cap:
    led.level_maps.check_range(limit := parse_limit(value))
    return led.new_cap("limit", reason, limit, fade_ms)


def _named(led: Led, name: str) -> Layer | Cap | Awake | None:
    hold_id = led.overrides.id_of(name)
    return None if hold_id is None else led.overrides.holds[hold_id].what


def _end_ns(ms: int) -> int:
    return ms and now_ns() + ms * NS_PER_MS


def _reply_when_shown(led: Led, hold_id: int) -> PendingReply:
    reply: PendingReply = asyncio.get_running_loop().create_future()
    led.player.render(now_ns(), lambda _: reply.set_result(hold_id))
    return reply


def _read_reason(reason: str) -> str:
    if len(reason) > limits.REASON_CHARS:
        raise LimitError(
            f"the reason has {len(reason)} characters; the limit is {limits.REASON_CHARS}"
        )
    return printable(reason)


def _read_name(name: str) -> str:
    if len(name) > limits.NAME_CHARS:
        raise LimitError(f"the name has {len(name)} characters; the limit is {limits.NAME_CHARS}")
    if not name or printable(name) != name:
        raise InvalidValueError(
            f'{quoted(name)} cannot name a hold; use a name such as "disk-full", without control '
            "characters"
        )
    return name
