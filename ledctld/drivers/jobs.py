"""Builds the jobs that run one chip's driver. All of this runs on the chip's worker."""

from collections.abc import Callable, Iterable, Sequence

from ledctld.drivers.base import Driver, Output
from ledctld.vocabulary.errors import DisturbedError
from ledctld.wires.api import Job

_POLL_NS = 1_000_000
_LEAST_SUSPEND_NS = 20_000_000


class Jobs:
    """Makes the jobs that show, check and stop. Its callbacks are called on the worker."""

    def __init__(
        self,
        driver: Driver,
        on_moved: Callable[[DisturbedError], object],
        on_suspend: Callable[[], object],
    ) -> None:
        self._driver, self._on_moved, self._on_suspend = driver, on_moved, on_suspend
        self.on_check: list[Callable[[], None]] = []  # called at each check, however it goes
        self.is_stopped = False
        self.left_driven = True  # after `stop`: it is still lit, or its lines are still held
        self._is_showing = self._has_failed = self._is_disturbed = False
        self._suspended_ns = driver.wires.suspended_ns()

    def show(self, outputs: Sequence[Output], reset: bool) -> Job:
        """Shows the outputs. Raises DisturbedError if a pin is still wrong after its repair."""
        driver = self._driver
        self._is_showing = True
        try:
            if not self._is_disturbed and (self._has_failed or driver.checks_lines_before_each_job):
                try:
                    driver.check_lines()
                except DisturbedError as error:
                    self._is_disturbed = True
                    self._on_moved(error)
            if reset or self._is_disturbed:
                yield from driver.reset()
            yield from driver.show(outputs)
            driver.learn_lines()
            if self._is_disturbed:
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
        """Checks the chip after each wait, between other jobs."""
        for wait_ns in waits_ns:
            yield wait_ns
            while self._is_showing:
                yield _POLL_NS
            if self.is_stopped:
                return
            for listener in self.on_check:
                listener()
            suspended_ns = self._driver.wires.suspended_ns()
            if suspended_ns - self._suspended_ns > _LEAST_SUSPEND_NS:
                self._suspended_ns = suspended_ns
                self._on_suspend()
            elif is_wanted():
                try:
                    self._driver.check()
                except Exception as error:
                    self._note_failure(error)
                    report(error)
                else:
                    report(None)

    def stop(self, outputs: Sequence[Output] | None, release: bool, forget_count: bool) -> Job:
        """Runs the chip's last job. `Chip.stop` describes the arguments."""
        driver = self._driver
        try:
            if forget_count:
                driver.lines.store_tracked_state(None)
            if outputs is None:
                yield from driver.pause()
                return
            try:
                driver.check_lines()
            except DisturbedError:
                yield from driver.reset()
            if any(output.level for output in outputs):
                yield from driver.show(outputs)
                driver.check()  # the last chance, and `show` may have sent nothing
                yield from driver.pause()
            else:
                yield from driver.power_down()
                self.left_driven = driver.holds_lines
        finally:
            if release:
                driver.release()

    def _note_failure(self, error: Exception) -> None:
        self._has_failed = True
        if isinstance(error, DisturbedError):
            self._is_disturbed = True
        else:
            self._driver.recover()
