"""Keeps a mirror and some holds current, across reloads and restarts of the daemon or the bus."""

import threading
from collections.abc import Callable

from ledctld.client.bus import Bus
from ledctld.client.calls import READ_MANAGER, READ_OBJECTS, Client
from ledctld.client.errors import CallError
from ledctld.client.holds import KeptHolds
from ledctld.client.mirror import Mirror
from ledctld.client.transport import Signal, start_thread, to_the_bus
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError

EVERYTHING = ""
_RETRY_S = 0.5
_FROM_DAEMON = f"sender='{names.BUS_NAME}'"
_RULES = (
    f"sender='{names.DBUS}',member='NameOwnerChanged',arg0='{names.BUS_NAME}'",
    f"{_FROM_DAEMON},path='{names.ROOT_PATH}'",
    f"{_FROM_DAEMON},path_namespace='{names.ROOT_PATH}/chip'",
    f"{_FROM_DAEMON},member='HoldEnded'",
)
# The system bus allows a connection 512 rules.
_MOST_RULES = 256


class Link:
    """It never starts the daemon by itself: one that was stopped stays so."""

    def __init__(self, bus: Bus) -> None:
        self.client, self.mirror, self.holds = Client(bus), Mirror(), KeptHolds(bus)
        # Each is given the path of what may have changed, or EVERYTHING, and must not wait.
        self.listeners: set[Callable[[str], None]] = set()
        self.before_taking: Callable[[], None] = lambda: None  # on the keeper's thread
        self.on_close: set[Callable[[], None]] = set()
        self.newcomer = ""  # the daemon that last took the name, even if it does not answer yet
        self.has_lost_the_bus = False
        self.caught_up = threading.Event()  # the keeper has tried everything once
        self._bus = bus
        self._wanted_rules = list(_RULES)
        self._rules: set[str] = set()
        self._is_stale = True
        self._turn, self._listening = threading.Lock(), threading.Lock()
        self._news = threading.Event()
        self._first_start = threading.Lock()
        self._is_closed = False
        bus.on_signal, bus.on_lost = self._on_signal, self._on_lost

    def follow(self, led: str | None = None) -> None:
        """Adds an LED's properties to what is kept current, or with None every LED's."""
        rule = _FROM_DAEMON
        if led and len(self._wanted_rules) < _MOST_RULES:
            rule += f",path='{names.led_path(led)}'"
        if rule not in self._wanted_rules:
            self._wanted_rules.append(rule)

    def listen(self) -> None:
        """From here on no signal is missed. Call it before taking a hold."""
        with self._listening:
            rules = self._rules
            for rule in [rule for rule in self._wanted_rules if rule not in rules]:
                # With `may_start`, a bus that is restarting is waited for like the daemon.
                match = to_the_bus("AddMatch", "s", f"type='signal',{rule}")
                self._bus.call(match._replace(may_start=True))
                rules.add(rule)
                self._is_stale = True

    def start(self) -> None:
        """Returns with the mirror current. If it raises LedError, that comes when it can."""
        try:
            self._catch_up()
        finally:
            self.start_in_background()

    def start_in_background(self) -> None:
        if self._first_start.acquire(blocking=False):
            start_thread(self._keep, "ledctld-keeper")
        self._news.set()

    def close(self) -> None:
        self._is_closed = True
        self._news.set()
        for stop in list(self.on_close):
            stop()
        for bus in self.holds.buses:
            bus.close()

    def _keep(self) -> None:
        wait_s = None
        while True:
            self._news.wait(wait_s)
            self._news.clear()
            if self._is_closed:
                return
            try:
                self._catch_up()
                self.before_taking()
                self.holds.take_lost(self.mirror)
                wait_s = None
            except LedError as error:
                # A signal tells of a daemon that comes, but not of a bus or a daemon that wakes.
                absent = isinstance(error, CallError) and error.daemon_is_absent
                wait_s = None if absent else _RETRY_S
            self.caught_up.set()

    def _catch_up(self) -> None:
        if not self._turn.acquire(timeout=self._bus.timeout_s):
            raise LedError("ledctld does not answer; see `journalctl -u ledctld`")
        try:
            self.listen()
            if self._is_stale:
                self._read_all()
        finally:
            self._turn.release()

    def _read_all(self) -> None:
        was_running, self._is_stale = bool(self.mirror.daemon), False
        try:
            self._bus.call(READ_MANAGER, in_order=self.mirror.take_manager)
            self._bus.call(READ_OBJECTS, in_order=self.mirror.take_objects)
        except BaseException:
            self._is_stale = True
            raise
        self._tell(names.ROOT_PATH if was_running else EVERYTHING)

    def _on_signal(self, signal: Signal) -> None:
        path = signal.path
        if signal.member == "HoldEnded":
            number, why = signal.body
            self.holds.note_end(signal.sender, number, for_good=why == "released")
        elif (signal.sender, signal.member) == (names.DBUS, "NameOwnerChanged"):
            _, old, self.newcomer = signal.body
            self.holds.note_end(old, None)
            self._forget_daemon()
        else:
            self._tell(self.mirror.take_signal(signal))
        if "/led/" not in path or signal.member == "HoldEnded":
            self._news.set()

    def _on_lost(self) -> None:
        self._rules, self.has_lost_the_bus = set(), True
        self.holds.note_bus_lost()
        self._forget_daemon()
        self._news.set()

    def _forget_daemon(self) -> None:
        self._is_stale = True
        self.mirror.clear()
        self._tell(EVERYTHING)

    def _tell(self, path: str) -> None:
        for listener in list(self.listeners):
            listener(path)
