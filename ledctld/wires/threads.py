"""Runs the threads that touch wires, so that the event loop never does."""

import heapq
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from queue import Empty, SimpleQueue

from ledctld.vocabulary.spec import ChipSpec, LineRef, PwmRef
from ledctld.wires.api import Job, Worker

log = logging.getLogger(__name__)

# Both are above the kernel's threaded interrupts (50). Software PWM has the lower priority, so
# that it can never stretch a pulse of a train.
PULSE_PRIORITY = 60
PWM_PRIORITY = 55

_Task = tuple[Job, Callable[[Exception | None], None]]


def set_up_thread(name: str, priority: int) -> bool:
    """Names the calling thread for ps and top. Returns whether it became real-time."""
    with suppress(OSError), open("/proc/thread-self/comm", "w") as comm:
        comm.write(name[:15])
    if not priority:
        return False
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return False
    return True


class ThreadWorker:
    """Runs jobs on one thread. While a job waits, by yielding a time, the others run."""

    def __init__(self, name: str, priority: int = 0) -> None:
        self._inbox: SimpleQueue[_Task | None] = SimpleQueue()
        entered: SimpleQueue[bool] = SimpleQueue()

        def run() -> None:
            entered.put(set_up_thread(name, priority))
            self._serve()

        threading.Thread(target=run, name=name, daemon=True).start()
        self.realtime = entered.get()

    def start(self, job: Job, done: Callable[[Exception | None], None]) -> None:
        self._inbox.put((job, done))

    def close(self) -> None:
        self._inbox.put(None)

    def _serve(self) -> None:
        """Runs each job when its wait is over, earliest first, and takes in new jobs in between."""
        queue: list[tuple[int, int, _Task]] = []
        tiebreak = count()

        def run(task: _Task) -> None:
            if (wait_ns := advance(*task)) is not None:
                put(task, wait_ns)

        def put(task: _Task, wait_ns: int) -> None:
            heapq.heappush(queue, (time.monotonic_ns() + max(wait_ns, 0), next(tiebreak), task))

        while True:
            left_s = max(queue[0][0] - time.monotonic_ns(), 0) / 1e9 if queue else None
            if left_s == 0 and self._inbox.empty():
                run(heapq.heappop(queue)[2])
                continue
            try:
                task = self._inbox.get(timeout=left_s)
            except Empty:
                continue
            if task is None:
                return
            if left_s == 0:
                put(task, 0)  # behind those that are due already
            else:
                run(task)


class _SharedWorker(ThreadWorker):
    def close(self) -> None:
        """Does nothing, since other chips go on using the thread."""


def advance(job: Job, done: Callable[[Exception | None], None]) -> int | None:
    """Runs a job until it yields, and returns the wait in ns. At its end, calls `done` instead."""
    try:
        wait_ns = next(job, None)
    except Exception as error:
        done(error)
        return None
    if wait_ns is None:
        done(None)
    return wait_ns


def has_own_thread(chip: ChipSpec) -> bool:
    """Tells whether the chip has a blocking wire of its own: an I2C device or a kernel light.

    The chips on one slow GPIO or PWM controller share a thread instead, which
    `Workers.for_controller` gives.
    """
    return any(not isinstance(wire, LineRef | PwmRef) for wire in chip.blocking_wires)


class Workers:
    """Gives each chip its thread. Chips whose wires never block share the real-time one.

    An I2C transfer can block for a second, which must delay no chip on another controller.
    """

    def __init__(self) -> None:
        self.pulse = _SharedWorker("pulse", PULSE_PRIORITY)
        self._by_controller: dict[str, Worker] = {}
        if not self.pulse.realtime:
            log.warning(
                "real-time priority was refused, so pulse trains will be replayed more often "
                "under load; to allow it, set LimitRTPRIO=%d (or `ulimit -r %d`)",
                PULSE_PRIORITY,
                PULSE_PRIORITY,
            )

    def __call__(self, chip: ChipSpec) -> Worker:
        if has_own_thread(chip):
            return ThreadWorker(f"{chip.family}-{chip.name}")
        return self.pulse

    def for_controller(self, name: str) -> Worker:
        """Returns the ordinary thread that the chips on one slow GPIO or PWM controller share."""
        if name not in self._by_controller:
            self._by_controller[name] = _SharedWorker(f"slow-{name}")
        return self._by_controller[name]
