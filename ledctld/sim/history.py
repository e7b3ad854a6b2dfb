"""Records the currents at which the simulated LEDs settle, as decoded from their pins."""

from collections import defaultdict, deque
from collections.abc import Callable

from ledctld.sim.simulated_chip import SimulatedChip
from ledctld.wires.api import Job, Worker

_ENTRIES_KEPT = 10_000


class History:
    """The most recent (seconds, mA) entries of each LED, by the LED's name."""

    def __init__(self, now_ns: Callable[[], int]) -> None:
        self._now_ns = now_ns
        self.of_led = defaultdict[str, deque[tuple[float, float]]](
            lambda: deque(maxlen=_ENTRIES_KEPT)
        )

    def note(self, sim_chip: SimulatedChip) -> None:
        """Adds an entry for each of the chip's LEDs whose current has changed."""
        for led, current_ma in sim_chip.led_currents_ma().items():
            entries = self.of_led[led]
            if not entries or entries[-1][1] != current_ma:
                entries.append((self._now_ns() / 1e9, current_ma))


class RecordingWorker:
    """Wraps a worker, and records the chip's currents each time a job ends.

    Recording between jobs leaves out the levels that a chip passes through during a pulse train.
    """

    def __init__(self, worker: Worker, sim_chip: SimulatedChip, history: History) -> None:
        self._worker, self._sim_chip, self._history = worker, sim_chip, history
        self._has_worked = False

    def close(self) -> None:
        self._worker.close()

    def start(self, job: Job, done: Callable[[Exception | None], None]) -> None:
        def note_and_end(error: Exception | None) -> None:
            # A kernel light's first job only opens it. A real one would not start fully lit.
            self._has_worked |= not error
            if self._has_worked:
                self._history.note(self._sim_chip)
            done(error)

        self._worker.start(job, note_and_end)
