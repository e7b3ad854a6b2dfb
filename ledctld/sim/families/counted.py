"""Simulates the chips that count pulses, from the edges on their pins."""

from collections.abc import Callable, Sequence

from ledctld.sim.model import Model, Pins
from ledctld.vocabulary.spec import CountedPart, CountedSpec


def make_model(spec: CountedSpec) -> Model:
    """Builds the model. Three parts have their own, written directly from their datasheets."""
    part = spec.counting
    match spec.part:
        case "CAT3643":
            return cat3643(spec.rset_ohms)
        case "CAT3647":
            return cat3647(spec.rset_ohms)
        case "CAT3616":
            return Cat3616()
    if part.has_groups:
        return Cat3616(part.setup_ns, part.min_pulse_ns, part.max_low_ns, part.shutdown_ns)
    return from_description(part, spec.rset_ohms)


class _Pulses:
    """Checks the timing of the pulses on one pin."""

    def __init__(self, low_min_ns: int, low_max_ns: int, shutdown_ns: int = 1_500_000) -> None:
        self.high = False
        self.since_ns = -(10**12)
        self._min_ns, self._max_ns = low_min_ns, low_max_ns
        self._shutdown_ns = shutdown_ns

    def edge(self, time_ns: int) -> bool:
        """Records an edge, and returns whether the phase before it had a valid pulse length."""
        lasted_ns = time_ns - self.since_ns
        self.high, self.since_ns = not self.high, time_ns
        return lasted_ns >= self._min_ns and (not self.high or lasted_ns <= self._max_ns)

    def shut_down(self, time_ns: int) -> bool:
        return not self.high and time_ns - self.since_ns >= self._shutdown_ns


class RisingEdgeDimmer(Model):
    """A one-pin chip that counts rising edges.

    After a pulse whose timing the datasheet leaves undefined, the model miscounts on purpose, so
    that tests notice it.
    """

    def __init__(
        self,
        current_ma: Callable[[int], float],
        setup_ns: int,
        pin: _Pulses,
        channels: Sequence[str] = ("LED1", "LED2", "LED3"),
    ) -> None:
        super().__init__()
        self._current_ma, self._setup_ns = current_ma, setup_ns
        self._pin, self._channels = pin, channels
        self._count = self._woke_ns = 0

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        if pins["en_dim"] == self._pin.high:
            return
        was_off, fell_ns = self._pin.shut_down(time_ns), self._pin.since_ns
        in_time = self._pin.edge(time_ns)
        if not self._pin.high:
            if not in_time:
                self.violations += 1
        elif was_off:
            self._count, self._woke_ns = 0, time_ns
        elif in_time and fell_ns - self._woke_ns >= self._setup_ns:
            self._count += 1
        else:
            self.violations += 1
            self._count += 3

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        current_ma = 0.0 if self._pin.shut_down(time_ns) else self._current_ma(self._count)
        return dict.fromkeys(self._channels, current_ma)


def cat3643(rset_ohms: float) -> Model:
    gains = (132, 66, 33, 16.5, 8.25, 4.125)
    return RisingEdgeDimmer(
        lambda count: gains[count % 6] * 600 / rset_ohms, 10_000, _Pulses(200, 100_000)
    )


def cat3647(rset_ohms: float) -> Model:
    return RisingEdgeDimmer(
        lambda count: 125 * 600 / rset_ohms * (31 - count % 32) / 31, 40_000, _Pulses(200, 100_000)
    )


def from_description(part: CountedPart, rset_ohms: float) -> Model:
    """Builds a model from a part's numbers, which are all that it shares with the driver."""
    full_ma = part.rset_gain * 600 / rset_ohms if part.rset_gain else part.limit_ma

    def current_ma(count: int) -> float:
        step = count % len(part.steps) if part.wraps else min(count, len(part.steps) - 1)
        return full_ma * part.steps[step] / max(part.steps)

    pin = _Pulses(part.min_pulse_ns, part.max_low_ns, part.shutdown_ns)
    return RisingEdgeDimmer(current_ma, part.setup_ns, pin, part.channels)


class Cat3616(Model):
    """Models a CAT3616, whose two groups count falling edges."""

    def __init__(
        self,
        setup_ns: int = 10_000,
        min_pulse_ns: int = 300,
        max_low_ns: int = 200_000,
        shutdown_ns: int = 1_500_000,
    ) -> None:
        super().__init__()
        self._setup_ns = setup_ns
        self._enable = _Pulses(min_pulse_ns, max_low_ns, shutdown_ns)
        self._pins = {pin: _Pulses(min_pulse_ns, max_low_ns) for pin in ("enm", "ens")}
        self._counts = dict.fromkeys(self._pins, 0)
        self._fell_ns = dict.fromkeys(self._pins, -(10**12))
        self._woke_ns = 0

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        # In single-wire mode all three pins are joined. Short lows on EN do not shut the chip down.
        if list(pins) == ["en"]:
            pins = dict.fromkeys(("en", "enm", "ens"), pins["en"])
        was_off = self._enable.shut_down(time_ns)
        if pins["en"] != self._enable.high:
            in_time = self._enable.edge(time_ns)
            if was_off:
                self._counts, self._woke_ns = dict.fromkeys(self._pins, 0), time_ns
            elif not in_time:
                self._corrupt_count("enm", "ens")
        for name, pin in self._pins.items():
            if pins.get(name, True) == pin.high:
                continue
            in_time = pin.edge(time_ns)
            if was_off:
                continue
            too_fast = not pin.high and time_ns - self._fell_ns[name] < 1000  # over 1 MHz
            if not in_time or too_fast or time_ns - self._woke_ns < self._setup_ns:
                self._corrupt_count(name)
            elif not pin.high:
                self._counts[name] += 1
                self._fell_ns[name] = time_ns

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        awake = not self._enable.shut_down(time_ns)
        main, sub = (float(-count % 32) if awake else 0.0 for count in self._counts.values())
        return {f"MAIN{n}": main for n in (1, 2, 3, 4)} | {"SUB1": sub, "SUB2": sub}

    def _corrupt_count(self, *pins: str) -> None:
        self.violations += 1
        for pin in pins:
            self._counts[pin] += 3
