"""Runs software PWM on a thread, which stays in a C loop until the lines become steady."""

import threading
import time
from array import array
from collections.abc import Callable, Sequence

from ledctld.wires import _pulse
from ledctld.wires.api import Job, Phase, Route
from ledctld.wires.edge_log import EdgeLog
from ledctld.wires.threads import PWM_PRIORITY, set_up_thread

_SLACK_NS = 200_000
# The words of `struct control` in _pulse.c.
_ORDER, _DONE, _START_NS, _SCHEDULES, _SCHEDULE_WORDS = 0, 1, 2, 3, 8


def _pack(route: Route) -> int:
    """Packs a Route for _pulse.c: three writes, each with one bit for up to four lines.

    A shorter route repeats its last write.
    """
    first, second, third, *_ = *route, route[-1], route[-1]
    return first | second << 4 | third << 8


class SoftPwm:
    """Starts the thread, and passes it each new schedule of phases through shared memory."""

    def __init__(
        self,
        fd: int,
        posted: bool,
        log: EdgeLog,
        mask: int,
        period_ns: int,
        on_failure: Callable[[], None],
    ) -> None:
        self._on_failure = on_failure
        self.error: OSError | None = None
        self._period_ns = period_ns
        self._control = array("I", [0] * (_SCHEDULES + 2 * _SCHEDULE_WORDS))
        self._last_bits = 0
        self._thread = threading.Thread(target=self._run, args=(fd, posted, log, mask), daemon=True)

    def set(self, phases: Sequence[Phase]) -> Job:
        """Gives the PWM thread a new waveform, and starts the thread if necessary.

        The phases are the parts of one period, each with the lines' bits and its length. The job
        ends when the thread has begun to use them, at the start of its next period. A single phase
        leaves the lines steady, and ends the thread.
        """
        order = self._order(phases)
        if self._thread.ident is None:
            self._thread.start()
        while self._control[_DONE] != order:
            if self.error:
                raise self.error
            since_ns = (time.monotonic_ns() - self._control[_START_NS]) % (1 << 32)
            yield max(self._period_ns - since_ns, 0) + _SLACK_NS
        if len(phases) == 1:
            self._thread.join()

    def halt(self) -> None:
        """Stops with the lines as in the last phase, the darkest. Blocks for up to a period."""
        self._order([Phase((self._last_bits,), self._period_ns)])
        self._thread.join()

    def _order(self, phases: Sequence[Phase]) -> int:
        """Hands a schedule to the thread, and returns the number that it will acknowledge.

        There are two buffers, chosen by whether the number is odd, so that the thread never reads
        one that is half written.
        """
        order = self._control[_ORDER] % 254 + 1
        words = [word for route, length_ns in phases for word in (_pack(route), length_ns)]
        for n, word in enumerate(words + [0] * (_SCHEDULE_WORDS - len(words))):
            self._control[_SCHEDULES + order % 2 * _SCHEDULE_WORDS + n] = word
        self._control[_ORDER], self._last_bits = order, phases[-1].route[-1]
        return order

    def _run(self, fd: int, posted: bool, log: EdgeLog, mask: int) -> None:
        set_up_thread("pulse-pwm", PWM_PRIORITY)
        try:
            _pulse.pwm(fd, posted, log.words, mask, self._period_ns, self._control)
        except OSError as error:
            self.error = error
            self._on_failure()
