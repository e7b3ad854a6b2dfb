"""Drives a chip that steps through its currents by counting pulses, and cannot be read.

A step here is the chip's position in its sequence of currents: the number of pulses since it woke,
modulo the length of that sequence.

The driver tracks which step the chip is at. The tracked state is set to unknown before each pulse
train, and becomes known again only if every low in the train was measured to be short enough.
Otherwise the chip is shut down, which resets its count, and the train is sent again.
"""

from collections.abc import Generator, Sequence
from enum import Enum
from typing import NamedTuple

from ledctld.drivers.base import Output, Trial
from ledctld.drivers.line_driver import LineDriver
from ledctld.parts import cat3616, counting
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import CountedSpec
from ledctld.wires.api import Job, Lines, Train, Wires

# Enough for a machine so loaded that one train in three overruns.
TRIES = 16
_MIN_GAP_NS = 300
# Each wait starts after the pin has changed. These margins allow for a slow edge.
_SETUP_MARGIN_NS = 2_000
_SHUTDOWN_MARGIN_NS = 100_000


class NoCount(Enum):
    """The tracked states in which the chip has no known count.

    Each member's value is what `Lines.store_tracked_state` saves for it, for the next process.
    """

    UNKNOWN = None
    SHUT_DOWN = b""


Counts = tuple[int, ...]  # the step of each counter; a CAT3616 on three wires has two
TrackedState = Counts | NoCount


class _Timing(NamedTuple):
    setup_ns: int
    gap_ns: int  # from the end of one write to the start of the next
    pace_ns: int  # from the start of one write to the start of the next
    shutdown_ns: int
    last_low_ns: int = 0


