"""Follows the daemon's signals and keeps holds, across restarts of the daemon or the bus.

One thread does that, and it alone uses its connections. A caller only notes what it wants, wakes
the thread, and waits for a limited time. Ordinary calls do not involve the thread at all.
"""

import os
import select
import sys
import time
from _queue import SimpleQueue
from _thread import allocate_lock, get_native_id
from collections import Counter, deque
from collections.abc import Callable
from weakref import finalize

from ledctld.client.bus import BUS_GONE, Bus
from ledctld.client.calls import READ_MANAGER, READ_OBJECTS, Client
from ledctld.client.errors import CallError, NoAnswerError, explain
from ledctld.client.mirror import Mirror
from ledctld.client.records import HoldId
from ledctld.client.threads import original, start_thread, take_from
from ledctld.client.transport import Call, Connection, Reply, Signal, to_the_bus
from ledctld.vocabulary import limits, names
from ledctld.vocabulary.errors import LedError, NoBusError

EVERYTHING = ""
_RETRY_S = 0.5
_FROM_DAEMON = f"sender='{names.BUS_NAME}'"
_RULES = (
    f"sender='{names.DBUS}',member='NameOwnerChanged',arg0='{names.BUS_NAME}'",
    f"{_FROM_DAEMON},path='{names.ROOT_PATH}'",
    f"{_FROM_DAEMON},path_namespace='{names.ROOT_PATH}/chip'",
    f"{_FROM_DAEMON},member='HoldEnded'",
)
_MOST_RULES = 256  # the system bus allows a connection 512


class KeptHold:
    """Describes a hold that is taken again whenever a restart or a reload ends it."""

    def __init__(self, led: str, call: Call) -> None:
        self.led, self.call = led, call._replace(may_start=False)
        self.is_wanted = True
        self.id: HoldId | None = None  # None while it is lost
        self.trouble = ""  # why it could not be taken, the last time
        self.is_refused = False  # that trouble will not pass by itself
        self.connection: Connection | None = None  # with whose end it ends
        self.answer: SimpleQueue[HoldId | LedError] | None = None  # while a caller waits
        self.if_abandoned: object = None  # its owner's weak reference, which must live as long


