"""Drives a chip that counts pulses along its steps of current, and cannot be read.

The driver's model of it is unknown from before a train until every low in that train has been
measured in time.
"""

from collections.abc import Generator, Sequence
from enum import Enum
from typing import NamedTuple

from ledctld.drivers.base import Driver, Output, Trial
from ledctld.parts import cat3616, counting
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import CountedSpec
from ledctld.wires.api import Job, Lines, Train, Wires

# Enough for a machine so loaded that one train in three overruns.
TRIES = 16
_MIN_GAP_NS = 300
# A wait starts once the pin has moved. These allow for a slow edge.
_SETUP_MARGIN_NS = 2_000
_SHUTDOWN_MARGIN_NS = 100_000


class NoCount(Enum):
    """Names the states that have no count. Each value is its form in the hand-over."""

    UNKNOWN = None
    SHUT_DOWN = b""


Counts = tuple[int, ...]  # each counter's step
KnownState = Counts | NoCount


class _Timing(NamedTuple):
    setup_ns: int
    gap_ns: int
    pace_ns: int
    shutdown_ns: int
    last_low_ns: int = 0


class CountedDriver(Driver):
    """Sends timed pulse trains, and keeps a model of the step that the chip is at."""

    spec: CountedSpec
    checks_lines_before_each_job = True

    def __init__(self, spec: CountedSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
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
        self._model: KnownState = NoCount.UNKNOWN
        self._trial: Trial | None = None  # that brought the chip to where it is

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
        # A low is timed as longer than it was asked to be.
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
        stored = lines.load_tracked_state()
        self.found_lit = stored is None and bool(lines.read() & self._enable)
        idle = self._all if stored else self._all ^ self._enable
        # An inherited model counts only while the lines still rest where it left them.
        if lines.read() != idle:
            stored = None
        self._model = tuple(stored) if stored else NoCount(stored)

    def show(self, outputs: Sequence[Output]) -> Job:
        lines = self.lines
        timing, laps = self._timing, 0
        trial = next((output.trial for output in outputs if output.trial), None)
        if trial != self._trial:
            timing, laps = yield from self._change_trial(lines, trial)
        levels = [0 if led is None else outputs[led].level for _, led in self._counters]
        target = tuple(self._step_of_level[level] for level in levels)
        if not any(levels):
            if self._model != NoCount.SHUT_DOWN:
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
        self._set_model(self.lines, NoCount.UNKNOWN)
        self.lines.restore(self._all ^ self._enable)
        yield from self._shut_down(self.lines, self._timing)

    def resting_lines(self) -> tuple[int, int]:
        if self._model is NoCount.UNKNOWN:
            return 0, 0
        return (
            self._all,
            self._all ^ self._enable if self._model is NoCount.SHUT_DOWN else self._all,
        )

    def _timing_of(self, trial: Trial) -> _Timing:
        part = self._part
        width_ns = trial.pulse_ns or max(round(self.spec.pulse_us * 1000), part.min_pulse_ns)
        # Whoever widens the pulses needs that width on the wire, wherever in the ioctl the edge is.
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
        """Starts or ends a trial. The last ends with the longest reset: its count is unknown."""
        self._trial = trial
        self.last_trial.clear()
        timing = self._timing_of(
            trial or Trial(serial=0, shutdown_ns=limits.SHUTDOWN_MS * 1_000_000)
        )
        if not trial or trial.reset:
            yield from self._shut_down(lines, timing)
        return (timing, trial.laps) if trial else (self._timing, 0)

    def _needs_reset(self, target: Counts) -> bool:
        """Tells whether the target needs a reset. One blinks, so a wrap is used if possible."""
        if isinstance(self._model, NoCount):
            return self._model == NoCount.UNKNOWN
        return not self._part.wraps and target < self._model

    def _shut_down(self, lines: Lines, timing: _Timing) -> Job:
        self._set_model(lines, NoCount.UNKNOWN)
        lines.write(self._enable, 0)
        if pulse_lines := self._all ^ self._enable:
            lines.write(pulse_lines, pulse_lines)  # ENM and ENS idle high
        yield timing.shutdown_ns
        if self._trial:
            self.last_trial["shutdown_ms"] = timing.shutdown_ns / 1e6
        self._set_model(lines, NoCount.SHUT_DOWN)

    def _count_to(self, lines: Lines, target: Counts, timing: _Timing) -> bool:
        """Returns whether every low was in time."""
        if isinstance(self._model, NoCount):
            counts, wake = (0,) * len(target), True
        else:
            counts, wake = self._model, False
        self._set_model(lines, NoCount.UNKNOWN)
        for (mask, _), count, wanted in zip(self._counters, counts, target, strict=True):
            pulses = (wanted - count) % len(self._part.steps)
            if (pulses or wake) and not self._send(lines, mask, pulses, timing, wake=wake):
                return False
            wake = False
        self._set_model(lines, target)
        return True

    def _lap(self, lines: Lines, laps: int, timing: _Timing) -> Generator[int, None, bool]:
        for _ in range(laps):
            yield 1_000_000  # the other chips' turn
            model = self._model
            self._set_model(lines, NoCount.UNKNOWN)
            for mask, _ in self._counters:
                if not self._send(lines, mask, len(self._part.steps), timing):
                    return False
            self._set_model(lines, model)
        return True

    def _send(
        self, lines: Lines, mask: int, pulses: int, timing: _Timing, *, wake: bool = False
    ) -> bool:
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

    def _set_model(self, lines: Lines, model: KnownState) -> None:
        self._model = model
        if self._trial:
            lines.store_tracked_state(
                None
            )  # a successor must not trust where a trial has left the chip
        else:
            lines.store_tracked_state(model.value if isinstance(model, NoCount) else bytes(model))
