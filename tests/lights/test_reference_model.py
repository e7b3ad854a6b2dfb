"""The simulated pins show what reference_model.py says, through seeded sequences of requests.

`MODEL_SEEDS=500 pytest tests/lights/test_reference_model.py` tries more sequences. A failure prints
the shortest part of its sequence that still fails.
"""

import os
import random

import pytest
from lights.any_led import KINDS
from lights.bench import Bench
from lights.reference_model import COLOURS, Model, Scale

from support.rig import Rig

SEEDS = range(int(os.environ.get("MODEL_SEEDS", "12")))
GAMMAS = {"CAT3643": [1], "CAT3647": [2.2, 1.6], "pin-hardware": [1, 2.2], "CAT3626-rgb": [1]}
LAG_MS = 22  # a ramp stays within 20 ms of its time, and then the chip must be written to
ROUNDING_MA = 1e-4  # a PWM pulse lasts a whole number of ns
# The manual does not say how a weak component is rounded, nor which one times a colour LED's fade.
COLOUR_SLACK_MA = 1.0  # two levels


class Script:
    """Makes a random list of events: a method of Run or of D-Bus, and its arguments."""

    def __init__(self, kind, rng):
        self.kind, self.rng, self.pick = kind, rng, rng.choice
        self.colours = list(COLOURS) if KINDS[kind].components else [""]
        self.patterns = [self._pattern() for _ in range(3)]  # few, so that they come again
        self.keys = {"in_step": self.pick([False, True])}
        self.events = [("restart", self._edit(*self._choices()), 0)]
        while len(self.events) < 80:
            event = self._event()
            for _ in range(self.pick([0] * 6 + [1, 6]) * event[0][0].isupper()):
                self.events += [event, ("wait", self.pick([33, 101]))]
            self.events += [event, ("wait", self.pick([31, 31, 127, 293, 619, 1511]))]

    def _amount(self):
        """Is within the range of every config, and never exactly between two levels."""
        percent, ma = self.rng.randint(0, 99) + 0.3, self.rng.randint(0, 8) + 0.13
        return self.pick([f"{percent}%", f"{percent}%", f"{ma}mA", self.pick("1235"), "max", "off"])

    def _value(self):
        return f"{self._amount()} {self.pick(['', self.pick(self.colours)])}".strip()

    def _pattern(self):
        colour = self.pick(["", self.pick(self.colours)])
        a, b = (f"{amount} {colour}".strip() for amount in (self._amount(), "off"))
        a = self.pick([a, a, a, "last"]) if not colour else a
        blink, ramps = [[a, 0], [a, 170], [b, 0], [b, 230]], [[b, 0], [a, 450], [b, 250]]
        return self.pick([blink, ramps])

    def _choices(self):
        choices = {
            "gamma": GAMMAS[self.kind],
            "max_current": [None, 15],
            "brightness": [None, self._amount()],
            "color": self.colours,
            "scene": [self._value()],
        }
        return [(key, self.pick(values)) for key, values in choices.items()]

    def _edit(self, *edits):
        self.keys = self.keys | dict(edits)
        return self.keys

    def _event(self):
        pick, name = self.pick, self.pick("ab")
        ms, hold_ms, priority = pick([0, 0, 500, 2000]), pick([0, 700]), pick([-1, 0, 0, 100])
        steps = pick([*self.patterns, [[self._value(), 0]]])
        step = pick("+-") + pick(["1", "2", "10.1%", "2.1mA"])
        colour = pick(self.colours)
        of_setting = [
            *[("Change", self._value(), ms)] * 4,
            *[("Change", step, ms)] * 2,
            *[("Switch", pick(["on", "off", "toggle"]), ms)] * 3,
            ("Fade", pick([0, 0.313, 1]), ms),
            ("ApplyScene", "s", ms),
            *[("Stop",)] * 2,
            *[("FadeColor", colour, ms), ("Change", colour, ms)] * bool(colour),
        ]
        above = [
            *[("PlayValues", pick(self.patterns), pick([-1, -1, 2]))] * 2,
            ("HoldValues", steps, priority, hold_ms, "test"),
            ("HoldNamed", name, steps, priority, hold_ms),
            ("HoldLimit", self._amount(), ms, "test"),
            ("LimitNamed", name, self._amount(), ms),
            ("HoldCeiling", self._amount(), 0, "test"),
            *[("ReleaseNamed", name), ("release",), ("release",), ("leave",)],
        ]
        if self.rng.random() < 0.12:
            keys = self._edit(*self.rng.sample(self._choices(), pick([0, 1])))
            return pick([("reload", keys), ("restart", keys, pick([0, 300]))])
        return pick([*of_setting, *above, ("Forget",)])


