"""Decodes the wire log into currents, from the datasheets alone. It imports nothing of ledctld."""

import itertools
import time

from support.boards import CHANNEL_SETS, LEVELS

SHUTDOWN_NS = 1_500_000
LONG_AGO = -(10**12)


class Counter:
    """One EZDim counter. `count` is None after a low of undefined length, until a shutdown."""

    def __init__(self, enable, pulse, low_max_ns, setup_ns, current_ma, counts_falls):
        self.enable, self.pulse = 1 << enable, 1 << pulse
        self._low_max_ns, self._setup_ns, self._current_ma = low_max_ns, setup_ns, current_ma
        self._counts_falls = counts_falls
        self.min_ns, self.shutdown_ns = 300 if counts_falls else 200, SHUTDOWN_NS
        self._bits = self.count = self._woke_ns = 0
        self._enable_ns = self._pulse_ns = self._fell_ns = LONG_AGO
        self.violations = []
        self.wakes = 0
        self.deaf_below_ns = 0  # behind a slow level shifter, it misses shorter lows
        self.rests = []  # (the time of a train's last edge, the current that it left)

    def feed(self, ns, bits):
        changed, was_off = bits ^ self._bits, self._off(ns)
        self._bits = bits
        if changed & self.enable:
            if was_off:
                self.count, self._woke_ns = 0, ns
                self.wakes += 1
            elif bits & self.enable and self.enable != self.pulse:
                self._violate(ns, "EN was low for less than 1.5 ms")
            self._enable_ns = ns
        if changed & self.pulse:
            if not was_off:
                self._pulse_edge(ns, bool(bits & self.pulse))
            self._pulse_ns = ns
        if changed & (self.enable | self.pulse):
            if self.rests and ns - self.rests[-1][0] < 60_000:
                self.rests.pop()
            self.rests.append((ns, self._lit_ma() if bits & self.enable else 0))

    def current_ma(self):
        return 0 if self._off(time.monotonic_ns()) else self._lit_ma()

    def _lit_ma(self):
        return None if self.count is None else self._current_ma(self.count)

    def _off(self, ns):
        return not self._bits & self.enable and ns - self._enable_ns >= self.shutdown_ns

    def _pulse_edge(self, ns, rising):
        lasted_ns = ns - self._pulse_ns
        if lasted_ns < self.min_ns or (rising and lasted_ns > self._low_max_ns):
            self._violate(ns, f"a {'low' if rising else 'high'} of {lasted_ns} ns")
        if not rising:
            if ns - self._woke_ns < self._setup_ns:
                self._violate(ns, "a pulse too soon after waking")
            if self._counts_falls and ns - self._fell_ns < 1000:
                self._violate(ns, "pulses faster than 1 MHz")
            self._fell_ns = ns
        if (
            rising != self._counts_falls
            and self.count is not None
            and lasted_ns >= self.deaf_below_ns
        ):
            self.count += 1

    def _violate(self, ns, what):
        self.violations.append((ns, what))
        self.count = None


def cat3643(line):
    return Counter(line, line, 100_000, 10_000, lambda n: LEVELS["panel"][6 - n % 6], False)


def cat3647(line):
    return Counter(line, line, 100_000, 40_000, lambda n: LEVELS["meter"][31 - n % 32], False)


def cat3616(enable, pulse):
    return Counter(enable, pulse, 200_000, 10_000, lambda n: (32 - n) % 32, True)


def one_pin(line, currents_ma, setup_us, min_us, max_low_us, shutdown_ms, wraps=True):
    def current_ma(count):
        return currents_ma[count % len(currents_ma) if wraps else min(count, len(currents_ma) - 1)]

    counter = Counter(line, line, max_low_us * 1000, setup_us * 1000, current_ma, False)
    counter.min_ns, counter.shutdown_ns = min_us * 1000, shutdown_ms * 1_000_000
    return counter


def keys_lit(bits, en_tied=False):
    code = (bits >> 19 & 1) << 2 | (bits >> 13 & 1) << 1 | bits >> 6 & 1
    return CHANNEL_SETS[code] if en_tied or bits >> 5 & 1 else []


class Judge:
    """Follows the log of the board in support/boards.py."""

    def __init__(self):
        self._log = open("/proc/labboard", "rb", buffering=0)  # noqa: SIM115
        self.events = []
        self.bits = 0
        self.registers = [0, 0, 0, 0]
        self.pca9685 = [0] * 256
        self.backlight = self.dimmer = 0
        self.counters = {
            "panel": cat3643(17),
            "meter": cat3647(27),
            "lcd_main": cat3616(22, 23),
            "lcd_sub": cat3616(22, 24),
            "strip": cat3616(25, 25),
        }

    def read(self):
        """Takes in the new events, and returns them as (ns, kind, a, b, c)."""
        fresh = []
        for line in self._log.readall().splitlines():
            ns, kind, a, b, c = line.split()
            fresh.append(event := (int(ns), kind.decode(), int(a), int(b), int(c)))
            assert kind != b"X", "the wire log is full"
            if kind == b"G":
                changed, self.bits = self.bits ^ event[2], event[2]
                for counter in self.counters.values():
                    if changed & (counter.enable | counter.pulse):
                        counter.feed(event[0], self.bits)
            elif kind == b"W":
                self.registers[event[2]] = event[3]
            elif kind == b"Q":
                self.pca9685[event[2]] = event[3]
            elif kind == b"B":
                self.backlight = event[3]
            elif kind == b"L":
                self.dimmer = event[3]
            elif kind == b"Z":
                self.registers = [0, 0, 0, 0]
        self.events += fresh
        return fresh

    def forget(self):
        """Starts the histories afresh, and keeps what is known of each chip."""
        self.read()
        self.events = []
        for counter in self.counters.values():
            counter.violations, counter.rests, counter.wakes = [], [], 0

    def since(self, *kinds):
        """The events of these kinds since `forget`."""
        self.read()
        return [event for event in self.events if event[1] in kinds]

    def current_ma(self, led):
        self.read()
        if led in self.counters:
            return self.counters[led].current_ma()
        if led == "keys":
            return 20 * bool(keys_lit(self.bits))
        return max(self.pair_ma("abc".index(led[-1])))

    def pair_ma(self, pair):
        lit_ma = (self.registers[pair] + 1) * 0.5
        return [lit_ma * (self.registers[3] >> 2 * pair + channel & 1) for channel in (0, 1)]

    def violations(self):
        self.read()
        return {led: c.violations for led, c in self.counters.items() if c.violations}


def duty(phases):
    """Of [(ns, lit)], over whole periods."""
    rises = [index for index, (_, lit) in enumerate(phases) if lit]
    whole = phases[rises[0] : rises[-1] + 1]
    on_ns = sum(after[0] - ns for (ns, lit), after in itertools.pairwise(whole) if lit)
    return on_ns / (whole[-1][0] - whole[0][0])
