"""Every kind of LED, with random keys, for test_rules.py and test_edits.py.

A `Lamp` is driven through D-Bus calls only, and is judged by its simulated pins. What it should
show is calculated here from the datasheets and the manual, with no code from the daemon.
"""

import asyncio
from bisect import bisect_left, bisect_right
from itertools import takewhile
from typing import NamedTuple

import pytest
from lights.bench import Bench

LIMIT_REASON = "low battery"
EXACT = 1e-6  # the relative error that is allowed for floating-point arithmetic
_ONE_NS_MA = 20 * 125e-9  # 1 ns in each period of 20 mA at 125 Hz
SETTLE_MS = 70  # two periods of the slowest PWM, and a frame of a fade


class Kind(NamedTuple):
    """One way to wire one part."""

    keys: str
    full_ma: float
    levels_ma: tuple = ()  # from the datasheet; under PWM the daemon chooses the levels
    components: tuple = ()  # of a colour LED: one channel each of red, green and blue
    led: str = "x"
    led_table: str = ""  # the table for the LED's keys, unless that is the chip's
    takes_min_duty: bool = False
    pulses_regen: bool = False


def _stepped(keys, levels_ma, **more):
    return Kind(keys, levels_ma[-1], (0, *levels_ma), **more)


_CAT3604A = 'part = "CAT3604A"\nen = 5\nctr1 = 13\nctr2 = 19\n'
_CAT3626 = 'part = "CAT3626"\ni2c = 0\nen = 4\n'
_CAT3626_MA = [code / 2 for code in range(1, 65)]
_CAT3626_RGB = _CAT3626 + 'rgb = ["a", "b", "c"]\n'
_CAT3626_COMPONENTS = ("LEDA1", "LEDB1", "LEDC1")
_PIN = 'part = "PWM"\nfull_scale = "20mA"\n'
_PINS = ("RED", "GREEN", "BLUE")
_HZ = "pwm_hz = {hz}\n"
_OUTPUTS = '["pwmchip0:0", "pwmchip0:1", "pwmchip0:2"]'

KINDS = {
    "CAT3643": _stepped(
        'part = "CAT3643"\nen_dim = 17\nrset = 4020\n',
        [132 * 0.6 / 4.02 / 2**halvings for halvings in range(5, -1, -1)],
    ),
    "CAT3647": _stepped(
        'part = "CAT3647"\nen_dim = 17\nrset = 3740\n',
        [125 * 0.6 / 3.74 * step / 31 for step in range(1, 32)],
    ),
    "CAT3616-single-wire": _stepped('part = "CAT3616"\nen = 22\n', range(1, 26)),
    "CAT3616-sub": _stepped(
        'part = "CAT3616"\nen = 22\nenm = 23\nens = 24\nmain = {{ max_current = 25 }}\n',
        range(1, 26),
        led="x_sub",
        led_table="[chip.x.sub]\n",
    ),
    "CAT3604A": _stepped(_CAT3604A + 'ctr0 = 6\nrset = "23.7k"\n', [20]),
    "CAT3604A-switched": _stepped(
        _CAT3604A + 'ctr0 = 6\nrset = "49.9k"\nrset_switch = {{ line = 26, ohms = 45138.5496 }}\n',
        [10, 20],
    ),
    "CAT3604A-software": Kind(
        _CAT3604A + 'ctr0 = 6\nrset = "23.7k"\n' + _HZ, 20, takes_min_duty=True
    ),
    "CAT3604A-hardware": Kind(
        _CAT3604A + 'ctr0 = "pwmchip0:0"\nrset = "23.7k"\n' + _HZ, 20, takes_min_duty=True
    ),
    "CAT3626-pair": _stepped(_CAT3626, _CAT3626_MA, led="x_b", led_table="[chip.x.b]\n"),
    "CAT3626-rgb": _stepped(_CAT3626_RGB, _CAT3626_MA, components=_CAT3626_COMPONENTS),
    "CAT3626-rgb-pwm": Kind(
        _CAT3626_RGB + "pwm_hz = 50\n", 32, components=_CAT3626_COMPONENTS, pulses_regen=True
    ),
    "pin-on-off": _stepped(_PIN + "pin = 18\n", [20]),
    "pin-software": Kind(_PIN + "pin = 18\n" + _HZ, 20, takes_min_duty=True),
    "pin-hardware": Kind(_PIN + 'pin = "pwmchip0:0"\n' + _HZ, 20, takes_min_duty=True),
    "pin-with-en": Kind(_PIN + 'pin = "pwmchip0:0"\nen = 23\n' + _HZ, 20, takes_min_duty=True),
    "rgb-on-off": _stepped(_PIN + "rgb = [17, 27, 22]\n", [20], components=_PINS),
    "rgb-software": Kind(_PIN + "rgb = [17, 27, 22]\n" + _HZ, 20, components=_PINS),
    "rgb-hardware": Kind(_PIN + f"rgb = {_OUTPUTS}\n" + _HZ, 20, components=_PINS),
    "rgb-mixed": Kind(_PIN + 'rgb = ["pwmchip0:0", 27, 22]\n' + _HZ, 20, components=_PINS),
}