class Run(Bench):
    """Gives each event to both the daemon and the model, and compares them while time passes."""

    def __init__(self, make_rig, kind):
        super().__init__(make_rig, "x")
        self.kind, self.model, self.keys = KINDS[kind], Model(), {}
        self.ids = []  # the daemon's id and the model's layer, of each hold and cap
        self.unsure_until = 0  # nothing is compared or requested before this time
        # The model does not follow the way of a colour that fades together with the brightness,
        # or under a limit. Until that has ended, nothing is compared, but most requests are made.
        self.mixing_until = 0

    def play(self, events):
        for name, *arguments in events:
            self.model.now = self.now_ms
            if name[0].islower():
                getattr(self, f"do_{name}")(*arguments)
            else:
                self._request(name, *arguments)

    def _request(self, member, *arguments):
        needs_the_way = member == "Stop" or (member == "Change" and arguments[0][0] in "+-")
        until = max(self.unsure_until, self.mixing_until * (needs_the_way or "Limit" in member))
        if self.now_ms < until:
            self.do_wait(until - self.now_ms)
            self.model.now = self.now_ms
        colour = self.model.colour
        if member == "ApplyScene":
            layer = self.model.Change(self.keys["scene"], arguments[1])
        else:
            layer = getattr(self.model, member)(*arguments)
        if hold_id := self.call(member, *arguments):
            self.ids.append((hold_id, layer))
        if member == "Stop" and self.kind.components and self.model.colour != colour:
            self.do_wait(LAG_MS)
            self.model.colour = self.get("Color")  # it is rounded to the levels that were shown
        fades = [*filter(self.model.running, (self.model.fade, self.model.colour_fade))]
        is_limited = self.model.cap() < self.model.scale.top
        is_mixing = self.model.running(self.model.colour_fade) and (len(fades) == 2 or is_limited)
        if self.kind.components and (is_mixing or self.now_ms < self.mixing_until):
            self.mixing_until = max((fade.ends + LAG_MS for fade in fades), default=0)

    def do_release(self):
        for hold_id, layer in self.ids:
            if any(it is layer for it in self.model.layers) and layer.ends > self.now_ms + 1:
                self.model.Release(layer)
                self.call("Release", hold_id)
                return

    def do_leave(self):
        self.model.leave()
        self.leave()

    def do_reload(self, keys):
        self.reload(self._config(keys))
        self._configure_model(keys)

    def do_restart(self, keys, down_ms):
        self.model.restart()
        self.restart(self._config(keys), down_ms)
        self._configure_model(keys)

    def _config(self, keys):
        lines = [f"[chip.x]\n{self.kind.keys.format(hz=100)}gamma = {keys['gamma']}"]
        lines += [f"in_step = {str(keys['in_step']).lower()}"]
        lines += [f'{k} = "{keys[k]}"' for k in ("max_current", "brightness", "color") if keys[k]]
        return "\n".join([*lines, "[scene.s]", f'x = "{keys["scene"]}"'])

    def _configure_model(self, keys):
        levels_ma = [ma for ma in self.kind.levels_ma if ma <= (keys["max_current"] or ma)]
        scale = Scale(levels_ma or self.get("Levels"), keys["gamma"])  # PWM has no datasheet
        # The manual does not say how a fade to a configured value, or that of a limit, follows it.
        edited = {key for key in keys if keys[key] != self.keys.get(key)}
        fades = [it.fade for it in self.model.layers if edited & {"gamma", "max_current"}]
        fades += [self.model.fade] * ("brightness" in edited and not self.model.amount)
        fades += [self.model.colour_fade] * ("color" in edited and not self.model.colour)
        self.unsure_until = max([self.unsure_until, *(it.ends + LAG_MS for it in fades if it)])
        self.keys = keys
        self.model.configure(
            scale, keys["brightness"] or "off", keys["color"] or "white", keys["in_step"]
        )

    def do_wait(self, ms):
        self.log.append(f"wait {ms:.0f} ms")
        parts = 1 + int(ms > 100) + int(ms > 500)
        for _ in range(parts):
            self.rig.wait(ms / parts)
            if self.now_ms >= max(self.unsure_until, self.mixing_until):
                self._compare()

    def _compare(self):
        currents_ma = self.rig.sim_chip("x").currents_ma()
        pins_ma = [currents_ma[pin] for pin in self.kind.components] or [max(currents_ma.values())]
        slack_ma = COLOUR_SLACK_MA if self.kind.components else ROUNDING_MA
        lights = []
        # A pattern's peaks lie at whole ms from its start, or from 0 with in_step.
        starts = (0, *(layer.began for layer in self.model.layers))
        offsets = [(self.now_ms - start) % 1 - 1e-6 for start in starts]
        for lag_ms in (0, LAG_MS, *(ms + at for ms in range(-1, LAG_MS) for at in offsets)):
            self.model.now = self.now_ms - lag_ms
            lights.append(self.model.currents_ma())
            if all(
                min(expected) - slack_ma <= ma <= max(expected) + slack_ma
                for ma, expected in zip(pins_ma, zip(*lights, strict=True), strict=False)
            ):
                return
        raise AssertionError(f"the pins show {pins_ma} mA, the model {lights[0]}, after\n{self}")


def failure(kind, events):
    """Returns how the daemon and the model differ in these events, or None."""
    with Rig("") as rig:
        try:
            Run(lambda *_: rig, kind).play(events)
        except AssertionError as error:
            return str(error)
    return None


def shortest_failure(kind, events):
    for size in (16, 4, 2, 2):  # an even number, so that each request keeps its wait
        for index in reversed(range(1, len(events), size)):
            if failure(kind, shorter := events[:index] + events[index + size :]):
                events = shorter
    return failure(kind, events)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", GAMMAS)
def test_the_pins_show_what_the_manual_says(kind, seed):
    events = Script(kind, random.Random(f"{kind} {seed}")).events
    if failure(kind, events):
        pytest.fail(shortest_failure(kind, events), pytrace=False)
