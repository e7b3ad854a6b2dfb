"""Checks every 2 ms, through the bus layer, that D-Bus reports the level that was sent.

Calls are pipelined, and holds, scenes, reloads, faults and a stop come between them. Four accounts
must agree: the simulated pins, the properties, a mirror built from signals, and the saved state.
"""

import asyncio
from collections import Counter

import pytest
from dbus_next import Message
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from support import boards
from support.client import LED, NAME, ROOT, SIGNATURES, led_path, set_message
from support.rig import Rig, spec_of
from support.virtual_bus import VirtualBus

KEEP = 'on_stop = "keep"\n'
SCENE = '[scene.s]\nmeter = "40%"\nstatus = "20% blue"\n'
CONFIGS = [
    boards.METER + KEEP + boards.STATUS_RGB + KEEP + boards.KEYS_SOFT_PWM + SCENE,
    boards.METER + KEEP + "gamma = 2\n" + boards.STATUS_RGB_PWM + boards.KEYS_SOFT_PWM + SCENE,
    boards.METER.replace("27", "26") + boards.STATUS_RGB + "max_current = 20\n" + SCENE,
]
TICK_MS = 2
# In ticks. A shutdown takes one; a mean needs a few periods; a signal may be held back twice.
PINS_MAY_LAG, MEAN_MAY_LAG, MIRROR_MAY_LAG = 3, 30, 60
SETTING = ("Brightness", "Enabled", "Color")

leds = st.sampled_from(["meter", "status", "status", "keys"])
fades = st.sampled_from([0, 0, 30, 200])
percents = st.integers(0, 100)
colors = st.tuples(*[st.sampled_from([0.0, 0.2, 1.0])] * 3)
UNKNOWN = object()
BLINK = [["max", 0], ["max", 20], ["off", 0], ["off", 20]]
# Each: the member, its arguments, and what it makes of the setting if it succeeds.
calls = st.one_of(
    percents.map(lambda n: ("Brightness", [n / 100], {"Brightness": n / 100})),
    st.booleans().map(lambda on: ("Enabled", [on], {"Enabled": on})),
    colors.map(lambda color: ("Color", [list(color)], {"Color": list(color)})),
    st.builds(lambda n, ms: ("Fade", [n / 100, ms], {"Brightness": n / 100}), percents, fades),
    st.builds(
        lambda n, ms: ("Change", [f"{n}%", ms], {"Brightness": n / 100, "Enabled": True}),
        percents,
        fades,
    ),
    fades.map(
        lambda ms: (
            "Change",
            ["9% red", ms],
            {"Brightness": 0.09, "Enabled": True, "Color": [1, 0, 0]},
        )
    ),
    fades.map(lambda ms: ("Change", ["+10%", ms], {"Brightness": UNKNOWN, "Enabled": True})),
    fades.map(lambda ms: ("Change", ["10%-", ms], {"Brightness": UNKNOWN})),
    fades.map(lambda ms: ("Switch", ["off", ms], {"Enabled": False})),
    fades.map(lambda ms: ("Switch", ["on", ms], {"Brightness": UNKNOWN, "Enabled": True})),
    st.just(("Play", [boards.blink(20, 20), -1], {})),
    st.just(("PlayValues", [BLINK, 3], {})),
    st.sampled_from([0, 50]).map(lambda ms: ("HoldValues", [BLINK, 0, ms, "alarm"], {})),
    st.just(("Stop", [], {"Brightness": UNKNOWN, "Color": UNKNOWN})),
)


