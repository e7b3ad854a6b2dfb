"""Through edits of the config, reloads and restarts, no kind of LED is ever brighter than allowed.

The pins are read after every write. `EDITS_SEEDS=50 pytest tests/lights/test_edits.py` tries more
sequences.
"""

import os
import random

import pytest
from lights.any_led import EXACT, KINDS, Arithmetic, Keys, RegEnMeter
from lights.bench import Bench

SEEDS = range(int(os.environ.get("EDITS_SEEDS", "4")))
SETTLE_MS = 90  # two periods of the slowest PWM, and the period over which it is measured
NIGHT_MS = 5000  # the manual's promise, which includes night's own fade
ROUNDING_MA = 1e-5  # a PWM pulse lasts a whole number of ns
# Other hardware, and its share of the usual current. The CAT3604A's is from its Table 5.
OTHER_HARDWARE = {
    "rset = 4020": ("rset = 5360", 0.75),
    "rset = 3740": ("rset = 4675", 0.8),
    '"23.7k"': ('"32.4k"', 0.75),
    '"20mA"': ('"15mA"', 0.75),
}


def other_hardware(kind):
    for old, (new, share) in OTHER_HARDWARE.items():
        if old in kind.keys:
            levels_ma = tuple(ma * share for ma in kind.levels_ma)
            keys = kind.keys.replace(old, new)
            return kind._replace(keys=keys, full_ma=kind.full_ma * share, levels_ma=levels_ma)
    return kind


