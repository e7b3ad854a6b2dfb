"""Starts and waits for real threads, in ways that are safe in a Unix signal handler and gevent.

gevent replaces much of `threading`, `queue` and `time` with versions for greenlets. That is why
this package uses the C modules `_thread` and `_queue`, and the original functions.
"""

import os
import signal
import sys
import time
from _queue import Empty, SimpleQueue
from _thread import LockType, get_native_id
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")
_GEVENT_POLL_S = 0.005


def original(module: str, name: str) -> Any:
    """Returns an attribute of a standard module, as it was before any patching by gevent."""
    if monkey := sys.modules.get("gevent.monkey"):
        return monkey.get_original(module, name)
    return getattr(sys.modules[module], name)


def new_lock() -> LockType:
    """Returns a lock for use between real threads, even under gevent."""
    lock: LockType = original("_thread", "allocate_lock")()
    return lock


def start_thread(work: Callable[[], None]) -> bool:
    """Starts one of the library's own threads. Returns False if Python will not start one.

    The thread blocks all Unix signals, so they go to the program's threads. It is not started
    through `threading`, which takes locks and so is not safe in a signal handler.
    """

    def run() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, range(1, 32))
        work()

    if sys.is_finalizing():
        return False
    try:
        original("_thread", "start_new_thread")(run, ())
    except RuntimeError:
        return False
    return True


def start_ordinary_thread(work: Callable[[], None], name: str) -> bool:
    """Starts a thread for the program's own code. Returns False if Python will not start one."""

    def run() -> None:
        work()
        # gevent gives each thread that sleeps or uses a socket an event loop with two file
        # descriptors, and does not close them when the thread ends.
        if gevent := sys.modules.get("gevent"):
            gevent.get_hub().destroy(destroy_loop=True)

    if "gevent.monkey" in sys.modules:  # `threading` would start a greenlet instead
        return start_thread(run)
    import threading  # ledctl uses this module too, and has no other need for `threading`

    try:
        threading.Thread(target=run, name=name, daemon=True).start()
    except RuntimeError:
        return False
    return True


def take_from(queue: "SimpleQueue[T]", timeout_s: float) -> T | None:
    """Returns the queue's next item, or None at the timeout.

    On gevent's main thread it polls instead of blocking, so that other greenlets keep running.
    """
    if "gevent.monkey" in sys.modules and get_native_id() == os.getpid():
        end_s = time.monotonic() + timeout_s
        pause = time.sleep if _may_switch_greenlets() else original("time", "sleep")
        while queue.empty() and time.monotonic() < end_s:
            pause(_GEVENT_POLL_S)
        timeout_s = 0
    try:
        return queue.get(timeout=max(timeout_s, 0))
    except Empty:
        return None


def sleep(duration_s: float) -> None:
    """Sleeps like time.sleep, but is also safe in a signal handler under gevent."""
    take_from(SimpleQueue(), duration_s)


def _may_switch_greenlets() -> bool:
    """Returns False inside gevent's hub, which may run signal handlers but must not sleep."""
    gevent = sys.modules["gevent"]
    return bool(gevent.getcurrent() is not gevent.get_hub())
