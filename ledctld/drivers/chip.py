"""Manages one chip from the event loop: what is wanted, what is shown, and its health.

One job is on the worker at a time. Requests that come meanwhile are merged into
the next, so the newest wins and nothing queues up.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from ledctld.drivers.base import DARK, Output
from ledctld.drivers.families import make_driver
from ledctld.vocabulary.errors import (
    TRY_AGAIN,
    BusyError,
    MissingError,
    UnavailableError,
    WireError,
)
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import Job, Wires, ignore, ticks

log = logging.getLogger(__name__)

# A try of a chip in fault may flash; one of a missing chip is free.
_RETRY_S: dict[str, Sequence[float]] = {"fault": (1, 2, 4, 5), "missing": (0.25, 0.5, 1, 2, 4, 5)}
# Early in a boot a device may be a moment away, or not yet given to our group.
_EARLY_BOOT_S, _EARLY_RETRY_S = 10, 0.1
CHECK_INTERVAL_NS = 4_000_000_000
_JOB_POLL_NS = 1_000_000

Health = Literal["ok", "missing", "fault"]
_STATE_TEXT = {"ok": "ok", "missing": "missing", "fault": "in fault"}
Waiter = Callable[[UnavailableError | None], None]


class Chip:
    """Sends the wanted outputs to a driver on its worker, and retries after a failure."""

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self.spec = spec
        self.state: Health = "missing"
        self.error = f"it has not answered yet; {TRY_AGAIN}"
        self.is_starting = True  # its first job has yet to end
        self._dark = (DARK,) * len(spec.leds)
        self.shown = self._dark
        self.wanted = list(self._dark)
        self.on_job_done: list[Callable[[], None]] = []  # called after each job
        self.on_health: Callable[[], None] = lambda: None  # `state` or `error` has changed
        self._loop = asyncio.get_running_loop()
        self._now_ns = wires.now_ns
        self._worker = wires.worker(spec)
        self._driver = make_driver(spec, wires, self._worker)
        self._driver.on_failure = self.check
        self.counters, self.parameters = self._driver.counters, self._driver.parameters
        self.last_trial, self.trial_limits = self._driver.last_trial, self._driver.trial_limits()
        self._busy = self._stopped = self._reset_wanted = False
        self._mid_job = False  # the worker's own view of `_busy`
        self._waiters: list[Waiter] = []
        self._timer: asyncio.Handle | None = None
        self._failures = 0
        self._early_until = self._loop.time() + _EARLY_BOOT_S
        self.left_driven = True  # after `stop`: it is still lit, or its lines are still held

    def start(self) -> asyncio.Future[None]:
        """Starts the chip. The future is done after the first try, however that went."""
        first_try = self._loop.create_future()
        self._waiters.append(lambda _: first_try.set_result(None))
        self._send()
        self._worker.start(self._health_checks(ticks(self._now_ns, CHECK_INTERVAL_NS)), ignore)
        return first_try

    @property
    def ready(self) -> bool:
        return self.state == "ok" and not self._stopped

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
        self._worker.start(self._health_checks([0]), ignore)

    async def drain(self) -> None:
        """Takes no more requests, lets the job under way end, and refuses those behind it."""
        self._stopped = True
        self._cancel_timer()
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
        self._start(self._last_job(outputs, release, forget_count), ended.set_result)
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

    def _last_job(self, outputs: Sequence[Output] | None, release: bool, forget_count: bool) -> Job:
        try:
            if forget_count:
                self._driver.lines.store_model(None)
            if outputs is None or any(output.level for output in outputs):
                if outputs is not None:
                    yield from self._driver.show(outputs)
                    self._driver.check()  # the last chance, and `show` may have sent nothing
                yield from self._driver.pause()
            else:
                yield from self._driver.power_down()
                self.left_driven = self._driver.holds_lines
        finally:
            if release:
                self._driver.release()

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
        reset, self._reset_wanted = self._reset_wanted, False

        def job() -> Job:
            self._mid_job = True
            try:
                if reset:
                    yield from self._driver.reset()
                yield from self._driver.show(outputs)
            except Exception:
                self._driver.recover()
                raise
            finally:
                self._mid_job = False

        self._start(job(), lambda error: self._sent(outputs, waiters, error))

    def _health_checks(self, waits_ns: Iterable[int]) -> Job:
        """Wakes the event loop only if something is wrong."""
        for wait_ns in waits_ns:
            yield wait_ns
            while self._mid_job:
                yield _JOB_POLL_NS
            if self._stopped:
                return
            if self.state == "ok":
                try:
                    self._driver.check()
                except Exception as error:
                    self._driver.recover()
                    self._loop.call_soon_threadsafe(self._check_failed, error)

    def _sent(
        self, outputs: tuple[Output, ...], waiters: list[Waiter], error: Exception | None
    ) -> None:
        self._busy = False
        if error:
            self._fail(error, waiters)
            return
        if self.state != "ok" and self._driver.found_lit and outputs == self._dark:
            self._explain_darkening()
        self.shown, self._failures, self._early_until = outputs, 0, 0
        self._set_health("ok", "")
        self._notify(waiters, None)
        if self._waiters or tuple(self.wanted) != outputs:
            self._send_if_needed()

    def _explain_darkening(self) -> None:
        if not any(led.brightness.amount for led in self.spec.leds):
            log.warning(
                "chip %s was lit, and is now dark as it is set; for light from the first start, "
                'add brightness = "50%%" to its table',
                self.spec.name,
            )

    def _check_failed(self, error: Exception) -> None:
        # A job that is already on its way will find out for itself.
        if self.state == "ok" and not self._busy and not self._stopped:
            self._fail(error, [])

    def _fail(self, error: Exception, waiters: list[Waiter]) -> None:
        self.shown = self._dark
        if isinstance(error, WireError):
            self._set_health("missing" if isinstance(error, MissingError) else "fault", str(error))
        else:
            text = f"internal error ({error!r}); please report it with the journal"
            if text != self.error:
                log.error("chip %s: internal error", self.spec.name, exc_info=error)
            self._set_health("fault", text)
        self._notify(waiters + self._take_waiters(), self._unavailable())
        self._cancel_timer()
        if not self._stopped:
            self._timer = self._loop.call_later(self._retry_delay_s(), self._send)
            self._failures += 1

    def _retry_delay_s(self) -> float:
        untouched = not any(self.counters.values())  # so trying again cannot flash
        if untouched and self._loop.time() < self._early_until:
            return _EARLY_RETRY_S
        delays_s = _RETRY_S[self.state]
        return delays_s[min(self._failures, len(delays_s) - 1)]

    def _set_health(self, state: Health, error: str) -> None:
        if (state, error) == (self.state, self.error):
            return
        if state == "ok":
            log.info("chip %s is ok", self.spec.name)
        elif state != self.state or not self._failures:
            log.error("chip %s is %s: %s", self.spec.name, _STATE_TEXT[state], error)
        self.state, self.error, self.is_starting = state, error, False
        self.on_health()

    def _unavailable(self) -> UnavailableError:
        if self._stopped:
            return BusyError(f"chip {self.spec.name} is being stopped; {TRY_AGAIN}")
        kind = BusyError if self.is_starting else UnavailableError
        return kind(f"chip {self.spec.name} is {_STATE_TEXT[self.state]}: {self.error}")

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
