"""Starts real threads and waits for them, in ways that take no lock and also work under gevent."""

import os
import signal
import sys
import time
from _queue import Empty, SimpleQueue
from _thread import get_native_id
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")
_GEVENT_POLL_S = 0.005


def original(module: str, name: str) -> Any:
    """Returns a name of the standard library as it was before gevent replaced it, if it did."""
    if monkey := sys.modules.get("gevent.monkey"):
        return monkey.get_original(module, name)
    return getattr(sys.modules[module], name)


def start_thread(work: Callable[[], None], name: str = "") -> bool:
    """Starts a thread that takes no signals, or returns False: Python may be ending.

    Only one with a name is known to `threading`, whose way of starting takes locks and waits.
    """

    def run() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, range(1, 32))
        work()

    if sys.is_finalizing():
        return False
    try:
        if name and "gevent.monkey" not in sys.modules:
            import threading

            threading.Thread(target=run, name=name, daemon=True).start()
        else:
            original("_thread", "start_new_thread")(run, ())
    except RuntimeError:
        return False
    return True


def take_from(queue: "SimpleQueue[T]", timeout_s: float) -> T | None:
    """Returns the queue's next item, or None at the timeout. Other greenlets run meanwhile."""
    if "gevent.monkey" in sys.modules and get_native_id() == os.getpid():
        end_s = time.monotonic() + timeout_s
        sleep = time.sleep if _may_switch_greenlets() else original("time", "sleep")
        while queue.empty() and time.monotonic() < end_s:
            sleep(_GEVENT_POLL_S)
        timeout_s = 0
    try:
        return queue.get(timeout=max(timeout_s, 0))
    except Empty:
        return None


def _may_switch_greenlets() -> bool:
    """Tells whether we are outside gevent's hub, in which signal handlers may run."""
    gevent = sys.modules["gevent"]
    return bool(gevent.getcurrent() is not gevent.get_hub())
