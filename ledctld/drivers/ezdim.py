"""EZDim: the chip counts pulses round a ring of currents, and cannot be read.

The model is the ring position of each counter, or shutdown, or unknown. It is
unknown from before a train until every low in it has been measured in time.
"""

from collections.abc import Sequence

from ledctld.drivers.base import Driver, Output
from ledctld.parts import EZDIM, cat3616
from ledctld.parts.ezdim import SHUTDOWN_NS
from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import Job, Lines, Train, Wires

# Enough for a machine so loaded that one train in three overruns.
TRIES = 16
_MIN_GAP_NS = 300
# A wait starts once the pin has moved. These allow for a slow edge.
_SETUP_MARGIN_NS = 2_000
_SHUTDOWN_WAIT_NS = SHUTDOWN_NS + 100_000
_SHUTDOWN = b""


class EzDimDriver(Driver):
    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._part = EZDIM[spec.part]
        self._step_of_level = self._part.steps()
        self._enable = spec.mask("en_dim", "en")
        self._all = spec.mask(*spec.lines)
        # Each counter's line, and the index of its LED; None for a group that is left out.
        led_of_group = {led.group: index for index, led in enumerate(spec.leds)}
        self._counters = [
            (spec.mask(pin), led_of_group.get(group))
            for group, pin in cat3616.PULSE_PINS.items()
            if pin in spec.lines
        ] or [(self._enable, 0)]
        self._pace_ns = round(spec.pulse_us * 1000)
        # Whoever widens the pulses needs that width on the wire, wherever in the ioctl the edge is.
        self._gap_ns = self._pace_ns if spec.pulse_us > 1 else _MIN_GAP_NS
        self._model: bytes | None = None

    def adopt(self, lines: Lines) -> None:
        model = lines.recall()
        idle = self._all if model else self._all ^ self._enable
        # An inherited model counts only while the lines still rest where it left them.
        self._model = model if lines.read() == idle else None

    def show(self, outputs: Sequence[Output]) -> Job:
        lines = self.lines
        levels = [0 if led is None else outputs[led].level for _, led in self._counters]
        target = bytes([self._step_of_level[level] for level in levels])
        if not any(levels):
            if self._model != _SHUTDOWN:
                yield from self._shut_down(lines)
            return
        for _ in range(TRIES):
            if self._model is None:
                yield from self._shut_down(lines)
            if self._model == target or self._count_to(lines, target):
                return
            self.counters["overruns"] += 1
        yield from self._shut_down(lines)
        raise WireError(
            f"{TRIES} pulse trains in a row had a low of over {self._part.low_max_ns // 1000} us, "
            "so the chip is held dark; it needs a fast GPIO line (no I2C or USB expander) and "
            "real-time priority: see `ledctl doctor`"
        )

    def reset(self) -> Job:
        yield from self._shut_down(self.lines)

    def _shut_down(self, lines: Lines) -> Job:
        self._know(lines, None)
        lines.write(self._enable, 0)
        if pulse_lines := self._all ^ self._enable:
            lines.write(pulse_lines, pulse_lines)  # ENM and ENS idle high
        yield _SHUTDOWN_WAIT_NS
        self._know(lines, _SHUTDOWN)

    def _count_to(self, lines: Lines, target: bytes) -> bool:
        """Always forward round the ring: a reset would show as a blink."""
        part = self._part
        setup_ns = 0 if self._model else part.setup_ns + _SETUP_MARGIN_NS
        steps = self._model or bytes(len(target))
        self._know(lines, None)
        for (mask, _), step, wanted in zip(self._counters, steps, target, strict=True):
            pulses = (wanted - step) % len(part.ring)
            if not pulses and not setup_ns:
                continue
            low_ns = lines.send(
                Train(
                    mask,
                    pulses,
                    self._enable,
                    setup_ns,
                    self._gap_ns,
                    self._pace_ns,
                    part.low_max_ns,
                )
            )
            setup_ns = 0
            self.counters["trains"] += 1
            self.counters["max_low_ns"] = max(self.counters["max_low_ns"], low_ns)
            if low_ns > part.low_max_ns:
                return False
        self._know(lines, target)
        return True

    def _know(self, lines: Lines, model: bytes | None) -> None:
        self._model = model
        lines.remember(model)
