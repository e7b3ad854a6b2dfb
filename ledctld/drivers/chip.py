"""Manages one chip from the event loop: the outputs that are wanted, those shown, and its health.

The chip's worker thread runs one job at a time. Requests that arrive meanwhile are merged into the
next job, so the newest output wins and no queue builds up.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Protocol

from ledctld.drivers.base import DARK, ChangedError, LevelOf, Output, TakesTrials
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

# Called once for a request: with None when it has been written to the chip, or with the error.
Waiter = Callable[[UnavailableError | None], None]


class ChipListener(Protocol):
    """What a Chip tells its Board, on the event loop."""

    def health_changed(self, chip: "Chip") -> None:
        """Called when `state` or `error` has changed."""

    def levels_changed(self, chip: "Chip") -> None:
        """Called when `chip.spec` has been replaced by one with the levels of the real device."""

    def set_from_outside(self, chip: "Chip", level: int) -> None:
        """Called when another program has set the level of a backlight."""

    def job_done(self, chip: "Chip") -> None:
        """Called after each job or failure, when `shown` may have changed."""


class Chip:
    """Sends the wanted outputs to a driver on its worker, and retries after a failure."""

    def __init__(self, spec: ChipSpec, wires: Wires, listener: ChipListener) -> None:
        self.configured = spec
        self.spec, self._listener = spec, listener  # the spec gets the real device's levels later
        self._health = Health(spec.name, lambda: listener.health_changed(self))
        self._dark = (DARK,) * len(spec.leds)
        self.shown = self._dark  # what was last written for each LED; dark while the chip is not ok
        self._wanted = list(self._dark)
        self._trigger = ""
        self._loop = asyncio.get_running_loop()
        self._now_ns = wires.now_ns
        self._worker = wires.worker(spec)
        self._driver = make_driver(spec, wires, self._worker, self.check)
        on_loop = self._loop.call_soon_threadsafe
        self._jobs = Jobs(
            self._driver,
            on_disturbed=lambda error: on_loop(self._count_repair, error),
            on_resumed=lambda: on_loop(self._resync_when_possible),
        )
        self.counters, self.parameters = self._driver.counters, self._driver.parameters
        trials = self._driver if isinstance(self._driver, TakesTrials) else None
        self.last_trial = trials.last_trial if trials else {}
        self.trial_limits = trials.trial_limits() if trials else {}
        self._is_busy = self._is_stopped = self._needs_reset = self._resync_is_due = False
        self._needs_job = False  # even if the wanted outputs are those that were last written
        self._waiters: list[Waiter] = []  # for the next job
        self._drained: asyncio.Event | None = None
        self._timer: asyncio.Handle | None = None  # starts the next job, or a retry
        self._resync_timer: asyncio.Handle | None = None

    @property
    def state(self) -> State:
        return self._health.state

    @property
    def error(self) -> str:
        return self._health.error

    @property
    def trigger(self) -> str:
        """The kernel trigger that is driving the chip's LED, or ""."""
        return self._trigger if self.state == "ok" else ""

    @property
    def is_starting(self) -> bool:
        return self._health.is_starting

    @property
    def ready(self) -> bool:
        """Whether the chip accepts requests."""
        return self._health.state == "ok" and not self._is_stopped

    @property
    def is_left_dark(self) -> bool:
        """Whether the chip is in fault but known to be dark, so that a request for dark is met."""
        return self._health.is_left_dark and not self._is_stopped

    @property
    def left_driven(self) -> bool:
        """Whether, after `stop`, the chip is still lit or its GPIO lines are still claimed."""
        return self._driver.left_driven

    def is_behind(self, index: int) -> bool:
        """Tells whether a working chip has yet to show what is wanted for this LED."""
        return self.ready and self._wanted[index] != self.shown[index]

    def lit_channels(self) -> list[str]:
        """Returns the channels that carry current, on a chip whose one LED is a colour LED."""
        return self._driver.lit_channels(self.spec.leds[0], self.shown[0])

    def require_ok(self) -> None:
        if not self.ready:
            raise self._unavailable()

    def start(self) -> asyncio.Future[None]:
        """Starts the chip. The future is done after the first try, even if that failed."""
        first_try = self._loop.create_future()
        self._waiters.append(lambda _: first_try.set_result(None))
        self._send()
        self._start_checks(ticks(self._now_ns, CHECK_INTERVAL_NS))
        return first_try

    def show(self, index: int, output: Output, waiter: Waiter | None = None) -> None:
        """Sets one LED's wanted output. A chip that is not ok shows it when it recovers.

        The waiter is called when this output or a newer one has been written, or cannot be.
        """
        self._wanted[index] = output
        if not self.ready:
            if waiter:
                waiter(self._unavailable())
        elif waiter:
            self._waiters.append(waiter)
            self._send_if_needed()
        elif len(self._wanted) == 1:
            self._send_if_needed()
        elif not self._timer and not self._is_busy:
            # Wait one turn of the loop, so that this chip's other LEDs can share the job.
            self._timer = self._loop.call_soon(self._send_if_needed)

    def resync(self, waiter: Waiter) -> None:
        """Resets the chip and programs it again, even if it is missing or in fault."""
        if self._is_stopped:
            raise self._unavailable()
        self.counters["resyncs"] += 1
        self._needs_reset = True
        self._waiters.append(waiter)
        self._send_if_needed()

    def check(self) -> None:
        """Checks the chip now, because something may be wrong. Any thread may call it."""
        self._start_checks([0])

    async def drain(self) -> None:
        """Stops taking requests, waits for the running job, and refuses the requests behind it."""
        self._is_stopped = True
        self._jobs.end_checks()
        self._cancel_timer()
        self._update_resync_timer()
        # There is no time limit, because the next driver must never share the lines with a job.
        if self._is_busy:
            self._drained = self._drained or asyncio.Event()
            await self._drained.wait()
        self._notify(self._take_waiters(), self._unavailable())

    async def stop(
        self, outputs: Sequence[Output] | None, *, release: bool = False, forget_count: bool = False
    ) -> None:
        """Writes `outputs` to the chip, and stops it.

        With None, nothing is written, so that the next driver can take the light over. With
        `release`, the lines are released at the end, even if they are what keeps the chip dark.
        With `forget_count`, the tracked state is erased, so that the next driver resets the chip.
        """
        await self._end_with(self._driver.stop(outputs, release, forget_count), outputs)

    async def hand_back(self, level_of: LevelOf) -> None:
        """Stops a kernel light. A kernel LED gets its original trigger back.

        A backlight is left at the level that `level_of` returns for its spec.
        """
        await self._end_with(self._driver.hand_back(level_of), None)

    async def _end_with(self, job: Job, outputs: Sequence[Output] | None) -> None:
        """Runs the chip's last job, which writes `outputs` unless they are None."""
        await self.drain()
        ended: asyncio.Future[Exception | None] = self._loop.create_future()
        self._start_job(job, ended.set_result)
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

    def _start_job(self, job: Job, done: Callable[[Exception | None], None]) -> None:
        """Starts a job on the worker. `done` is called on the event loop."""

        def hand_back(error: Exception | None) -> None:
            self._loop.call_soon_threadsafe(done, error)

        self._worker.start(job, hand_back)

    def _send_if_needed(self) -> None:
        """Starts a job if there is something to write, and otherwise answers the waiters.

        While a job is running it does nothing, because `_sent` calls it again.
        """
        if self._is_busy or self._is_stopped:
            return
        if self._needs_reset or self._needs_job or tuple(self._wanted) != self.shown:
            self._send()
        else:
            self._cancel_timer()
            for waiter in self._take_waiters():
                waiter(None)

    def _send(self) -> None:
        """Starts a job that writes the wanted outputs. It answers all who are waiting now."""
        self._cancel_timer()
        self._is_busy = True
        outputs, waiters = tuple(self._wanted), self._take_waiters()
        if self._resync_is_due and not any(output.trial for output in outputs):
            self.counters["resyncs"] += 1
            self._resync_is_due, self._needs_reset = False, True
        reset, self._needs_reset, self._needs_job = self._needs_reset, False, False
        self._start_job(
            self._jobs.show(outputs, reset), partial(self._sent, outputs, reset, waiters)
        )

    def _sent(
        self,
        outputs: tuple[Output, ...],
        reset: bool,
        waiters: list[Waiter],
        error: Exception | None,
    ) -> None:
        """Handles the end of a job that `_send` started.

        On success the chip becomes ok, the outputs count as shown, and the job's waiters are told.
        If more requests arrived during the job, the next job starts at once.
        """
        self._is_busy = False
        if self._drained:
            self._drained.set()
        if isinstance(error, ChangedError):
            self._waiters[:0] = waiters
            self._needs_reset |= reset
            self._catch_up(error)
            return
        if error:
            self._fail(error, waiters)
            return
        if self._health.is_contested:  # the write worked, but the pins will not stay that way
            self._notify(waiters + self._take_waiters(), self._unavailable())
            return
        if self.state != "ok" and self._driver.found_lit and outputs == self._dark:
            self._explain_darkening()
        self.shown, self._trigger = outputs, self._driver.trigger
        self._health.note_success()
        if self.spec.resync_s:
            self._update_resync_timer()
        self._notify(waiters, None)
        if self._waiters or self._needs_reset or self._needs_job or tuple(self._wanted) != outputs:
            self._send_if_needed()
        elif self._resync_is_due:
            self._resync_when_possible()

    def _catch_up(self, change: ChangedError) -> None:
        """Tells the listener what the driver has found, and sends the outputs that result."""
        self._needs_job = True
        if self.spec != self._driver.spec:
            self.spec = self._driver.spec
            self._listener.levels_changed(self)
        if change.set_level is not None and not self._is_stopped:
            self._listener.set_from_outside(self, change.set_level)
        self._send_if_needed()

    def _explain_darkening(self) -> None:
        if not any(led.brightness.amount for led in self.spec.leds):
            log.warning(
                "chip %s was lit, and is now dark as it is set; for light from the first start, "
                'add brightness = "50%%" to its table',
                self.spec.name,
            )

    def _start_checks(self, waits_ns: Iterable[int]) -> None:
        """Has the worker check the chip after each of these waits. `_checked` gets the result."""
        health = self._health

        def is_wanted() -> bool:  # a chip that has failed otherwise is retried by a timer instead
            return health.state == "ok" or health.is_contested

        def report(error: Exception | None) -> None:
            if error or health.is_contested:  # a healthy chip does not wake the event loop
                self._loop.call_soon_threadsafe(self._checked, error)

        self._worker.start(self._jobs.check(waits_ns, is_wanted, report), ignore)

    def _checked(self, error: Exception | None) -> None:
        """Handles a check that failed, or any check of a contested chip.

        A pin that was moved is repaired by a reset. Any other error puts the chip in fault or makes
        it missing. A contested chip, which is one whose pins something else keeps moving, is
        programmed again once they have stayed right.
        """
        if self._is_stopped:
            return
        if isinstance(error, ChangedError):
            self._catch_up(error)
        elif isinstance(error, DisturbedError):
            self._count_repair(error)
            self._needs_reset = True
            self._send_if_needed()
        elif self._is_busy:
            return  # the running job will give a newer result
        elif error and (self.state == "ok" or self._health.is_contested):
            self._fail(error, [])
        elif not error and self._health.end_contest_if_undisturbed():
            self._send()

    def _count_repair(self, error: DisturbedError) -> None:
        """Counts the repair of a moved pin. Too many repairs put the chip in fault."""
        self.counters["repairs"] += 1
        if self._health.note_repair(error) or self._health.is_contested:
            self._fail(error, [])

    def _resync_when_possible(self) -> None:
        """Resets and programs the chip now, or with the first job after a trial or a failure."""
        self._resync_is_due = True
        if self.ready and not self._is_busy and not any(output.trial for output in self._wanted):
            self._send()

    def _update_resync_timer(self) -> None:
        """Keeps the timer of `resync_every` running for as long as the chip is lit."""
        is_wanted = self.ready and any(output.level for output in self.shown)
        if self._resync_timer and not is_wanted:
            self._resync_timer.cancel()
            self._resync_timer = None
        elif is_wanted and not self._resync_timer:
            self._resync_timer = self._loop.call_later(self.spec.resync_s, self._on_resync_timer)

    def _on_resync_timer(self) -> None:
        self._resync_timer = None
        self._resync_when_possible()

    def _fail(self, error: Exception, waiters: list[Waiter]) -> None:
        """Records a failure, refuses every waiting request, and schedules a retry."""
        self.shown = self._dark
        self._health.note_failure(error)
        self._notify(waiters + self._take_waiters(), self._unavailable())
        self._cancel_timer()
        # A chip that another program keeps disturbing is retried by the periodic check instead.
        if not self._is_stopped and not self._health.is_contested:
            delay_s = self._health.retry_delay_s(may_flash=any(self.counters.values()))
            self._timer = self._loop.call_later(delay_s, self._send)

    def _unavailable(self) -> UnavailableError:
        if self._is_stopped:
            return BusyError(f"chip {self.spec.name} is being stopped; {TRY_AGAIN}")
        return self._health.refusal()

    def _take_waiters(self) -> list[Waiter]:
        waiters, self._waiters = self._waiters, []
        return waiters

    def _notify(self, waiters: list[Waiter], error: UnavailableError | None) -> None:
        for waiter in waiters:
            waiter(error)
        self._listener.job_done(self)

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
