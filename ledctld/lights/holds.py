"""Keeps track of holds: who has asked for which LED, and until when."""

import asyncio
from collections.abc import Callable, Iterable, Mapping

from ledctld.lights.frames import origin_of
from ledctld.lights.led import Led
from ledctld.lights.overrides import Override, OverridesEdit, with_entry, woken
from ledctld.lights.patterns import Pattern, read_ceiling, read_pattern
from ledctld.lights.pending_writes import PendingReply
from ledctld.lights.player import now_ns
from ledctld.lights.setting import check_channels
from ledctld.lights.timeline import FOREVER, Layer, Step, Timeline
from ledctld.lights.trials import read_trial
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
from ledctld.vocabulary.values import Value


class Holds:
    """Gives each hold an id, and ends it when its time is up or its client leaves."""

    def __init__(self, leds: Mapping[str, Led]) -> None:
        self._leds = leds
        self._serial, self._is_stopping = 0, False
        # Told of a client that has a hold which lasts as long as it does.
        self.on_client_bound: Callable[[str], None] = lambda client: None
        self.on_ended: Callable[[str, int, HoldEnd], None] = lambda led, hold_id, why: None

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
        steps = read_pattern(pattern, led.level_maps, led.intended.setting, steady_allowed=True)
        lit = None if channels is None else check_channels(led.spec, channels)
        origin = origin_of(led.frame_at(now_ns()), led.level_maps, led.intended.setting)
        timeline = Timeline(steps, FOREVER, origin, now_ns())
        layer = Layer(_source(reason), timeline, must_show=True, channels=lit)
        return self._add(led, Override(layer, client), priority, ms)

    def add_ceiling(self, led: Led, client: str, value: str, fade_ms: int, reason: str) -> int:
        """Sinks from the present light to the value, for as long as the client stays."""
        layer = led.ceiling(_source(reason), read_ceiling(value, led.level_maps), fade_ms)
        return self._add(led, Override(layer, client))

    def keep_awake(self, led: Led, client: str, reason: str) -> int:
        """Adds a hold that only stops idle dimming, so a chip that is away can have one too."""
        _source(reason)
        return self._add(led, Override(client=client, keeps_awake_for=printable(reason)))

    def add_trial(
        self,
        led: Led,
        client: str,
        level: int,
        timing: Mapping[str, float],
        channels: Iterable[str] | None = None,
    ) -> int:
        """Adds a hold above every other, which ignores the setting and ends with its client."""
        steps = [Step(Value("level", level))]
        led.level_maps.check_range(steps[0].value)
        layer = Layer(
            _source("verify"),
            Timeline(steps, FOREVER, steps[0], now_ns()),
            channels=led.spec.channel_sets[-1]
            if channels is None
            else check_channels(led.spec, channels),
            trial=read_trial(timing, led.chip.trial_limits),
        )
        return self._add(led, Override(layer, client), limits.TOP_PRIORITY)

    def show_trial(
        self,
        led: Led,
        client: str,
        level: int,
        timing: Mapping[str, float],
        channels: Iterable[str],
    ) -> PendingReply:
        """Gives the id once the wires carry it. If they cannot, it ends the hold and fails."""
        hold_id = self.add_trial(led, client, level, timing, channels)
        reply: PendingReply = asyncio.get_running_loop().create_future()

        def settled(error: UnavailableError | None) -> None:
            if not error:
                reply.set_result(hold_id)
                return
            if hold_id in led.overrides:
                self._end(led, hold_id, "released")
            reply.set_exception(error)

        led.player.render(now_ns(), settled)
        return reply

    def release(self, led: Led, hold_id: int) -> PendingReply:
        if hold_id not in (live := dict(self._holds_of(led))):
            raise InvalidValueError(
                f"{led.spec.name} has no hold {hold_id}; it may have ended (its holds: "
                f"{', '.join(map(str, live)) or 'none'})"
            )
        return self._end(led, hold_id, "released")

    def client_left(self, client: str | None) -> None:
        """Ends this client's holds. None is every client: the bus has gone."""
        for led in self._leds.values():
            for hold_id, hold in self._holds_of(led):
                if hold.timer is None and client in (None, hold.client):
                    self._end(led, hold_id, "caller left")

    def end_for_reload(self, led: Led, only_trials: bool) -> None:
        """Ends the holds of an LED that goes, or the trials of one whose chip is replaced."""
        for hold_id, hold in self._holds_of(led):
            if not only_trials or (hold.layer and hold.layer.trial):
                self._end(led, hold_id, "reload")

    def end_all(self) -> None:
        """Ends them all for the daemon's stop, and moves no wire."""
        for led in self._leds.values():
            for hold_id, hold in self._holds_of(led):
                self._announce_end(led, hold_id, hold, "stop")
        self._is_stopping = True

    def _holds_of(self, led: Led) -> list[tuple[int, Override]]:
        if self._is_stopping:  # they have ended, but stay in the table so that no wire moves
            return []
        return [(key, entry) for key, entry in led.overrides.items() if isinstance(key, int)]

    def _add(self, led: Led, hold: Override, priority: int = 0, ms: int = 0) -> int:
        if self._is_stopping:  # its end would never be announced
            raise BusyError(f"the daemon is stopping; {TRY_AGAIN}")
        if hold.layer:
            led.chip.require_ok()
        self._check_limits(led, hold.client)
        self._serial += 1
        hold_id = self._serial % (1 << 32)
        if hold.layer:
            hold = hold._replace(layer=hold.layer._replace(rank=(priority, self._serial)))
        if ms:
            loop = asyncio.get_running_loop()
            hold = hold._replace(
                timer=loop.call_later(ms / 1000, self._end, led, hold_id, "expired")
            )
        else:
            self.on_client_bound(hold.client)
        led.override(_edit(hold_id, hold, wakes=not hold.layer))
        return hold_id

    def _check_limits(self, led: Led, client: str) -> None:
        if len(self._holds_of(led)) >= limits.HOLDS_PER_LED:
            raise LimitError(
                f"{led.spec.name} has {limits.HOLDS_PER_LED} holds, which is the limit; release one"
            )
        entries = (entry for each in self._leds.values() for entry in each.overrides.values())
        if sum(entry.client == client for entry in entries) >= limits.HOLDS_PER_CLIENT:
            raise LimitError(
                f"this client has {limits.HOLDS_PER_CLIENT} holds, which is the limit; release one"
            )

    def _end(self, led: Led, hold_id: int, why: HoldEnd) -> PendingReply:
        hold = led.overrides[hold_id]
        self._announce_end(led, hold_id, hold, why)
        return led.override(_edit(hold_id, None, wakes=not hold.layer))

    def _announce_end(self, led: Led, hold_id: int, hold: Override, why: HoldEnd) -> None:
        if hold.timer:
            hold.timer.cancel()
        self.on_ended(led.spec.name, hold_id, why)


def _edit(hold_id: int, hold: Override | None, wakes: bool) -> OverridesEdit:
    """Returns the edit that adds or removes a hold. A KeepAwake wakes the LED at both."""
    time_ns = now_ns()
    return lambda table: with_entry(woken(table, time_ns) if wakes else table, hold_id, hold)


def _source(reason: str) -> str:
    if len(reason) > limits.REASON_CHARS:
        raise LimitError(
            f"the reason has {len(reason)} characters; the limit is {limits.REASON_CHARS}"
        )
    return HOLD_SOURCE + printable(reason)