class CountedDriver(LineDriver):
    """Sends timed pulse trains, and tracks the step that the chip is at."""

    spec: CountedSpec
    checks_lines_before_each_job = True

    def __init__(self, spec: CountedSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self.last_trial: dict[str, float] = {}
        self._part = spec.counting
        self._step_of_level = counting.pulses_to_level(self._part)
        self._enable = spec.mask("en_dim", "en")
        self._all = spec.mask(*spec.lines)
        # Each counter's line, and the index of its LED; None for a group that is left out.
        led_of_group = {led.group: index for index, led in enumerate(spec.leds)}
        self._counters = [
            (spec.mask(pin), led_of_group.get(group))
            for group, pin in cat3616.PULSE_PINS.items()
            if pin in spec.lines
        ] or [(self._enable, 0)]
        self._timing = self._timing_of(Trial(serial=0))
        self._tracked: TrackedState = NoCount.UNKNOWN
        self._trial: Trial | None = None  # the trial that set the chip's present count, if any

    def parameters(self) -> dict[str, float]:
        part = self._part
        return {
            "steps": len(part.steps),
            "levels": len(self._step_of_level) - 1,
            "wraps": part.wraps,
            "described": part.described,
            "groups": part.has_groups,
            "setup_us": part.setup_ns / 1e3,
            "pulse_us": self._timing.pace_ns / 1e3,
            "max_low_us": part.max_low_ns / 1e3,
            "shutdown_ms": part.shutdown_ns / 1e6,
        }

    def trial_limits(self) -> dict[str, float]:
        # A low measures slightly longer than requested, so leave 1 us to spare.
        part, max_low_us = self._part, self._part.max_low_ns / 1e3 - 1
        return {
            "reset": 1,
            "laps": limits.LAPS if part.wraps else 0,
            "shutdown_ms": limits.SHUTDOWN_MS,
            "setup_us": limits.SETUP_US,
            "last_low_us": max_low_us,
            # Wider than a configured train may be, since a trial is rare and asked for.
            "pulse_us": min(max_low_us, 4 * limits.TRAIN_US / len(part.steps)),
        }

    def adopt(self, lines: Lines) -> None:
        """Takes over the tracked state that the previous driver stored, if the lines match it."""
        stored = lines.load_tracked_state()
        self.found_lit = stored is None and bool(lines.read() & self._enable)
        idle = self._all if stored else self._all ^ self._enable
        # A state from the previous process is valid only if the lines have not changed since.
        if lines.read() != idle:
            stored = None
        self._tracked = tuple(stored) if stored else NoCount(stored)

    def drive(self, outputs: Sequence[Output]) -> Job:
        """Counts the chip to the requested levels, with up to TRIES attempts.

        After the last failed attempt the chip is shut down, because dark is the only state that is
        then certain.
        """
        lines = self.lines
        timing, laps = self._timing, 0
        trial = next((output.trial for output in outputs if output.trial), None)
        if trial != self._trial:
            timing, laps = yield from self._change_trial(lines, trial)
        levels = [0 if led is None else outputs[led].level for _, led in self._counters]
        target = tuple(self._step_of_level[level] for level in levels)
        if not any(levels):
            if self._tracked != NoCount.SHUT_DOWN:
                yield from self._shut_down(lines, timing)
            return
        for _ in range(TRIES):
            if self._needs_reset(target):
                yield from self._shut_down(lines, timing)
            if self._count_to(lines, target, timing) and (
                yield from self._lap(lines, laps, timing)
            ):
                return
            self.counters["overruns"] += 1
        yield from self._shut_down(lines, timing)
        raise WireError(
            f"{TRIES} pulse trains in a row had a low of over {self._part.max_low_ns // 1000} us, "
            "so the chip is held dark; it needs a fast GPIO line (no I2C or USB expander) and "
            "real-time priority: see `ledctl doctor`"
        )

    def reset(self) -> Job:
        self._track(self.lines, NoCount.UNKNOWN)
        self.lines.restore(self._all ^ self._enable)
        yield from self._shut_down(self.lines, self._timing)

    def resting_lines(self) -> tuple[int, int]:
        if self._tracked is NoCount.UNKNOWN:
            return 0, 0
        return (
            self._all,
            self._all ^ self._enable if self._tracked is NoCount.SHUT_DOWN else self._all,
        )

    def _timing_of(self, trial: Trial) -> _Timing:
        """Returns the timing, with margins. Times that the trial sets replace the part's."""
        part = self._part
        width_ns = trial.pulse_ns or max(round(self.spec.pulse_us * 1000), part.min_pulse_ns)
        # An edge can occur at any moment during its ioctl. Wider pulses are set for slow hardware,
        # so they wait the full width between ioctls, which guarantees that width on the pin.
        gap_ns = width_ns if width_ns > 1000 else max(part.min_pulse_ns, _MIN_GAP_NS)
        return _Timing(
            (trial.setup_ns or max(part.setup_ns, gap_ns)) + _SETUP_MARGIN_NS,
            gap_ns,
            width_ns,
            (trial.shutdown_ns or part.shutdown_ns) + _SHUTDOWN_MARGIN_NS,
            trial.last_low_ns,
        )

    def _change_trial(
        self, lines: Lines, trial: Trial | None
    ) -> Generator[int, None, tuple[_Timing, int]]:
        """Starts a trial of `ledctl verify` or, for None, ends the last one.

        Returns the timing for the next train, and how many extra laps of the ring to send after it.
        A trial asks for laps to test that the chip wraps, and to reveal a pulse that is rarely
        lost.

        A trial may have made the chip miscount, and the configured shutdown time may be the very
        figure that is wrong. So the return to normal operation uses the longest shutdown allowed.
        """
        self._trial = trial
        self.last_trial.clear()
        timing = self._timing_of(
            trial or Trial(serial=0, shutdown_ns=limits.SHUTDOWN_MS * 1_000_000)
        )
        if not trial or trial.reset:
            yield from self._shut_down(lines, timing)
        return (timing, trial.laps) if trial else (self._timing, 0)

    def _needs_reset(self, target: Counts) -> bool:
        """Tells whether the chip must be shut down before counting to the target.

        A shutdown shows as a blink, so a part that wraps goes round its ring of steps instead.
        """
        if isinstance(self._tracked, NoCount):
            return self._tracked == NoCount.UNKNOWN
        return not self._part.wraps and target < self._tracked

    def _shut_down(self, lines: Lines, timing: _Timing) -> Job:
        self._track(lines, NoCount.UNKNOWN)
        lines.write(self._enable, 0)
        if pulse_lines := self._all ^ self._enable:
            lines.write(pulse_lines, pulse_lines)  # ENM and ENS idle high
        yield timing.shutdown_ns
        if self._trial:
            self.last_trial["shutdown_ms"] = timing.shutdown_ns / 1e6
        self._track(lines, NoCount.SHUT_DOWN)

    def _count_to(self, lines: Lines, target: Counts, timing: _Timing) -> bool:
        """Wakes the chip if necessary, and pulses each counter to its target step.

        Returns False if a low lasted too long. The tracked state is then unknown.
        """
        if isinstance(self._tracked, NoCount):
            counts, wake = (0,) * len(target), True
        else:
            counts, wake = self._tracked, False
        self._track(lines, NoCount.UNKNOWN)
        for (mask, _), count, wanted in zip(self._counters, counts, target, strict=True):
            pulses = (wanted - count) % len(self._part.steps)
            if (pulses or wake) and not self._send(lines, mask, pulses, timing, wake=wake):
                return False
            wake = False
        self._track(lines, target)
        return True

    def _lap(self, lines: Lines, laps: int, timing: _Timing) -> Generator[int, None, bool]:
        """Sends whole laps of the ring for a trial. Returns False if a low lasted too long.

        A chip that counts correctly ends each lap at the level at which it began.
        """
        for _ in range(laps):
            yield 1_000_000  # let the other chips on this thread run
            state = self._tracked
            self._track(lines, NoCount.UNKNOWN)
            for mask, _ in self._counters:
                if not self._send(lines, mask, len(self._part.steps), timing):
                    return False
            self._track(lines, state)
        return True

    def _send(
        self, lines: Lines, mask: int, pulses: int, timing: _Timing, *, wake: bool = False
    ) -> bool:
        """Sends one train on the line in `mask`. Returns False if a low lasted too long.

        With `wake`, the train first raises the enable line and waits for the set-up time. If a
        trial sets the width of the last pulse, that pulse is sent as a second train.
        """
        if pulses and (width_ns := timing.last_low_ns):
            usual = timing._replace(last_low_ns=0)
            long = usual._replace(gap_ns=width_ns, pace_ns=width_ns)
            return self._send(lines, mask, pulses - 1, usual, wake=wake) and self._send(
                lines, mask, 1, long
            )
        setup_ns, max_low_ns = timing.setup_ns if wake else 0, self._part.max_low_ns
        low_ns = lines.send(
            Train(mask, pulses, self._enable, setup_ns, timing.gap_ns, timing.pace_ns, max_low_ns)
        )
        self.counters["trains"] += 1
        self.counters["max_low_ns"] = max(self.counters["max_low_ns"], low_ns)
        if self._trial:
            if wake:
                self.last_trial["setup_us"] = setup_ns / 1e3
            self.last_trial["pulses"] = self.last_trial.get("pulses", 0) + pulses
            self.last_trial["longest_low_us"] = max(
                self.last_trial.get("longest_low_us", 0), low_ns / 1e3
            )
        return low_ns <= max_low_ns

    def _track(self, lines: Lines, state: TrackedState) -> None:
        """Sets the tracked state, and stores it for the process that takes over after a restart."""
        self._tracked = state
        if self._trial:
            # The next process must not trust a count made by a trial.
            lines.store_tracked_state(None)
        else:
            lines.store_tracked_state(state.value if isinstance(state, NoCount) else bytes(state))