class Keys(NamedTuple):
    """The random keys of an LED's table."""

    gamma: float
    max_current: float | None
    min_duty: float
    balance: tuple
    active_low: bool
    hz: int

    @classmethod
    def choose(cls, kind, rng):
        dims = len(kind.levels_ma) != 2
        balance = [round(rng.uniform(0.3, 1), 2) for _ in range(3)]
        if rng.random() < 0.7:
            balance[rng.randrange(3)] = 1
        return cls(
            gamma=rng.choice([1, 2.2, round(rng.uniform(0.5, 3), 2)]),
            max_current=rng.choice([None, round(kind.full_ma * rng.uniform(0.55, 0.95), 1)])
            if dims
            else None,
            min_duty=rng.choice([0, rng.randint(1, 40) / 100]) if kind.takes_min_duty else 0,
            balance=rng.choice([(1, 1, 1), balance]) if kind.components and dims else (1, 1, 1),
            active_low='"PWM"' in kind.keys and rng.random() < 0.3,
            hz=rng.choice([50, 80, 125]),  # higher frequencies only cost the simulator more time
        )

    def config(self, kind):
        text = "[chip.x]\n" + kind.keys.format(hz=self.hz) + kind.led_table
        text += f"gamma = {self.gamma}\n"
        if self.max_current:
            text += f'max_current = "{self.max_current}mA"\n'
        if self.min_duty:
            text += f'min_duty = "{self.min_duty:.0%}"\n'
        if self.balance != (1, 1, 1):
            text += f"balance = {self.balance}\n"
        return text + "active_low = true\n" * self.active_low


class RegEnMeter:
    """Averages a CAT3626's currents over one PWM period, from the writes to its registers."""

    PERIOD_NS = 20_000_000

    def __init__(self, model):
        self._registers, self._changes = [0, 0, 0, 0], [(0, [0, 0, 0])]
        write = model.write

        def note(time_ns, register, value):
            write(time_ns, register, value)
            self._registers[register] = value & 0x3F
            *codes, enabled = self._registers
            currents_ma = [(codes[n] + 1) / 2 * (enabled >> 2 * n & 1) for n in range(3)]
            if currents_ma != self._changes[-1][1]:
                self._changes = [*self._changes[-15:], (time_ns, currents_ma)]

        model.write = note

    def read(self, now_ns):
        """Returns the mean of the last complete pulse, or of the last period if there is none.

        A plain sliding window would count two pulses at once when the PWM starts again.
        """
        changes = list(self._changes)
        lit_since_ns = now_ns
        while any(changes[-1][1]) and len(changes) > 1:
            lit_since_ns = changes.pop()[0]
        end_ns = changes[-1][0]
        if now_ns - lit_since_ns >= self.PERIOD_NS or lit_since_ns - end_ns >= self.PERIOD_NS:
            return self._mean(self._changes, now_ns)
        return self._mean(changes[:-1], end_ns)

    def _mean(self, changes, end_ns):
        """Averages the pulse that lasts until `end_ns` over one period."""
        charges, earliest_ns = [0, 0, 0], end_ns - self.PERIOD_NS
        for start_ns, currents_ma in takewhile(lambda change: any(change[1]), reversed(changes)):
            start_ns = max(start_ns, earliest_ns)
            for n in range(3):
                charges[n] += currents_ma[n] * (end_ns - start_ns)
            end_ns = start_ns
        return tuple(charge / self.PERIOD_NS for charge in charges)


class Arithmetic:
    """The manual's arithmetic, for a Bench that has a `kind` and `keys`."""

    def read_levels(self):
        """Asks for the levels, and checks them against the datasheet and the keys."""
        most_ma = self.keys.max_current or self.kind.full_ma
        levels_ma = self.get("Levels")
        if self.kind.levels_ma:
            assert levels_ma == pytest.approx([ma for ma in self.kind.levels_ma if ma <= most_ma])
        floor_ma = self.keys.min_duty * self.kind.full_ma
        assert floor_ma * (1 - EXACT) <= levels_ma[1] <= levels_ma[-1] <= most_ma * (1 + EXACT)
        self.levels_ma, self.top_ma = levels_ma, levels_ma[-1]

    def current_of(self, brightness):
        floor_ma = self.keys.min_duty * self.kind.full_ma
        return brightness and floor_ma + (self.top_ma - floor_ma) * brightness**self.keys.gamma

    def brightness_of(self, current_ma):
        floor_ma = self.keys.min_duty * self.kind.full_ma
        return (max(current_ma - floor_ma, 0) / (self.top_ma - floor_ma)) ** (1 / self.keys.gamma)

    def level_at_most(self, current_ma):
        return bisect_right(self.levels_ma, current_ma * (1 + EXACT)) - 1

    def level_at_least(self, current_ma):
        return bisect_left(self.levels_ma, current_ma * (1 - EXACT))

    def level_ma(self, level):
        return self.levels_ma[min(max(level, 0), len(self.levels_ma) - 1)]


