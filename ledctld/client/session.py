"""Follows the daemon's D-Bus signals and keeps holds, across restarts of the daemon or the bus.

One background thread does this work, and no other thread uses its connections. A caller records
what it wants, wakes the thread, and waits for a limited time. Ordinary calls, such as setting a
brightness, do not involve the thread at all.
"""

import os
import select
import sys
import time
from _queue import SimpleQueue
from _thread import get_native_id
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from io import FileIO

from ledctld.client.bus import BUS_GONE, Bus
from ledctld.client.calls import (
    READ_MANAGER,
    READ_OBJECTS,
    Client,
    list_holds_call,
    read_call,
)
from ledctld.client.errors import CallError, NoAnswerError, explain
from ledctld.client.kept_hold import KeptHold, match_with_daemon
from ledctld.client.mirror import Mirror
from ledctld.client.records import HoldId
from ledctld.client.threads import new_lock, original, start_thread, take_from
from ledctld.client.transport import Connection, Reply, Signal, to_the_bus
from ledctld.vocabulary import limits, names
from ledctld.vocabulary.errors import LedError, NoBusError, UnavailableError

EVERYTHING = ""  # used instead of an object path, to mean all objects
ANYWAY_WAIT_S = 2  # the longest that a daemon which hangs may delay an optional hold's caller
_RETRY_S = 0.5
_CLOSE_WAIT_S = 5
_LATE_RELEASE_WAIT_S = 1
_FROM_DAEMON = f"sender='{names.BUS_NAME}'"
# The signals that every session follows. An LED's own changes are added by `follow`.
_RULES = (
    f"sender='{names.DBUS}',member='NameOwnerChanged',arg0='{names.BUS_NAME}'",
    f"{_FROM_DAEMON},path='{names.ROOT_PATH}'",
    f"{_FROM_DAEMON},path_namespace='{names.ROOT_PATH}/chip'",
    f"{_FROM_DAEMON},member='HoldEnded'",
)
_MAX_RULES = 256  # the system bus allows a connection 512