class EditedLamp(Bench, Arithmetic):
    """One LED, and the most current that it may carry, which is checked after every write.

    A change of that bound takes a while. Meanwhile the higher of the old and the new one applies.
    """

    def __init__(self, make_rig, kind, rng):
        super().__init__(make_rig, kind.led)
        self.kinds, self.rng = [kind, other_hardware(kind)], rng
        self.kind, self.keys = kind, Keys.choose(kind, rng)
        self.hour, self.night, self.is_removed = rng.choice([12, 23, 23]), None, False
        self.scene_ma = self._small_current()
        self.limits, self.holds = {}, []  # the value of each limit by its id, and ids
        self.set_ma = {}  # by the LED's name: the current that it was set to, and the component
        self.bound_ma = self.top_ma = 0
        self._highest_ma, self._meter, self._chip = 0, None, None
        self._is_driven = False  # the pins of new hardware are low until its first job has ended
        self._watch_the_pins()
        self._apply(restart=True)

    # What is allowed.

    def _cap_ma(self, value):
        if value == "off":
            return 0
        if value.endswith("%"):
            asked_ma = self.current_of(int(value[:-1]) / 100) * max(self.keys.balance)
        else:
            asked_ma = float(value[:-2]) if value.endswith("mA") else self.level_ma(int(value))
        return self.levels_ma[max(self.level_at_most(asked_ma), 1)]

    def _settle(self, ms):
        """Lets a change take effect, and then applies the bound that follows from it."""
        limits = [*self.limits.values(), *[self.night] * bool(self.night and self.hour == 23)]
        bound_ma = 0 if self.is_removed else min([self.top_ma, *map(self._cap_ma, limits)])
        self.bound_ma = max(self.bound_ma, bound_ma)
        self.wait(ms)
        self.bound_ma = bound_ma
        self.wait(0)

    def wait(self, ms):
        self.log += [f"wait {ms} ms"] * bool(ms)
        self.rig.wait(ms)
        highest_ma, self._highest_ma = max(self._highest_ma, self._light_ma()), 0
        assert highest_ma <= self.bound_ma * (1 + EXACT) + ROUNDING_MA, (
            f"too bright: {highest_ma} mA, where {self.bound_ma} mA is allowed\n{self}"
        )

    def check_the_current(self):
        """A brightness that was set in mA shows the nearest level, within the bound."""
        if self.led not in self.set_ma or self.holds or self.is_removed:
            return
        ma, component = self.set_ma[self.led]
        ma = min(ma, self.top_ma * self.keys.balance[component])
        levels_ma = self.levels_ma[bool(self.keys.min_duty) :]  # that key never rounds to dark
        distance_ma = min(abs(level_ma - ma) for level_ma in levels_ma) + ROUNDING_MA
        nearest = [it for it in levels_ma if abs(it - ma) <= distance_ma]
        expected = [pytest.approx(min(it, self.bound_ma), abs=ROUNDING_MA) for it in nearest]
        assert self._light_ma() in expected, f"not the nearest level\n{self}"

    # Looking at it.

    def _light_ma(self):
        if self._meter:
            return max(self._meter.read(self.rig.loop.ns))
        return max(self._chip.currents_ma().values()) if self._chip else 0

    def _look(self):
        if not self._meter and self._is_driven:
            self._highest_ma = max(self._highest_ma, self._light_ma())

    def _watch_the_pins(self):
        """Looks after every write. A chip that counts pulses is spared until its job has ended."""
        wires, counts_pulses = self.rig.wires, self.kind.keys.split('"')[1] in COUNTING_PARTS
        make_worker, sleep_ns, set_pwm = wires.worker, wires.sleep_ns, wires.set_pwm

        def watched_worker(spec):
            worker = make_worker(spec)
            if self._chip is not (chip := self.rig.sim_chip("x")):
                self._chip, self._is_driven = chip, False
                self._meter = RegEnMeter(chip.model) if self.kind.pulses_regen else None
            start = worker.start
            worker.start = lambda job, done: start(job, lambda error: (job_ended(), done(error)))
            return worker

        def job_ended():
            self._is_driven = True
            self._look()

        def look_and_sleep(duration_ns):  # the simulator sleeps at each GPIO write and I2C transfer
            self._look()
            sleep_ns(duration_ns)

        def set_pwm_and_look(*arguments):
            yield from set_pwm(*arguments)
            self._look()

        wires.worker = watched_worker
        if not counts_pulses:
            wires.sleep_ns, wires.set_pwm = look_and_sleep, set_pwm_and_look

    # Editing the config.

    def _small_current(self):
        """Returns a current that every config of this LED can reach."""
        most_ma = self.kinds[0].full_ma * (0.1 if self.kind.components else 0.35)
        return round(self.rng.uniform(0.1, most_ma), 2)

    def _random_limit(self):
        percent = f"{self.rng.randint(1, 80)}%"
        return self.rng.choice([percent, percent, f"{self._small_current()}mA", "1", "off"])

    def edit(self):
        rng, night_ms = self.rng, 0
        for _ in range(rng.choice([0, 1, 1, 2])):
            what = rng.choice(["key", "key", "key", "hardware", "night", "night", "name", "remove"])
            if what == "key":
                key = rng.choice(
                    ["gamma", "max_current", "max_current", "min_duty", "balance", "hz"]
                )
                value = getattr(Keys.choose(self.kinds[1], rng), key)
                self.keys = self.keys._replace(**{key: value})
            elif what == "hardware":
                self.kind = rng.choice(self.kinds)
            elif what == "night":
                self.night = rng.choice([None, self._random_limit(), self._random_limit()])
                night_ms = NIGHT_MS * (self.hour == 23)
            elif what == "name":
                self.led = rng.choice(["new", self.kind.led])
            else:
                self.is_removed = True
        self._apply(restart=rng.random() < 0.5, ms=night_ms)

    def _apply(self, restart, ms=0):
        config = f'{self.keys.config(self.kind)}name = "{self.led}"\nbrightness = "max"\n'
        config += (
            f'[scene.s]\n{self.led} = "{self.scene_ma}mA{" red" * bool(self.kind.components)}"\n'
        )
        if self.night:
            night = f'{{ from = "22:00", to = "07:00", limit = "{self.night}" }}'
            config += f"[auto.{self.led}]\nnight = {night}\n"
        if self.is_removed or f'name = "{self.led}"' not in self.config:
            self.limits, self.holds = {}, []  # they end with the LED
        config = "" if self.is_removed else config
        if restart:
            self.restart(config, self.rng.choice([0, 200]))
        else:
            self.reload(config)
        if not self.is_removed:
            self.read_levels()
        self._settle(ms + SETTLE_MS)

    # Using it.

    def act(self):
        rng = self.rng
        if self.is_removed:
            self.is_removed = False
            self._apply(restart=rng.random() < 0.5)
        else:
            actions = [self.edit] * 6 + [self._set_current, self._limit] * 2
            rng.choice([*actions, self._effect, self._effect, self._release, self._set_clock])()

    def _set_current(self):
        rng, way, component = self.rng, self.rng.choice(["Change", "Current", "scene"]), 0
        if self.kind.components:
            component = 0 if way == "scene" else rng.randrange(3)
            self.call("Change", f"1% {['red', 'green', 'blue'][component]}", 0)
        ma = round(self.top_ma * self.keys.balance[component] * rng.uniform(0.02, 0.95), 3)
        if way == "Change":
            self.call("Change", f"{ma}mA", 0)
        elif way == "Current":
            self.set("Enabled", True)
            self.set("Current", ma)
        else:
            self.call("ApplyScene", "s", 0)
        self.set_ma[self.led] = self.scene_ma if way == "scene" else ma, component
        self.wait(SETTLE_MS)

    def _effect(self):
        rng = self.rng
        value = rng.choice(["max", "max", f"{rng.randint(1, 100)}%"])
        value += rng.choice([" white", " blue", " orange"]) * bool(self.kind.components)
        pattern = [[value, 0], [value, 150], ["off", 60], ["off", 90]]
        if rng.random() < 0.3:
            self.holds.append(self.call("HoldValues", pattern, rng.choice([0, 99]), 0, "test"))
        else:
            self.set_ma.pop(self.led, None)
            self.call(*rng.choice([("PlayValues", pattern, -1), ("Change", value, 600)]))
        self.wait(rng.choice([20, 250]))

    def _limit(self):
        value, fade_ms = self._random_limit(), self.rng.choice([0, 0, 300])
        self.limits[self.call("HoldLimit", value, fade_ms, "test")] = value
        self._settle(fade_ms + SETTLE_MS)

    def _release(self):
        if self.holds:
            self.call("Release", self.holds.pop())
        elif self.limits:
            self.call("Release", self.limits.popitem()[0])
        self._settle(SETTLE_MS)

    def _set_clock(self):
        self.hour = 12 if self.hour == 23 else 23
        self.log.append(f"the time is {self.hour}:00")
        self._settle(NIGHT_MS if self.night else 0)


COUNTING_PARTS = "CAT3643", "CAT3647", "CAT3616"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_pins_stay_within_every_cap_and_a_current_stays_that_current(rig, kind, seed):
    lamp = EditedLamp(rig, KINDS[kind], random.Random(f"{kind} {seed}"))
    for _ in range(25):
        lamp.act()
        lamp.check_the_current()