class Session:
    """Holds a program's state on one bus. It never starts the daemon by itself."""

    def __init__(self, bus: Bus) -> None:
        self.bus, self.client, self.mirror = bus, Client(bus), Mirror()
        # These are called on the thread, and must not wait. A listener is given the path of what
        # may have changed, or EVERYTHING.
        self.listeners: set[Callable[[str], None]] = set()
        self.on_trouble: Callable[[KeptHold], None] = lambda hold: None  # once for each loss
        self.has_lost_the_bus = self.is_closed = False
        self.newcomer = ""  # the daemon that last took the name, even if it does not answer yet
        self._last_to_leave = ""  # the daemon that last lost the name
        self._wanted_rules = list(_RULES)
        self._holds: dict[KeptHold, None] = {}
        self._syncs: deque[SimpleQueue[bool]] = deque()
        self._wakeup = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        finalize(self, os.close, self._wakeup).atexit = False
        self._is_running = allocate_lock()
        self._thread_id = 0
        self._connections: list[Connection] = []  # the first has the match rules
        self._is_stale = self._has_news = True

    def follow(self, led: str | None = None) -> None:
        """Adds an LED's properties to the mirror's, or with None every LED's. Then `sync`."""
        rule = _FROM_DAEMON
        if led and len(self._wanted_rules) < _MOST_RULES:
            rule += f",path='{names.led_path(led)}'"
        if rule not in self._wanted_rules:
            self._wanted_rules.append(rule)

    def sync(self, timeout_s: float) -> bool:
        """Has the thread try all that is wanted, and returns whether it has done so in time."""
        done: SimpleQueue[bool] = SimpleQueue()
        if not self._can_wait_for_thread():
            return False
        self._syncs.append(done)
        self._wake()
        return bool(take_from(done, timeout_s))

    def take(self, hold: KeptHold) -> None:
        """Takes a hold now, and keeps it. Raises LedError, and then does not keep it."""
        try:
            self.bus.patiently(
                lambda end_s: self._try(hold, end_s), READ_MANAGER._replace(may_start=True)
            )
        except BaseException:
            self.release(hold)
            raise

    def want(self, hold: KeptHold) -> None:
        """Takes a hold whenever it can be taken, and does not wait."""
        self._holds[hold] = None
        self._can_wait_for_thread()
        self._wake()

    def release(self, hold: KeptHold) -> None:
        """Ends a hold, and returns once the wires show what was beneath it. Never raises."""
        hold.is_wanted = False
        try:
            if not self.is_closed and (held := hold.id):
                self.client.release(held)
        finally:
            if hold in self._holds:
                self._wake()  # the thread finishes what an interrupt or a race has left
            elif hold.connection and hold.connection not in self._connections:
                hold.connection.close()

    def release_all(self) -> None:
        """Ends every hold. Leaving the bus would too, but not before our caller goes on."""
        for hold in list(self._holds):
            self.release(hold)

    def close(self) -> None:
        self.is_closed = True
        self.listeners.clear()
        self._wake()
        for connection in list(self._connections):
            connection.hang_up()
        self.bus.pool.close()

    def _try(self, hold: KeptHold, end_s: float) -> None:
        answer: HoldId | LedError | None
        if self._can_wait_for_thread():
            queue: SimpleQueue[HoldId | LedError] = SimpleQueue()
            hold.answer = queue
            self.want(hold)
            answer = take_from(queue, end_s - time.monotonic())
        else:  # so it is not taken again after a restart
            answer = self._take_alone(hold, end_s)
        if isinstance(answer, CallError) and answer.daemon_is_absent:
            self.bus.call(READ_MANAGER._replace(may_start=True), end_s - time.monotonic())
            self._try(hold, end_s)  # that call has started it, or has said why not
        elif not isinstance(answer, HoldId):
            raise answer or NoAnswerError()

    def _take_alone(self, hold: KeptHold, end_s: float) -> HoldId | LedError | None:
        connection = hold.connection = hold.connection or self.bus.pool.connect(self.bus.timeout_s)
        try:
            reply = connection.receive(connection.send(hold.call, 1), end_s - time.monotonic())
        except OSError:
            return LedError(BUS_GONE)
        return reply and self._note_reply(hold, reply)

    def _note_reply(self, hold: KeptHold, reply: Reply) -> HoldId | CallError:
        if reply.error:
            return explain(reply, self.bus.is_session)
        hold.id, hold.trouble = HoldId(reply.sender, hold.call.path, reply.body[0]), ""
        return hold.id

    def _can_wait_for_thread(self) -> bool:
        """Starts the thread if need be. Returns False if there is none, or we are on it."""
        if sys.is_finalizing() or self.is_closed or get_native_id() == self._thread_id:
            return False
        return self._is_running.locked() or start_thread(self._run)

    def _wake(self) -> None:
        if not sys.is_finalizing():
            os.eventfd_write(self._wakeup, 1)

    # The rest runs on the thread.

    def _run(self) -> None:
        if not self._is_running.acquire(blocking=False):
            return  # two callers have started one each
        self._thread_id = get_native_id()
        while not self.is_closed:
            try:
                self._serve()
            except (OSError, NoBusError) as error:
                self._lose_bus(error if isinstance(error, LedError) else NoBusError(BUS_GONE))
                self._sleep(_RETRY_S)
        self._lose_bus(LedError(BUS_GONE))

    def _serve(self) -> None:
        main = self.bus.pool.connect(self.bus.timeout_s)
        main.on_signal, self._connections, rules = self._on_signal, [main], 0
        while not self.is_closed:
            syncs = list(self._syncs)
            self._has_news = False
            for rule in self._wanted_rules[rules:]:
                _ask(main, to_the_bus("AddMatch", "s", f"type='signal',{rule}"))
                rules, self._is_stale = rules + 1, True
            for hold in list(self._holds):
                self._settle(hold)
            if self._is_stale:
                self._read_all(main)
            if not self._has_news or not self._is_stale:
                self._end_syncs(len(syncs))
            main.read_signals()
            while not (self._has_news or self._sleep(None, main)):
                main.read_signals()

    def _sleep(self, timeout_s: float | None, connection: Connection | None = None) -> bool:
        """Waits for a caller or for the connection. Returns whether a caller has woken us."""
        poll = original("select", "poll")()
        for fd in (self._wakeup, *([connection.fileno()] if connection else ())):
            poll.register(fd, select.POLLIN)
        if self._wakeup not in dict(poll.poll(timeout_s and timeout_s * 1000)):
            return False
        return bool(os.eventfd_read(self._wakeup))

    def _settle(self, hold: KeptHold) -> None:
        if hold.is_wanted and not hold.id:
            hold.connection = hold.connection or self._connection_with_room()
            result = self._note_reply(hold, _ask(hold.connection, hold.call))
            if hold.id and hold.id.daemon == self._last_to_leave:
                hold.id = None  # it answered after it had given up the name
            if answer := hold.answer:
                hold.answer = None
                if isinstance(result, CallError):
                    del self._holds[hold]  # whether to try again is the caller's to say
                answer.put(result)
            elif isinstance(result, CallError):
                self._note_trouble(hold, result)
        if not hold.is_wanted:
            if hold.id:
                _ask(self._connections[0], hold.id.release_call())
            self._holds.pop(hold, None)

    def _note_trouble(self, hold: KeptHold, error: CallError) -> None:
        was_told = bool(hold.trouble)
        hold.is_refused = error.kind in ("InvalidArgs", "Unsupported", "AccessDenied")
        if error.kind == "UnknownObject":
            hold.trouble = "it is no longer in the config"
        elif (error.about_one_led or error.kind == "AccessDenied") and not error.may_retry:
            hold.trouble = str(error)
        # Else the daemon has gone again, and a signal will tell of its return.
        if hold.trouble and not was_told:
            self.on_trouble(hold)

    def _connection_with_room(self) -> Connection:
        used = Counter(hold.connection for hold in list(self._holds))
        if all(used[each] >= limits.HOLDS_PER_CLIENT for each in self._connections):
            self._connections.append(self.bus.pool.connect(self.bus.timeout_s))
        return min(self._connections, key=used.__getitem__)

    def _read_all(self, main: Connection) -> None:
        was_running, self._is_stale = bool(self.mirror.daemon), False
        for call, update in (
            (READ_MANAGER, Mirror.with_manager),
            (READ_OBJECTS, Mirror.with_objects),
        ):
            if (reply := _ask(main, call)).error:
                return  # a signal will tell of the next daemon
            self.mirror = update(self.mirror, reply)
        self._tell(names.ROOT_PATH if was_running else EVERYTHING)

    def _on_signal(self, signal: Signal) -> None:
        sender, path, member, body = signal
        self._has_news |= "/led/" not in path or member == "HoldEnded"
        if member == "HoldEnded":
            for hold in list(self._holds):
                if hold.id == (sender, path, body[0]):
                    hold.id = None
                    if body[1] == "released":  # by someone else, who must have meant it
                        hold.is_wanted = False
        elif (sender, member) == (names.DBUS, "NameOwnerChanged"):
            self.newcomer, self._last_to_leave = body[2], body[1] or self._last_to_leave
            for hold in list(self._holds):
                if hold.id and hold.id.daemon == body[1]:
                    hold.id = None
            self._forget_daemon()
        else:
            self.mirror = self.mirror.with_signal(signal)
            self._tell(body[0] if member == "InterfacesAdded" else path)

    def _lose_bus(self, error: LedError) -> None:
        self.has_lost_the_bus |= bool(self._connections)
        self._last_to_leave = ""  # the next bus gives out the same unique names again
        for hold in list(self._holds):
            answer, hold.answer, hold.id, hold.connection = hold.answer, None, None, None
            if answer or not hold.is_wanted:
                del self._holds[hold]
            if answer:
                answer.put(error)
        while self._connections:
            self._connections.pop().close()
        self._forget_daemon()
        self._end_syncs(len(self._syncs))

    def _end_syncs(self, count: int) -> None:
        for _ in range(count):
            self._syncs.popleft().put(True)

    def _forget_daemon(self) -> None:
        self._is_stale, self.mirror = True, Mirror()
        self._tell(EVERYTHING)

    def _tell(self, path: str) -> None:
        for listener in list(self.listeners):
            listener(path)


def _ask(connection: Connection, call: Call) -> Reply:
    """Calls with no time limit: a hold that is answered late must still be known, to be ended."""
    reply = connection.receive(connection.send(call))
    assert reply
    return reply