class Daemon(RuleBasedStateMachine):
    @initialize(config=st.sampled_from(CONFIGS))
    def start(self, config):
        self.rig = Rig(config)
        self.bus = VirtualBus(self.rig)
        self.turn = asyncio.Lock()  # as in the daemon, reloads and the stop take turns
        self.tasks, self.replugged_ns = [], 0
        self.rig.job_observers.append(self.compare_after_job)
        self.client = 1
        self.unanswered = {led: [] for led in ("meter", "status", "keys")}
        self.expected = {led: {} for led in self.unanswered}
        self.last, self.still, self.wrong = {}, Counter(), Counter()

    @rule(
        batch=st.lists(st.tuples(leds, calls), min_size=1, max_size=5),
        ms=st.sampled_from([0, 4, 70]),
    )
    def call(self, batch, ms):
        def post_all():
            for led, (member, arguments, outcome) in batch:
                if member in SETTING:
                    message = set_message(led, member, *arguments)
                else:
                    message = Message(
                        NAME,
                        led_path(led),
                        LED,
                        member,
                        signature=SIGNATURES[member],
                        body=arguments,
                    )
                self.unanswered[led].append((self.bus.post(message, f":1.{self.client}"), outcome))

        self.rig.do(post_all)
        self.watch(ms)

    @rule(ms=fades)
    def scene(self, ms):
        message = Message(
            NAME, ROOT, "org.ledctld1.Manager", "ApplyScene", signature="su", body=["s", ms]
        )
        serial = self.rig.do(self.bus.post, message)
        self.unanswered["meter"].append((serial, {"Brightness": 0.4, "Enabled": True}))
        self.unanswered["status"].append(
            (serial, {"Brightness": 0.2, "Enabled": True, "Color": [0, 0, 1]})
        )

    @rule()
    def the_caller_leaves(self):
        self.rig.do(self.bus.leave, f":1.{self.client}")
        self.client += 1
        self.bus.clients.add(f":1.{self.client}")

    @rule(config=st.sampled_from(CONFIGS))
    def reload(self, config):
        self.in_turn(lambda: self.rig.board.apply(spec_of(config)))

    @rule(naks=st.sampled_from([3, 8, 8, 16]))
    def the_bus_fails(self, naks):
        self.rig.sim_chip("status").naks = naks

    @rule(every=st.sampled_from([0, 1]))
    def lows_are_stretched(self, every):
        sim_chip = self.rig.sim_chip("meter")
        sim_chip.stall_ns, sim_chip.stall_after, sim_chip.stall_every = 300_000, 1, every

    @rule(chip=st.sampled_from(["meter", "keys"]))
    def replug(self, chip):
        if sim_chip := self.rig.wires.sim_chips.get(chip):
            sim_chip.unplug()
            sim_chip.absent, self.replugged_ns = False, self.rig.loop.ns
            self.rig.board.check()  # as the kernel's hang-up makes the daemon do

    @rule(ms=st.sampled_from([10, 150, 300]))
    def watch(self, ms):
        async def look():
            for _ in range(ms // TICK_MS):
                await asyncio.sleep(TICK_MS / 1000)
                self.compare()

        self.rig.do(look)

    def teardown(self):
        if not hasattr(self, "rig"):
            return
        with self.rig as rig:
            self.in_turn(lambda: rig.board.stop(False))
            rig.do(lambda: asyncio.gather(*self.tasks))
            self.watch(140)
            assert not any(self.unanswered.values()), "a call was never answered"
            assert rig.frames_due(1000) == 0
            for name, led in rig.board.leds.items():
                saved = rig.store.get(name)
                if led.chip.state == "ok" and name == "meter":
                    kept = led.spec.keep_on_stop and saved and saved.enabled and saved.brightness
                    wanted_ma = 20.05 * led.resolved.brightness**led.spec.gamma if kept else 0
                    assert rig.current_ma(name) == pytest.approx(wanted_ma, abs=0.65)

    def in_turn(self, action):
        async def run():
            async with self.turn:
                await action()

        self.tasks.append(self.rig.loop.create_task(run()))

    def compare(self):
        objects = self.bus.properties()
        for path, properties in objects.items():
            for name, value in properties.items():
                self.still[path, name] += 1
                if self.last.get((path, name)) != value:
                    self.last[path, name], self.still[path, name] = value, 0
                stale = self.bus.mirror[path][name] != value
                self.wrong[path, name] = self.wrong[path, name] + 1 if stale else 0
                lag = min(self.wrong[path, name], self.still[path, name])
                assert lag <= MIRROR_MAY_LAG, (path, name)
        assert set(self.bus.mirror) == set(objects)
        for led in self.unanswered:
            self.count_replies(led)
            if properties := objects.get(led_path(led)):
                self.compare_setting(led, properties)
                self.compare_pins(led, properties, objects[self.bus.mirror[led_path(led)]["Chip"]])

    def count_replies(self, led):
        """Only calls that succeeded count, in the order in which they were sent."""
        waiting = self.unanswered[led]
        while waiting and waiting[0][0] in self.bus.replies:
            serial, outcome = waiting.pop(0)
            error = self.bus.replies[serial].error_name
            assert error != "org.freedesktop.DBus.Error.Failed"
            if not error:
                self.expected[led].update(outcome)

    def compare_setting(self, led, properties):
        if saved := self.rig.store.get(led):
            assert saved.enabled == properties["Enabled"]
            assert list(saved.color or [1, 1, 1]) == properties.get("Color", [1, 1, 1])
            if not saved.brightness or saved.brightness.value.unit == "brightness":
                assert (saved.brightness or (0, 0))[1] == properties["Brightness"]
        if not self.unanswered[led]:
            first = {"Brightness": 0, "Enabled": True, "Color": [1, 1, 1]}
            for name, wanted in (first | self.expected[led]).items():
                assert wanted is UNKNOWN or properties.get(name, wanted) == wanted, (led, name)
            assert self.expected[led] or not saved, "it was saved, though never set"

    def compare_pins(self, led, properties, chip):
        agree = self.pins_ma(led) == pytest.approx(properties["Current"], abs=0.02)
        # Each replay after an overrun is a blink that the manual admits to, 16 at most.
        overruns = self.rig.board.leds[led].chip.counters["overruns"]
        replayed, self.last[led] = overruns != self.last.get(led), overruns
        self.wrong[led] = 0 if agree or replayed or chip["State"] != "ok" else self.wrong[led] + 1
        effect = self.rig.board.leds[led].intended.effect_at(self.rig.loop.ns)
        if self.under_pwm(led) and effect and effect.timeline.origin.color:
            self.wrong[led] = 0  # no two periods are alike, so there is no mean to read
        may_lag = MEAN_MAY_LAG if self.under_pwm(led) else PINS_MAY_LAG
        assert min(self.wrong[led], self.still[led_path(led), "Level"]) <= may_lag, led

    def compare_after_job(self, chip):
        """A level that keeps changing is never still, so each is also looked at as it comes."""
        led = chip.spec.name
        if chip.ready and not self.under_pwm(led) and self.rig.loop.ns > self.replugged_ns + 10**6:
            assert self.pins_ma(led) == pytest.approx(self.rig.reported_ma(led)), led

    def pins_ma(self, led):
        if led != "status" or self.under_pwm(led):
            return self.rig.current_ma(led)
        # From the registers: the simulator would take a quick blink for PWM, and give its mean.
        *codes, switches = (self.rig.sim_chip(led).model.read(n) & 0x3F for n in range(4))
        return max((codes[n // 2] + 1) / 2 * (switches >> n & 1) for n in range(6))

    def under_pwm(self, led):
        return len(self.rig.board.leds[led].spec.levels_ma) > 65


TestDaemon = Daemon.TestCase
# Shrinking a failure would take longer than the time limit.
TestDaemon.settings = settings(max_examples=120, stateful_step_count=25, phases=[Phase.generate])
