"""Holds on any number of LEDs, which are taken again when a restart or a reload ends them."""

import threading
from collections import Counter, deque
from collections.abc import Callable

from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.client.errors import CallError
from ledctld.client.mirror import Mirror
from ledctld.client.records import HoldId
from ledctld.vocabulary import limits

# Ends that are remembered, since one may be heard before the call that took the hold returns.
_ENDS_KEPT = 1024


class KeptHold:
    def __init__(self, led: str, take: Callable[[Client], HoldId]) -> None:
        self.led, self.take = led, take
        self.id: HoldId | None = None  # None while it is lost
        self.bus: Bus | None = None
        self.trouble = ""  # why it could not be taken, the last time
        self.turn = threading.Lock()  # of whoever takes or releases it


class KeptHolds:
    """A connection may have only so many holds, so this opens more as they fill."""

    def __init__(self, bus: Bus) -> None:
        self.buses = [bus]
        self.on_trouble: Callable[[KeptHold], None] = lambda hold: None  # once for each loss
        self._lock = threading.Lock()  # never held during a call
        self._kept: list[KeptHold] = []
        self._ends: deque[tuple[str, int | None]] = deque(maxlen=_ENDS_KEPT)

    def take(self, hold: KeptHold) -> None:
        """Raises LedError, and then does not keep it."""
        with hold.turn:
            self.want(hold)
            try:
                self._take(hold, may_start=True)
            except BaseException:
                self._forget(hold)
                raise

    def want(self, hold: KeptHold) -> None:
        """It is taken by the next `take_lost`."""
        with self._lock:
            self._kept.append(hold)

    def release(self, hold: KeptHold) -> None:
        self._forget(hold)
        with hold.turn:
            if held := hold.id:
                Client(self.buses[0]).release(held)

    def release_all(self) -> None:
        """Leaving the bus would do it too, but not before our caller goes on."""
        for hold in list(self._kept):
            self.release(hold)

    def take_lost(self, mirror: Mirror) -> None:
        for hold in list(self._kept):
            if hold.id or not mirror.daemon:
                continue
            with hold.turn:
                if not hold.id and hold in self._kept:
                    self._take_again(hold, mirror)

    def note_end(self, daemon: str, number: int | None, *, for_good: bool = False) -> None:
        """None stands for all of that daemon's holds."""
        with self._lock:
            self._ends.append((daemon, number))
            for hold in list(self._kept):
                if hold.id and hold.id.daemon == daemon and number in (None, hold.id.number):
                    hold.id = None
                    if for_good:
                        self._kept.remove(hold)

    def note_bus_lost(self) -> None:
        with self._lock:
            self._ends.clear()  # the next bus gives out the same names
            for hold in self._kept:
                hold.id = None

    def _take_again(self, hold: KeptHold, mirror: Mirror) -> None:
        told = bool(hold.trouble)
        if not mirror.led(hold.led):
            hold.trouble = "it is no longer in the config" if mirror.daemon else hold.trouble
        else:
            try:
                self._take(hold, may_start=False)
            except CallError as error:
                if error.about_one_led or error.kind == "AccessDenied":
                    hold.trouble = str(error)
                # Else the daemon or the LED has gone again, and a signal will tell of its return.
        if hold.trouble and not told:
            self.on_trouble(hold)

    def _take(self, hold: KeptHold, may_start: bool) -> None:
        with self._lock:
            bus = hold.bus = hold.bus or self._bus_with_room()
        held = hold.take(Client(bus, may_start=may_start))
        with self._lock:
            ended = (held.daemon, held.number) in self._ends or (held.daemon, None) in self._ends
            hold.id, hold.trouble = None if ended else held, ""

    def _bus_with_room(self) -> Bus:
        used = Counter(hold.bus for hold in self._kept)
        if all(used[bus] >= limits.HOLDS_PER_CLIENT for bus in self.buses):
            first = self.buses[0]
            self.buses.append(Bus(first.session, first.address, first.timeout_s))
        return min(self.buses, key=used.__getitem__)

    def _forget(self, hold: KeptHold) -> None:
        with self._lock:
            if hold in self._kept:
                self._kept.remove(hold)
