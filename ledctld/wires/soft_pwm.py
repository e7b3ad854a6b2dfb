"""Runs software PWM on a thread, which stays in C while the duty is neither 0 nor full."""

import threading
import time
from array import array
from collections.abc import Callable

from ledctld.wires import _pulse
from ledctld.wires.api import Job, Route
from ledctld.wires.edge_log import EdgeLog
from ledctld.wires.threads import PWM_PRIORITY, set_up_thread

_SLACK_NS = 200_000


def _pack(route: Route) -> int:
    first, second, third, *_ = *route, route[-1], route[-1]
    return first | second << 4 | third << 8


class SoftPwm:
    """Starts the thread, and passes it each new duty through shared memory."""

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
        self._control = array("I", [0] * 5)  # as run_pwm in _pulse.c describes
        self._thread = threading.Thread(target=self._run, args=(fd, posted, log, mask), daemon=True)

    def set(self, on: Route, off: Route, on_ns: int) -> Job:
        """Ends when the wires carry this duty: at the start of the next period."""
        order = self._order(_pack(on) | _pack(off) << 12, on_ns)
        if self._thread.ident is None:
            self._thread.start()
        while self._control[1] != order:
            if self.error:
                raise self.error
            # The low 32 bits of the clock, which is all that a 32-bit machine can share at once.
            since_ns = (time.monotonic_ns() - self._control[2]) % (1 << 32)
            yield max(self._period_ns - since_ns, 0) + _SLACK_NS
        if on_ns in (0, self._period_ns):
            self._thread.join()

    def halt(self) -> None:
        """Rests in the dark phase. Blocks for a period at most."""
        self._order(self._control[0] & 0xFFFFFF, on_ns=0)
        self._thread.join()

    def _order(self, routes: int, on_ns: int) -> int:
        serial = (self._control[0] >> 24) % 254 + 1
        self._control[3 + serial % 2] = on_ns
        order = self._control[0] = routes | serial << 24
        return order

    def _run(self, fd: int, posted: bool, log: EdgeLog, mask: int) -> None:
        set_up_thread("pulse-pwm", PWM_PRIORITY)
        try:
            _pulse.pwm(fd, posted, log.words, mask, self._period_ns, self._control)
        except OSError as error:
            self.error = error
            self._on_failure()
