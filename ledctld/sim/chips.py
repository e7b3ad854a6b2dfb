"""The parts, as their pins see the world. Times are in ns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from math import exp, log

from ledctld.vocabulary.spec import CountedPart

Pins = Mapping[str, bool]


class Model(ABC):
    def __init__(self) -> None:
        self.violations = 0  # edges that broke the datasheet's timing

    @abstractmethod
    def set_pins(self, time_ns: int, pins: Pins) -> None:
        """The level of every input pin, after some of them changed together."""

    @abstractmethod
    def currents_ma(self, time_ns: int) -> dict[str, float]:
        """Through each LED pin."""


class _Pulses:
    """Times the pulses on one pin."""

    def __init__(self, low_min_ns: int, low_max_ns: int, shutdown_ns: int = 1_500_000) -> None:
        self.high = False
        self.since_ns = -(10**12)
        self._min_ns, self._max_ns = low_min_ns, low_max_ns
        self._shutdown_ns = shutdown_ns

    def edge(self, time_ns: int) -> bool:
        """Returns whether the phase that just ended was in time for a pulse."""
        lasted_ns = time_ns - self.since_ns
        self.high, self.since_ns = not self.high, time_ns
        return lasted_ns >= self._min_ns and (not self.high or lasted_ns <= self._max_ns)

    def shut_down(self, time_ns: int) -> bool:
        return not self.high and time_ns - self.since_ns >= self._shutdown_ns


class RisingEdgeDimmer(Model):
    """One pin. After a low of undefined length the count is garbage, on purpose."""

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
    """Only the figures are shared with the driver; the edges are decoded here."""
    full_ma = part.rset_gain * 600 / rset_ohms if part.rset_gain else part.limit_ma

    def current_ma(count: int) -> float:
        step = count % len(part.steps) if part.wraps else min(count, len(part.steps) - 1)
        return full_ma * part.steps[step] / max(part.steps)

    pin = _Pulses(part.min_pulse_ns, part.max_low_ns, part.shutdown_ns)
    return RisingEdgeDimmer(current_ma, part.setup_ns, pin, part.channels)


class Cat3616(Model):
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
        # Single-wire, EN falls with each pulse: the chip is awake until it has shut down.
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


class MeanMeter:
    """What an eye makes of a chip that may be modulated: the mean over its last period."""

    _STEADY_NS = 45_000_000  # two periods of the slowest PWM

    def __init__(self) -> None:
        self._phases: list[tuple[int, dict[str, float]]] = []

    def note(self, time_ns: int, currents_ma: dict[str, float]) -> None:
        if not self._phases or self._phases[-1][1] != currents_ma:
            self._phases = [*self._phases[-3:], (time_ns, currents_ma)]

    def read(self, time_ns: int) -> dict[str, float]:
        if len(self._phases) == 4:
            (start_ns, first), (_, second), (_, third), (end_ns, fourth) = self._phases
            repeats = first == third and second == fourth
            if repeats and time_ns - start_ns < self._STEADY_NS:
                share = (end_ns - self._phases[2][0]) / max(end_ns - self._phases[1][0], 1)
                return {pin: third[pin] * share + second[pin] * (1 - share) for pin in third}
        return self._phases[-1][1]


class PlainLed(Model):
    def __init__(self, full_ma: float, active_low: bool) -> None:
        super().__init__()
        self._full_ma, self._active_low = full_ma, active_low
        self._meter = MeanMeter()

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        self._meter.note(time_ns, {"LED1": self._full_ma * (pins["pin"] != self._active_low)})

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        return self._meter.read(time_ns)


class Cat3604a(Model):
    # By CTR2, CTR1, CTR0.
    _SELECTION = (
        (((1,), (2,)), ((3,), (4,))),
        (((1, 2), (1, 2, 3)), ((1, 2, 3, 4), ())),
    )
    _TABLE_5 = ((649, 1), (287, 2), (102, 5), (49.9, 10), (32.4, 15), (23.7, 20), (15.4, 30))

    def __init__(self, rset_ohms: float, switch_ohms: float) -> None:
        super().__init__()
        both_ohms = 1 / (1 / rset_ohms + 1 / switch_ohms) if switch_ohms else rset_ohms
        self._set_ma = self._lookup(rset_ohms / 1000), self._lookup(both_ohms / 1000)
        self._meter = MeanMeter()

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        lit = self._SELECTION[pins["ctr2"]][pins["ctr1"]][pins["ctr0"]] if pins["en"] else ()
        current_ma = self._set_ma[pins.get("rset_switch", False)]
        self._meter.note(
            time_ns, {f"LED{n}": current_ma if n in lit else 0.0 for n in (1, 2, 3, 4)}
        )

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        return self._meter.read(time_ns)

    def _lookup(self, kilohms: float) -> float:
        row = next((n for n in range(1, 7) if self._TABLE_5[n][0] <= kilohms), 6)
        (r0, i0), (r1, i1) = self._TABLE_5[row - 1 : row + 1]
        return i0 * exp(log(i1 / i0) / log(r1 / r0) * log(kilohms / r0))


class Cat3626(Model):
    """Where the datasheet is silent it is unkind: forgetful while EN is low, and deaf until
    1 ms after it rises."""

    _PINS = ("LEDA1", "LEDA2", "LEDB1", "LEDB2", "LEDC1", "LEDC2")

    def __init__(self) -> None:
        super().__init__()
        self.wake_ns = 1_000_000
        self._enabled = False
        self._woke_ns = 0
        self._meter = MeanMeter()
        self.lose_registers(0)

    def set_pins(self, time_ns: int, pins: Pins) -> None:
        if not self._enabled:
            self._woke_ns = time_ns
        self._enabled = pins.get("en", True)
        if not self._enabled:
            self.lose_registers(time_ns)

    def lose_registers(self, time_ns: int) -> None:
        self._registers = [0, 0, 0, 0]
        self._note(time_ns)

    def acknowledges(self, time_ns: int, address: int) -> bool:
        return self._enabled and time_ns - self._woke_ns >= self.wake_ns and address == 0x66

    def read(self, register: int) -> int:
        return self._registers[register & 3] | 0xC0

    def write(self, time_ns: int, register: int, value: int) -> None:
        self._registers[register & 3] = value & 0x3F
        self._note(time_ns)

    def currents_ma(self, time_ns: int) -> dict[str, float]:
        return self._meter.read(time_ns)

    def _note(self, time_ns: int) -> None:
        *codes, switches = self._registers
        self._meter.note(
            time_ns,
            {
                pin: (codes[n // 2] + 1) / 2 if switches >> n & 1 else 0.0
                for n, pin in enumerate(self._PINS)
            },
        )