class Session:
    """A program's lasting link to the daemon on one bus, served by a background thread.

    The thread keeps `mirror`, a copy of the daemon's properties, up to date. It also keeps this
    program's holds, limits and keep-awake requests. Those normally outlive the daemon, so it asks
    each new daemon which of them it has, and takes only the others again. The thread starts on
    first use, and never starts the daemon.

    The thread calls `on_trouble` when a hold that no caller is waiting for cannot be taken: once
    for each loss, and once more if the trouble becomes permanent.

    A Session can be on the system bus; it has nothing to do with D-Bus's session bus.
    """

    def __init__(
        self, bus: Bus, on_trouble: Callable[[KeptHold], None] = lambda hold: None
    ) -> None:
        self.bus, self.client, self.mirror = bus, Client(bus), Mirror()
        # Each listener is called with the path of an object that may have changed, or EVERYTHING.
        # It runs on the session's thread, and must not block.
        self.listeners: set[Callable[[str], None]] = set()
        self._on_trouble = on_trouble
        self.has_lost_the_bus = self.is_closed = False
        self.newcomer = ""  # the unique name of the newest daemon, even before it answers
        # Each D-Bus match rule, with the path of the one LED that it covers, or EVERYTHING.
        self._wanted_rules = dict.fromkeys(_RULES, EVERYTHING)
        self._holds: dict[KeptHold, None] = {}
        self._held_paths: set[str] = set()  # each LED on which a hold has ever been asked for
        self._has_new_daemon = False  # its holds have not been compared with `_holds` yet
        self._syncs: deque[SimpleQueue[bool]] = deque()
        self._wakeup: FileIO | None = None  # an eventfd, which the thread opens
        self._is_running = new_lock()
        self._thread_id = 0
        self._connections: list[Connection] = []  # the first has the match rules
        self._is_stale = True  # the mirror must be read again from the daemon
        self._needs_pass = True  # a signal has arrived that may let a lost hold be taken again

    def follow(self, led: str | None = None) -> None:
        """Keeps one LED, or with None every LED, up to date in the mirror. Call `sync` next."""
        if led and len(self._wanted_rules) < _MAX_RULES:
            path = names.led_path(led)
            self._wanted_rules[f"{_FROM_DAEMON},path='{path}'"] = path
        else:
            self._wanted_rules[_FROM_DAEMON] = EVERYTHING

    def sync(self, timeout_s: float) -> bool:
        """Waits for the thread to act on all earlier requests. Returns False at the timeout."""
        done: SimpleQueue[bool] = SimpleQueue()
        if not self._can_wait_for_thread():
            return False
        self._syncs.append(done)
        self._wake()
        return bool(take_from(done, timeout_s))

    def take(self, hold: KeptHold) -> None:
        """Takes a hold now and keeps it. If that fails, raises LedError and forgets the hold."""
        try:
            self.bus.with_retries(
                lambda end_s: self._take_once(hold, end_s), READ_MANAGER._replace(may_start=True)
            )
        except BaseException:
            self.release(hold)
            raise

    def take_when_possible(self, hold: KeptHold) -> None:
        """Takes a hold now if it can, and otherwise later. Failures go to `on_trouble`."""
        self.want(hold)
        self.sync(ANYWAY_WAIT_S)
        if not hold.id and not hold.trouble:
            hold.trouble = "ledctld does not answer"
            self._on_trouble(hold)

    def want(self, hold: KeptHold) -> None:
        """Asks the thread to take a hold as soon as it can. Does not wait."""
        self._holds[hold] = None
        self._can_wait_for_thread()
        self._wake()

    def release(self, hold: KeptHold) -> None:
        """Ends a hold, and waits until the chip has been updated. Never raises LedError."""
        hold.is_wanted = False
        try:
            client = Client(self.bus, timeout_s=ANYWAY_WAIT_S) if hold.is_optional else self.client
            if not self.is_closed and (held := hold.id) and not client.release(held):
                self.sync(_LATE_RELEASE_WAIT_S)  # a new daemon may have inherited the hold
        finally:
            if hold in self._holds:
                self._wake()  # the thread forgets the hold, and releases it if we could not
            elif hold.connection and hold.connection not in self._connections:
                hold.connection.close()

    def release_all(self) -> None:
        """Ends every hold now. Leaving the bus would also end them, but only a little later."""
        for hold in list(self._holds):
            self.release(hold)

    def close(self) -> None:
        """Ends the thread, and closes all of the session's file descriptors."""
        self.is_closed = True
        self.listeners.clear()
        self._wake()
        for connection in list(self._connections):
            connection.hang_up()
        self.bus.pool.close()
        if self._is_running.acquire(timeout=_CLOSE_WAIT_S):  # so the thread has ended
            self._is_running.release()
            if self._wakeup:
                self._wakeup.close()

    def abandon_after_fork(self) -> None:
        """Makes the session do nothing in a forked child, which does not have its thread."""
        self.is_closed = True
        if self._wakeup:
            self._wakeup.close()

    def _take_once(self, hold: KeptHold, end_s: float) -> None:
        """Makes one attempt to take a hold by the deadline `end_s`. Raises LedError."""
        answer: HoldId | LedError | None
        if self._can_wait_for_thread():
            queue: SimpleQueue[HoldId | LedError] = SimpleQueue()
            hold.answer = queue
            self.want(hold)
            answer = take_from(queue, end_s - time.monotonic())
        else:
            answer = self._take_without_thread(hold, end_s)
        if isinstance(answer, CallError) and answer.daemon_is_absent:
            # The thread never starts the daemon. This call starts it, or raises the reason.
            self.bus.call(READ_MANAGER._replace(may_start=True), end_s - time.monotonic())
            self._take_once(hold, end_s)
        elif not isinstance(answer, HoldId):
            raise answer or NoAnswerError()

    def _take_without_thread(self, hold: KeptHold, end_s: float) -> HoldId | LedError | None:
        """Takes a hold on a connection of its own, when the session's thread cannot be used.

        That is the case while Python exits, and in a finalizer that runs on the thread itself. Such
        a hold is not taken again if the daemon loses it.
        """
        connection = hold.connection = hold.connection or self.bus.pool.connect(self.bus.timeout_s)
        try:
            reply = connection.receive(connection.send(hold.call, 1), end_s - time.monotonic())
        except OSError:
            return UnavailableError(BUS_GONE)
        if reply and reply.error:
            connection.close()  # ends the hold, in case a daemon granted it and then crashed
            hold.connection = None
        return reply and self._note_reply(hold, reply)

    def _note_reply(self, hold: KeptHold, reply: Reply) -> HoldId | CallError:
        if reply.error:
            return explain(reply, self.bus.is_session)
        return hold.note_granted(reply)

    def _can_wait_for_thread(self) -> bool:
        """Starts the thread if needed. Returns False if it cannot run, or if we are on it."""
        if sys.is_finalizing() or self.is_closed or get_native_id() == self._thread_id:
            return False
        return self._is_running.locked() or start_thread(self._run)

    def _wake(self) -> None:
        """Wakes the thread. A thread that has no eventfd yet has not gone to sleep yet either."""
        if self._wakeup and not sys.is_finalizing():
            with suppress(ValueError):  # the session has been closed
                os.eventfd_write(self._wakeup.fileno(), 1)

    # The rest runs on the thread.

    def _run(self) -> None:
        """Serves the bus until the session is closed, and reconnects whenever the bus is lost."""
        if not self._is_running.acquire(blocking=False):
            return  # two callers each started a thread, and the other one was first
        self._thread_id = get_native_id()
        while not self.is_closed:
            try:
                self._wakeup = self._wakeup or FileIO(os.eventfd(0, os.EFD_CLOEXEC))
                self._serve()
            except (OSError, NoBusError) as error:
                self._lose_bus(error if isinstance(error, LedError) else NoBusError(BUS_GONE))
                if not self.is_closed:
                    self._sleep(_RETRY_S)
        self._lose_bus(UnavailableError(BUS_GONE))
        self._is_running.release()

    def _serve(self) -> None:
        """Connects, and then works in passes until the session is closed or the bus is lost.

        Each pass does all the work that is outstanding:

        1. It adds the match rules that callers have asked for since the last pass.
        2. It asks a new daemon which holds it has. It then takes each hold that is wanted and
           missing, and releases each one that is not wanted.
        3. It reads all of the daemon's objects, if the mirror may be out of date.
        4. It answers the `sync` calls that were waiting when the pass began, unless a signal during
           the pass has made the mirror out of date again.

        The thread then sleeps until a caller wakes it, or a signal needs another pass. Signals are
        also handled while it waits for a reply, so holds and the mirror can change in any call.
        """
        main = self.bus.pool.connect(self.bus.timeout_s, self._on_signal)
        self._connections, rules = [main], 0
        while not self.is_closed:
            syncs = list(self._syncs)
            self._needs_pass = False
            for rule in list(self._wanted_rules)[rules:]:
                self._subscribe(main, rule)
                rules += 1
            unwanted = self._compare_holds(main) if self._has_new_daemon else []
            for hold in list(self._holds):
                self._update_hold(hold)
            for held in unwanted:  # last, so that a hold which replaces one of them leaves no gap
                self._release_on_thread(held)
            if self._is_stale:
                self._read_all(main)
            if not self._needs_pass or not self._is_stale:
                self._end_syncs(len(syncs))
            main.read_signals()
            while not (self._needs_pass or self._sleep(None, main)):
                main.read_signals()

    def _subscribe(self, main: Connection, rule: str) -> None:
        """Adds a match rule, and then catches up on the changes that were missed without it."""
        main.call(to_the_bus("AddMatch", "s", f"type='signal',{rule}"))
        if (path := self._wanted_rules[rule]) == EVERYTHING:
            self._is_stale = True
        elif not self._is_stale and not (reply := main.call(read_call(path))).error:
            self.mirror = self.mirror.with_object(path, reply)

    def _sleep(self, timeout_s: float | None, connection: Connection | None = None) -> bool:
        """Waits for a caller, the connection or the timeout. Returns whether it was a caller."""
        poll = original("select", "poll")()
        for source in filter(None, (self._wakeup, connection)):
            poll.register(source, select.POLLIN)
        ready = dict(poll.poll(timeout_s and timeout_s * 1000))
        if not self._wakeup or self._wakeup.fileno() not in ready:
            return False
        return bool(os.eventfd_read(self._wakeup.fileno()))

    def _compare_holds(self, main: Connection) -> list[HoldId]:
        """Finds out which holds the daemon has inherited. Returns those that nobody wants."""
        self._has_new_daemon = False
        clients, unwanted = {each.name for each in self._connections}, []
        for path in self._held_paths:
            if (reply := main.call(list_holds_call(path))).error:
                error = explain(reply, self.bus.is_session)
                if error.daemon_is_absent or error.kind in ("NoReply", "Unavailable"):
                    self._has_new_daemon = True  # a signal will announce when it is ready
                    break
            unwanted += match_with_daemon(list(self._holds), path, reply, clients)
        return unwanted

    def _release_on_thread(self, held: HoldId) -> None:
        """Releases a hold.

        If the daemon has exited, `_compare_holds` releases the hold once the next daemon has
        inherited it.
        """
        self._connections[0].call(held.release_call())

    def _update_hold(self, hold: KeptHold) -> None:
        """Takes or releases one hold, so that the daemon has it only while it is wanted.

        If a caller is waiting in `take`, it gets the result. Otherwise a failure is noted as
        trouble, and a later pass tries again.
        """
        if hold.is_wanted and not hold.id:
            hold.connection = hold.connection or self._connection_with_room()
            self._held_paths.add(hold.call.path)
            result = self._note_reply(hold, hold.request(hold.connection))
            if answer := hold.answer:
                hold.answer = None
                if isinstance(result, CallError):
                    del self._holds[hold]  # the waiting caller decides whether to try again
                answer.put(result)
            elif isinstance(result, CallError):
                self._note_trouble(hold, result)
        if not hold.is_wanted:
            if hold.id:
                self._release_on_thread(hold.id)
            self._holds.pop(hold, None)

    def _note_trouble(self, hold: KeptHold, error: CallError) -> None:
        """Records why a lost hold could not be taken again, and tells the listener."""
        was_told, was_refused = bool(hold.trouble), hold.is_refused
        hold.is_refused = error.kind in ("InvalidArgs", "Unsupported", "AccessDenied")
        if error.kind == "UnknownObject":
            hold.trouble = "it is no longer in the config"
        elif (error.about_one_led or error.kind == "AccessDenied") and not error.may_retry:
            hold.trouble = str(error)
        # Any other error means that the daemon has left again. A signal will announce its return.
        if hold.trouble and (not was_told or (hold.is_refused and not was_refused)):
            self._on_trouble(hold)

    def _connection_with_room(self) -> Connection:
        """Returns a connection for one more hold. The daemon limits the holds on each."""
        used = Counter(hold.connection for hold in list(self._holds))
        if all(used[each] >= limits.HOLDS_PER_CLIENT for each in self._connections):
            self._connections.append(self.bus.pool.connect(self.bus.timeout_s))
        return min(self._connections, key=used.__getitem__)

    def _read_all(self, main: Connection) -> None:
        """Fills the mirror from the daemon, and notifies the listeners."""
        was_running, self._is_stale = bool(self.mirror.daemon), False
        for call, update in (
            (READ_MANAGER, Mirror.with_manager),
            (READ_OBJECTS, Mirror.with_objects),
        ):
            if (reply := main.call(call)).error:
                return  # the daemon is not running; a signal will announce the next one
            self.mirror = update(self.mirror, reply)
        self._notify(names.ROOT_PATH if was_running else EVERYTHING)

    def _on_signal(self, signal: Signal) -> None:
        """Updates the holds and the mirror from one D-Bus signal. It makes no calls itself."""
        sender, path, member, body = signal
        self._needs_pass |= "/led/" not in path or member == "HoldEnded"
        if member == "HoldEnded":
            for hold in list(self._holds):
                if hold.id == (sender, path, body[0]):
                    hold.id = None
                    if body[1] == "released":  # on purpose, so it is not taken again
                        hold.is_wanted = False
        elif (sender, member) == (names.DBUS, "NameOwnerChanged"):
            self.newcomer, self._has_new_daemon = body[2], True
            self._forget_daemon()
        else:
            self.mirror = self.mirror.with_signal(signal)
            self._notify(body[0] if member == "InterfacesAdded" else path)

    def _lose_bus(self, error: LedError) -> None:
        """Closes the connections, marks every hold as lost, and fails the waiting callers."""
        self.has_lost_the_bus |= bool(self._connections)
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
        self._notify(EVERYTHING)

    def _notify(self, path: str) -> None:
        for listener in list(self.listeners):
            listener(path)
