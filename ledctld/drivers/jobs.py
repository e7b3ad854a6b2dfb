"""Wraps one chip's driver in the jobs that its worker thread runs.

This code may run on the real-time thread, so it only drives and checks pins. Everything that it
finds is handed to the event loop.
"""

from collections.abc import Callable, Iterable, Sequence

from ledctld.drivers.base import ChangedError, Driver, Output
from ledctld.vocabulary.errors import DisturbedError
from ledctld.wires.api import Job

_POLL_NS = 1_000_000
_LEAST_SUSPEND_NS = 20_000_000


class Jobs:
    """Makes the jobs that show outputs and check the chip."""

    def __init__(
        self,
        driver: Driver,
        on_disturbed: Callable[[DisturbedError], object],
        on_resumed: Callable[[], object],
    ) -> None:
        """Both callbacks are called on the worker.

        `on_disturbed` is called when `show` finds that a pin was moved, and is about to repair it.
        `on_resumed` is called after a system suspend, in which the chip may have lost power.
        """
        self._driver, self._on_disturbed, self._on_resumed = driver, on_disturbed, on_resumed
        self._is_showing = self._has_failed = self._is_disturbed = self._checks_have_ended = False
        self._is_open = False
        self._suspended_ns = driver.wires.suspended_ns()

    def show(self, outputs: Sequence[Output], reset: bool) -> Job:
        """Writes the outputs to the chip. With `reset`, the chip is reset first.

        If this finds that something else has changed one of the chip's GPIO lines or PWM outputs,
        it makes one repair, by resetting the chip and writing the outputs. If a pin is still wrong
        after that repair, it raises DisturbedError. If opening the device changes the driver's
        spec, it writes nothing and raises ChangedError, since the outputs are for the old levels.
        """
        driver = self._driver
        self._is_showing = True
        try:
            if not self._is_open:
                spec = driver.spec
                yield from driver.open()
                self._is_open = True
                if driver.spec != spec:
                    raise ChangedError
            if not self._is_disturbed:
                try:
                    driver.check_before_job(self._has_failed)
                    if reset:
                        yield from driver.reset()
                    yield from driver.show(outputs)
                except DisturbedError as error:
                    self._is_disturbed = True
                    self._on_disturbed(error)
            if self._is_disturbed:
                yield from driver.reset()
                yield from driver.show(outputs)
                driver.check()
            self._has_failed = self._is_disturbed = False
        except Exception as error:
            self._note_failure(error)
            raise
        finally:
            self._is_showing = False

    def check(
        self,
        waits_ns: Iterable[int],
        is_wanted: Callable[[], bool],
        report: Callable[[Exception | None], None],
    ) -> Job:
        """After each wait, checks the chip if `is_wanted`, and passes the result to `report`.

        If the machine has been suspended meanwhile, it skips both, and calls `on_resumed`.
        """
        for wait_ns in waits_ns:
            yield wait_ns
            while self._is_showing:  # in the middle of a job, the pins are not at rest
                yield _POLL_NS
            if self._checks_have_ended:
                return
            suspended_ns = self._driver.wires.suspended_ns()
            if suspended_ns - self._suspended_ns > _LEAST_SUSPEND_NS:
                self._suspended_ns = suspended_ns
                self._on_resumed()
            elif is_wanted():
                try:
                    self._driver.check()
                except Exception as error:
                    self._note_failure(error)
                    report(error)
                else:
                    report(None)

    def end_checks(self) -> None:
        """Makes every check job end at its next turn. Any thread may call it."""
        self._checks_have_ended = True

    def _note_failure(self, error: Exception) -> None:
        if isinstance(error, ChangedError):
            return
        self._has_failed = True
        if isinstance(error, DisturbedError):
            self._is_disturbed = True
        else:
            self._is_open = False
            self._driver.recover()
