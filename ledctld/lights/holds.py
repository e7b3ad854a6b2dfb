"""Keeps track of holds: who has asked for which LED, and until when."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ledctld.lights.frames import Layer, origin_of
from ledctld.lights.led import Led
from ledctld.lights.patterns import Pattern, read_ceiling, read_pattern
from ledctld.lights.pending_writes import PendingReply
from ledctld.lights.player import now_ns
from ledctld.lights.setting import check_channels
from ledctld.lights.timeline import FOREVER, Step, Timeline
from ledctld.lights.trials import read_trial
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError, LimitError, UnavailableError
from ledctld.vocabulary.names import HOLD_SOURCE, HoldEnd
from ledctld.vocabulary.text import printable
from ledctld.vocabulary.values import Value


class _Hold(NamedTuple):
    led: str
    client: str
    timer: asyncio.TimerHandle | None  # None: it ends when the client leaves


class Holds:
    """Gives each hold an id, and ends it when its time is up or its client leaves."""

    def __init__(self, leds: Mapping[str, Led]) -> None:
        self._leds = leds
        self._holds: dict[int, _Hold] = {}
        self._serial = 0
        self.on_client_bound: Callable[[str], None] = lambda client: (
            None
        )  # a hold lasts as long as it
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
        return self._add(led, client, layer, priority, ms)

    def add_ceiling(self, led: Led, client: str, value: str, fade_ms: int, reason: str) -> int:
        """Sinks from the present light to the value, for as long as the client stays."""
        layer = led.ceiling(_source(reason), read_ceiling(value, led.level_maps), fade_ms)
        return self._add(led, client, layer)

    def keep_awake(self, led: Led, client: str, reason: str) -> int:
        """Adds a hold that only stops idle dimming, so a chip that is away can have one too."""
        _source(reason)
        hold_id = self._register(led, client, ms=0)
        led.idle.keep_awakes[hold_id] = printable(reason)
        led.wake()
        led.on_change()
        return hold_id

    def keep_awake_reason(self, led: Led, client: str | None) -> str:
        """Returns the reason of this client's KeepAwake on the LED, or "" if it has none."""
        owned = (n for n in led.idle.keep_awakes if n in self._holds)
        return next((led.idle.keep_awakes[n] for n in owned if self._holds[n].client == client), "")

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
        return self._add(led, client, layer, limits.TOP_PRIORITY)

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
            if hold_id in self._holds:
                self._end(hold_id, "released")
            reply.set_exception(error)

        led.player.render(now_ns(), settled)
        return reply

    def release(self, led: Led, hold_id: int) -> PendingReply:
        if hold_id not in self._holds or hold_id not in _hold_ids(led):
            live = ", ".join(map(str, _hold_ids(led))) or "none"
            raise InvalidValueError(
                f"{led.spec.name} has no hold {hold_id}; it may have ended (its holds: {live})"
            )
        return self._end(hold_id, "released")

    def client_left(self, client: str | None) -> None:
        """Ends this client's holds. None is every client: the bus has gone."""
        for hold_id, hold in list(self._holds.items()):
            if hold.timer is None and client in (None, hold.client):
                self._end(hold_id, "caller left")

    def drop_orphans(self) -> None:
        """Forgets the holds that a reload has taken away."""
        for hold_id, hold in list(self._holds.items()):
            if hold.led not in self._leds or hold_id not in _hold_ids(self._leds[hold.led]):
                self._forget(hold_id, "reload")

    def end_all(self) -> None:
        """Ends them all for the daemon's stop, and moves no wire."""
        for hold_id in list(self._holds):
            self._forget(hold_id, "stop")

    def _add(self, led: Led, client: str, layer: Layer, priority: int = 0, ms: int = 0) -> int:
        led.chip.require_ok()
        hold_id = self._register(led, client, ms)
        led.holds[hold_id] = layer._replace(rank=(priority, self._serial))
        led.refresh()
        return hold_id

    def _register(self, led: Led, client: str, ms: int) -> int:
        self._check_limits(led, client)
        self._serial += 1
        hold_id = self._serial % (1 << 32)
        timer = (
            asyncio.get_running_loop().call_later(ms / 1000, self._end, hold_id, "expired")
            if ms
            else None
        )
        self._holds[hold_id] = _Hold(led.spec.name, client, timer)
        if not timer:
            self.on_client_bound(client)
        return hold_id

    def _check_limits(self, led: Led, client: str) -> None:
        if len(_hold_ids(led)) >= limits.HOLDS_PER_LED:
            raise LimitError(
                f"{led.spec.name} has {limits.HOLDS_PER_LED} holds, which is the limit; release one"
            )
        if sum(hold.client == client for hold in self._holds.values()) >= limits.HOLDS_PER_CLIENT:
            raise LimitError(
                f"this client has {limits.HOLDS_PER_CLIENT} holds, which is the limit; release one"
            )

    def _forget(self, hold_id: int, why: HoldEnd) -> _Hold:
        hold = self._holds.pop(hold_id)
        if hold.timer:
            hold.timer.cancel()
        self.on_ended(hold.led, hold_id, why)
        return hold

    def _end(self, hold_id: int, why: HoldEnd) -> PendingReply:
        led = self._leds[self._forget(hold_id, why).led]
        if hold_id in led.holds:
            del led.holds[hold_id]
        else:
            del led.idle.keep_awakes[hold_id]
            led.wake()  # the idle time starts anew
        return led.refresh()


def _hold_ids(led: Led) -> list[int]:
    return [*led.holds, *led.idle.keep_awakes]


def _source(reason: str) -> str:
    if len(reason) > limits.REASON_CHARS:
        raise LimitError(
            f"the reason has {len(reason)} characters; the limit is {limits.REASON_CHARS}"
        )
    return HOLD_SOURCE + printable(reason)
