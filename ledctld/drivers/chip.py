"""Manages one chip from the event loop: what is wanted, what is shown, and its health.

One job is on the worker at a time. Requests that come meanwhile are merged into
the next, so the newest wins and nothing queues up.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ledctld.drivers.base import DARK, Output
from ledctld.drivers.families import make_driver
from ledctld.drivers.health import Health, State
from ledctld.drivers.jobs import Jobs
from ledctld.vocabulary.errors import (
    TRY_AGAIN,
    BusyError,
    DisturbedError,
    UnavailableError,
)
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import Job, Wires, ignore, ticks

log = logging.getLogger(__name__)

CHECK_INTERVAL_NS = 4_000_000_000

Waiter = Callable[[UnavailableError | None], None]


class Chip:
    """Sends the wanted outputs to a driver on its worker, and retries after a failure."""

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self.spec, self.health = spec, Health(spec.name)
        self._dark = (DARK,) * len(spec.leds)
        self.shown = self._dark
        self.wanted = list(self._dark)
        self.on_job_done: list[Callable[[], None]] = []  # called after each job
        self._loop = asyncio.get_running_loop()
        self._now_ns = wires.now_ns
        self._worker = wires.worker(spec)
        self._driver = make_driver(spec, wires, self._worker)
        self._driver.on_failure = self.check
        on_loop = self._loop.call_soon_threadsafe
        self._jobs = Jobs(
            self._driver,
            lambda error: on_loop(self._count_repair, error),
            lambda: on_loop(self._resync_unasked),
        )
        self.on_check = self._jobs.on_check
        self.counters, self.parameters = self._driver.counters, self._driver.parameters
        self.last_trial, self.trial_limits = self._driver.last_trial, self._driver.trial_limits()
        self._busy = self._stopped = self._reset_wanted = self._resync_is_due = False
        self._waiters: list[Waiter] = []
        self._timer: asyncio.Handle | None = None
        self._resync_timer: asyncio.Handle | None = None

    @property
    def state(self) -> State:
        return self.health.state

    @property
    def error(self) -> str:
        return self.health.error

    @property
    def left_driven(self) -> bool:
        """Tells whether, after `stop`, the chip is still lit or its lines are still held."""
        return self._jobs.left_driven

    def start(self) -> asyncio.Future[None]:
        """Starts the chip. The future is done after the first try, however that went."""
        first_try = self._loop.create_future()
        self._waiters.append(lambda _: first_try.set_result(None))
        self._send()
        self._start_checks(ticks(self._now_ns, CHECK_INTERVAL_NS))
        return first_try

    @property
    def ready(self) -> bool:
        return self.health.state == "ok" and not self._stopped

    def lit_channels(self) -> list[str]:
        """Returns the channels that carry current, on a chip whose one LED is a colour LED."""
        return self._driver.lit_channels(self.spec.leds[0], self.shown[0])

    def require_ok(self) -> None:
        if not self.ready:
            raise self._unavailable()

    def show(self, index: int, output: Output, waiter: Waiter | None = None) -> None:
        """Tells the waiter when the wires carry this output or a newer one, or that they cannot."""
        self.wanted[index] = output
        if not self.ready:
            if waiter:
                waiter(self._unavailable())
        elif waiter:
            self._waiters.append(waiter)
            self._send_if_needed()
        elif len(self.wanted) == 1:
            self._send_if_needed()
        elif not self._timer and not self._busy:
            # A turn later, so that the LEDs of one scene or one tick share a job.
            self._timer = self._loop.call_soon(self._send_if_needed)

    def resync(self, waiter: Waiter) -> None:
        if self._stopped:
            raise self._unavailable()
        self.counters["resyncs"] += 1
        self._reset_wanted = True
        self._waiters.append(waiter)
        self._send_if_needed()

    def check(self) -> None:
        """Checks the chip now, because something may be wrong. Any thread may call it."""
        self._start_checks([0])

    async def drain(self) -> None:
        """Takes no more requests, lets the job under way end, and refuses those behind it."""
        self._stopped = self._jobs.is_stopped = True
        self._cancel_timer()
        self._time_resync()
        # No time limit: a successor must never share the lines with a job that still runs.
        if self._busy:
            idle = asyncio.Event()
            self.on_job_done.append(idle.set)
            await idle.wait()
        self._notify(self._take_waiters(), self._unavailable())

    async def stop(
        self, outputs: Sequence[Output] | None, *, release: bool = False, forget_count: bool = False
    ) -> None:
        """Leaves these outputs showing; None leaves the light as it is, for a successor.

        With `release`, even lines that keep the chip dark are let go. With `forget_count`, the
        successor has to reset the chip.
        """
        await self.drain()
        ended: asyncio.Future[Exception | None] = self._loop.create_future()
        self._start(self._jobs.stop(outputs, release, forget_count), ended.set_result)
        if error := await ended:
            if self.state == "ok":
                log.warning("chip %s may still be lit: %s", self.spec.name, error)
            self._fail(error, [])
        elif self._driver.paused:
            self.shown = self._dark
        elif outputs is not None:
            self.shown = tuple(outputs)
        self._notify([], None)
        self._worker.close()

    def _start(self, job: Job, done: Callable[[Exception | None], None]) -> None:
        """Starts a job on the worker, and has `done` called on the event loop."""

        def hand_back(error: Exception | None) -> None:
            self._loop.call_soon_threadsafe(done, error)

        self._worker.start(job, hand_back)

    def _send_if_needed(self) -> None:
        if self._busy or self._stopped:
            return
        if self._reset_wanted or tuple(self.wanted) != self.shown:
            self._send()
        else:
            self._cancel_timer()
            for waiter in self._take_waiters():
                waiter(None)

    def _send(self) -> None:
        self._cancel_timer()
        self._busy = True
        outputs, waiters = tuple(self.wanted), self._take_waiters()
        if self._resync_is_due and not any(output.trial for output in outputs):
            self.counters["resyncs"] += 1
            self._resync_is_due, self._reset_wanted = False, True
        reset, self._reset_wanted = self._reset_wanted, False
        self._start(self._jobs.show(outputs, reset), partial(self._sent, outputs, waiters))

    def _start_checks(self, waits_ns: Iterable[int]) -> None:
        health = self.health

        def report(error: Exception | None) -> None:
            if error or health.is_contested:  # a healthy chip does not wake the event loop
                self._loop.call_soon_threadsafe(self._checked, error)

        job = self._jobs.check(
            waits_ns, lambda: health.state == "ok" or health.is_contested, report
        )
        self._worker.start(job, ignore)

    def _sent(
        self, outputs: tuple[Output, ...], waiters: list[Waiter], error: Exception | None
    ) -> None:
        self._busy = False
        if error:
            self._fail(error, waiters)
            return
        if self.health.is_contested:
            self._notify(waiters + self._take_waiters(), self._unavailable())
            return
        if self.state != "ok" and self._driver.found_lit and outputs == self._dark:
            self._explain_darkening()
        self.shown = outputs
        self.health.note_success()
        if self.spec.resync_s:
            self._time_resync()
        self._notify(waiters, None)
        if self._waiters or self._reset_wanted or tuple(self.wanted) != outputs:
            self._send_if_needed()
        elif self._resync_is_due:
            self._resync_unasked()

    def _explain_darkening(self) -> None:
        if not any(led.brightness.amount for led in self.spec.leds):
            log.warning(
                "chip %s was lit, and is now dark as it is set; for light from the first start, "
                'add brightness = "50%%" to its table',
                self.spec.name,
            )

    def _checked(self, error: Exception | None) -> None:
        health = self.health
        if self._stopped:
            return
        if isinstance(error, DisturbedError):
            self._count_repair(error)
            self._reset_wanted = True
            self._send_if_needed()
        elif self._busy:
            return  # the job that is on its way will find out for itself
        elif error and (health.state == "ok" or health.is_contested):
            self._fail(error, [])
        elif not error and health.is_contested and health.is_left_alone:
            health.is_contested = False
            self._send()

    def _count_repair(self, error: DisturbedError) -> None:
        self.counters["repairs"] += 1
        if self.health.note_repair(error) or self.health.is_contested:
            self._fail(error, [])

    def _resync_unasked(self) -> None:
        """Resets and programs the chip: now, or with the first job after a trial or a fault."""
        self._resync_is_due = True
        if self.ready and not self._busy and not any(output.trial for output in self.wanted):
            self._send()

    def _time_resync(self) -> None:
        """Keeps the timer of `resync_every` running while the chip is lit."""
        is_wanted = self.ready and any(output.level for output in self.shown)
        if self._resync_timer and not is_wanted:
            self._resync_timer.cancel()
            self._resync_timer = None
        elif is_wanted and not self._resync_timer:
            self._resync_timer = self._loop.call_later(self.spec.resync_s, self._on_resync_timer)

    def _on_resync_timer(self) -> None:
        self._resync_timer = None
        self._resync_unasked()

    def _fail(self, error: Exception, waiters: list[Waiter]) -> None:
        self.shown = self._dark
        self.health.note_failure(error)
        self._notify(waiters + self._take_waiters(), self._unavailable())
        self._cancel_timer()
        if not self._stopped and not self.health.is_contested:  # whose checks go on instead
            delay_s = self.health.retry_delay_s(may_flash=any(self.counters.values()))
            self._timer = self._loop.call_later(delay_s, self._send)

    def _unavailable(self) -> UnavailableError:
        if self._stopped:
            return BusyError(f"chip {self.spec.name} is being stopped; {TRY_AGAIN}")
        return self.health.refusal()

    def _take_waiters(self) -> list[Waiter]:
        waiters, self._waiters = self._waiters, []
        return waiters

    def _notify(self, waiters: list[Waiter], error: UnavailableError | None) -> None:
        for waiter in waiters:
            waiter(error)
        for listener in self.on_job_done:
            listener()

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