class Lamp(Bench, Arithmetic):
    """One LED with random keys, which night or HoldLimit can limit.

    `frames` has the time in ms and the light after each write to the chip. A light is a tuple of
    currents in mA: red, green and blue, or a single one.
    """

    def __init__(self, make_rig, kind, limiter, rng):
        super().__init__(make_rig, kind.led)
        self.kind, self.limiter, self.rng = kind, limiter, rng
        self.keys = Keys.choose(kind, rng)
        self.frames, self.cap_ma = [], None  # cap_ma is None while no limit is in force
        self._hold_id = None
        self.restart(self.keys.config(kind))
        self._chip = self.rig.sim_chip("x")
        self._meter = RegEnMeter(self._chip.model) if kind.pulses_regen else None
        self._channels = kind.components or self.get("Channels")
        self.read_levels()
        self.white_ma = self.top_ma * max(self.keys.balance)
        # Under RegEn PWM the components share one duty, and each has steps of 0.5 mA. So a
        # component in a fade can be off by one of each. The meter's readings also come later.
        self.slack_ma = 0.5 + self.top_ma / 100 if kind.pulses_regen else 0
        self.lag_ms = SETTLE_MS * (2 if kind.pulses_regen else 1)
        if limiter == "night":
            self._night = self._random_limit()
            night = f'night = {{ from = "22:00", to = "07:00", limit = "{self._night[0]}" }}'
            self.reload(f"{self.config}[auto.{kind.led}]\n{night}\n")
        self._record_each_write()

    def _random_limit(self):
        """Returns a limit's value, and the current of the level at which it caps the LED."""
        rng = self.rng
        unit = rng.choice(["%", "%", "%", "mA", "mA", "mA", "level", "tiny", "off"])
        if unit == "off":
            return "off", 0
        if unit == "%":
            percent = rng.randint(1, 90)
            value, asked_ma = f"{percent}%", self.current_of(percent / 100) * max(self.keys.balance)
        elif unit == "level":
            level = rng.randint(1, max(self.level_at_most(self.white_ma), 1))
            value, asked_ma = str(level), self.levels_ma[level]
        else:
            asked_ma = self.levels_ma[1] / 3 if unit == "tiny" else self.white_ma * rng.random()
            asked_ma = round(asked_ma + 0.0001, 4)
            value = f"{asked_ma:.4f}mA"
        return value, self.levels_ma[max(self.level_at_most(asked_ma), 1)]

    # Driving it.

    def wait(self, ms=SETTLE_MS):
        self.log.append(f"wait {ms} ms")
        self.rig.do(self._watch, ms)
        self.log[-1] += f": {[round(ma, 4) for ma in self.light()]} mA"

    def start_limit(self):
        if self.cap_ma is not None or self.limiter == "unlimited":
            return
        if self.limiter == "night":
            cap_ma = self._night[1]
            self._set_hour(23)
        else:
            value, cap_ma = self._random_limit()
            self._hold_id = self.call("HoldLimit", value, 0, LIMIT_REASON)
            self.wait()
        self.cap_ma = cap_ma

    def end_limit(self):
        if self.cap_ma is None:
            return
        self.cap_ma = None
        if self.limiter == "night":
            self._set_hour(12)
        else:
            self.call("Release", self._hold_id)
            self.wait()

    def unplug(self):
        self.log.append("unplug")
        self.rig.do(self._chip.unplug)
        self.wait(5000)

    def _set_hour(self, hour):
        self.log.append(f"the time is {hour}:00")
        self.hour = hour
        self.wait(5000)  # the manual's promise, which includes the limit's own fade

    # Looking at it.

    def light(self):
        if self._chip.absent:
            return (0,)
        if self._meter:
            return self._meter.read(self.rig.loop.ns)
        currents_ma = self._chip.currents_ma()
        light = tuple(self._without_rounding(currents_ma[channel]) for channel in self._channels)
        return light if self.kind.components else (max(light),)

    def _without_rounding(self, current_ma):
        """Removes the error that comes from a PWM pulse lasting a whole number of ns."""
        level_ma = self.level_ma(self.level_at_most(current_ma + _ONE_NS_MA))
        return level_ma if abs(level_ma - current_ma) < _ONE_NS_MA else current_ma

    def _note_frame(self):
        self.frames.append((self.now_ms, self.light()))

    def _record_each_write(self):
        """Looks at the pins whenever a job ends, and so never in the middle of a pulse train."""
        if self._meter:
            return
        worker = self.rig.workers["x"]
        start = worker.start

        def start_and_record(job, done):
            def record(error):
                self._note_frame()
                done(error)

            start(job, record)

        worker.start = start_and_record

    async def _watch(self, ms):
        end_ms = self.now_ms + ms
        while self._meter and end_ms - self.now_ms > 40:
            await asyncio.sleep(0.04)
            self._note_frame()
        await asyncio.sleep(max(end_ms - self.now_ms, 0) / 1000)
