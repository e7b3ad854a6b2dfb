"""A short statement of what a panel should show, against its pins, under seeded random events.

The daemon's lights and bus layer and the bridge's commands are real, on a virtual clock. This file
makes ledctld-auto's calls; test_wall_panel.py has that as a process.
"""

import random
from contextlib import suppress
from datetime import datetime, timedelta

import pytest

from ledctld.companions.mqtt.commands import execute, read_command
from ledctld.companions.mqtt.reports import HiddenSettings
from ledctld.service.handed_over_holds import HandedOverHolds
from ledctld.service.record_log import RecordLog
from ledctld.service.restart_memory import SharedPanels
from ledctld.vocabulary.errors import LedError
from ledctld.wires.shared_slots import SharedSlots, new_memfd

from support import boards
from support.client import ROOT
from support.rig import spec_of
from support.virtual_bus import VirtualBus, virtual_client

AMBIENT = {1: 0.4, 1000: 0.8, 1100: 0.8}  # the last two are the same ambient light
CHOICES = {
    "restore": [True, True, False],
    "floor": [0, 0.32],
    "idle": [(), ((32, 6), (62, 0)), ((17, 9),)],
    "sensor": ["eye", "eye", "misspelt"],
    "dark_above": [None, 50],
    "touch_on": [False, True],
    "night_ma": [None, 0, 7],
}


def level(share):
    """The strip has a level for each mA up to 25."""
    return max(round(share * 25), share > 0)


class Model:
    """What the manual says."""

    def __init__(self, config):
        self.config, self.now_s, self.used_s, self.night = config, 0, 0, 0
        self.share, self.enabled, self.automatic, self.by_hand = 0.6, True, True, False
        self.sensing, self.grabbed, self.lux, self.acted_on = True, False, None, None
        self.lifted, self.hold, self.last = set(), None, None

    def ceilings(self):
        c, found = self.config, {}
        if self.sensing and not self.grabbed:
            for after_s, ma in c["idle"]:
                if self.now_s - self.used_s > after_s:
                    found["idle"] = ma
        if self.automatic and self.is_bright() and "daylight" not in self.lifted:
            found["daylight"] = 0
        if (
            self.automatic
            and self.night
            and c["night_ma"] is not None
            and "night" not in self.lifted
        ):
            found["night"] = c["night_ma"]
        return found

    def shows_ma(self):
        if self.hold is not None:
            return 25 if self.hold >= 100 else self.ceilings().get("night", 25)
        return min([max(self.share * 25, self.share > 0) * self.enabled, *self.ceilings().values()])

    def ambient(self):
        return (
            AMBIENT[self.lux]
            if self.sensing and self.lux and self.config["sensor"] == "eye"
            else None
        )

    def is_bright(self):
        return bool(self.ambient() and self.config["dark_above"] and self.lux > 50)

    def follow_ambient(self, by_force=False):
        if self.ambient() and self.ambient() != self.acted_on:
            self.acted_on, by_force = self.ambient(), True
            self.lifted.discard("daylight")
        if not self.is_bright():
            self.lifted.discard("daylight")
            if self.ambient() and self.automatic and self.share and (by_force or not self.by_hand):
                self.share, self.by_hand = self.ambient(), False

    def set(self, share):
        self.by_hand |= share != self.share
        self.last = self.share or self.last
        self.share, self.enabled = share, True

    def on(self):
        self.lifted |= {key for key, ma in self.ceilings().items() if not ma}
        self.used_s = self.now_s
        self.set(self.share or (self.automatic and self.ambient()) or self.last)

    def step(self, direction):
        """A key steps from the limited light, and keeps the setting if that light cannot move."""
        self.used_s, floor = self.now_s, max(self.config["floor"], 1 / 25)
        limit_ma = self.ceilings().get("night", 99)
        share = self.share * self.enabled
        was_at_limit = level(share) >= limit_ma
        if level(share) > limit_ma:
            share = limit_ma / 25
        if direction > 0:
            share = max(min(round(share + 0.05, 9), 1), floor)
        elif self.enabled:
            share = max(round(share - 0.05, 9), min(floor, share), 0)
        else:
            return
        if was_at_limit and level(share) >= limit_ma:
            return
        self.set(max(limit_ma / 25, floor) if level(share) > limit_ma else share)

    def swallows(self):
        """Taps are swallowed on a dark night, and whenever one would light the dark panel."""
        ceilings = self.ceilings()
        if self.shows_ma():
            return False
        if ceilings.get("night") == 0:
            return True
        if not (self.enabled and self.share):
            return self.config["touch_on"]
        return ceilings.get("idle") == 0 and "daylight" not in ceilings


def toml(c):
    idle = ", ".join(f'["{after_s}s", "{ma}mA"]' for after_s, ma in c["idle"])
    lines = [
        f'brightness = "60%"\nmin_brightness = "{c["floor"]:.0%}"\nrestore = "{c["restore"]}"',
        f'[auto.strip]\nkeys = true\ntouch_switches_on = "{c["touch_on"]}"',
        "swallow_touch = true",
        f'sensor = "{c["sensor"]}"\ncurve = [[1, "40%"], [1000, "80%"]]',
        idle and f"idle = [{idle}]",
        c["dark_above"] and f"dark_above = {c['dark_above']}",
        c["night_ma"] is not None
        and f'night = {{ from = "22:00", to = "7:00", limit = "{c["night_ma"]}mA" }}',
    ]
    return boards.STRIP + "\n".join(filter(None, lines))


class Wall:
    """Does each event to the real thing and to the model."""

    def __init__(self, rig, rng):
        self.rng, self.model = rng, Model({key: rng.choice(v) for key, v in CHOICES.items()})
        self.rig, self.slots, self.day, self.last_use_ns = rig(""), SharedSlots(4), 0, 0
        self.holds_fd = new_memfd("holds")

    def start(self, inherited=()):
        rig = self.rig
        rig.new_board(SharedPanels(self.slots), HandedOverHolds(RecordLog(self.holds_fd)))
        rig.do(rig.board.apply, spec_of(toml(self.model.config)), inherited)
        self.bus = VirtualBus(rig)
        self.client = virtual_client(self.bus)
        self.report()

    def report(self, has_read=True):
        model = self.model
        if model.sensing:
            lux = {model.config["sensor"]: model.lux if model.ambient() else -1} if has_read else {}
            self.client.report(lux, "grabbed" * model.grabbed, 0, self.last_use_ns)
        model.follow_ambient()

    def local_time(self):
        return datetime(2026, 1, 1, 23 if self.model.night else 12) + timedelta(days=self.day)

    def touch(self):
        model = self.model
        if model.sensing and not model.grabbed:
            self.last_use_ns = self.rig.loop.ns
            self.client.report_use(pressed=True)
            is_dark = not (model.enabled and model.share) or model.ceilings().get("night") == 0
            if model.config["touch_on"] and is_dark:
                model.used_s = model.now_s
                model.on()
            model.used_s = model.now_s

    def keys(self):
        direction = self.rng.choice([1, -1])
        for _ in range(self.rng.choice([1, 18]) if self.model.sensing else 0):
            self.client.report_key(direction)
            self.model.step(direction)

    def light(self):
        self.model.lux = self.rng.choice([None, *AMBIENT, 1000])
        self.report()

    def clock(self):
        self.day += 1
        self.model.night = self.rng.random() < 0.6
        self.model.lifted.discard("night")

    def grab(self):
        model = self.model
        if model.grabbed or self.rng.random() < 0.3:
            model.grabbed, model.used_s = not model.grabbed, model.now_s
            self.report()

    def hold(self):
        if self.model.hold is not None:
            self.rig.do(self.rig.board.client_left, ":1.9")
            self.model.hold = None
        elif self.rng.random() < 0.4:
            self.bus.clients.add(":1.9")
            self.model.hold = self.rng.choice([99, 100])
            self.rig.hold("strip", [("max", 0)], self.model.hold, client=":1.9")

    def mqtt(self):
        payload = self.rng.choice([b"ON", b"ON", b"OFF"])
        execute(self.client, "strip", read_command(payload), HiddenSettings())
        if payload == b"ON":
            self.model.on()
        else:
            self.model.enabled = False

    def by_hand(self):
        self.model.set(share := self.rng.choice([0, 0.2, 1]))
        self.client.change("strip", f"{share:.0%}")

    def automatic(self):
        model = self.model
        model.automatic = not model.automatic or self.rng.random() < 0.5
        self.client.set_flag("strip", "Automatic", model.automatic)
        if model.automatic:
            model.lifted.clear()
            model.follow_ambient(by_force=True)

    def on_while_the_wire_fails(self):
        sim_chip = self.rig.sim_chip("strip")
        sim_chip.stall_ns, sim_chip.stall_after, sim_chip.stall_every = 300_000, 1, 1
        with suppress(LedError):
            self.client.switch("strip", "on")
            self.model.on()
        sim_chip.stall_after = 0

    def reload(self):
        model, key = self.model, self.rng.choice(list(CHOICES))
        old, model.config = model.config, model.config | {key: self.rng.choice(CHOICES[key])}
        if not old["idle"]:
            model.used_s = model.now_s
        if old["sensor"] != model.config["sensor"]:
            model.acted_on = None
        if old["night_ma"] != model.config["night_ma"]:
            model.lifted.discard("night")
        self.rig.reload(toml(model.config))
        self.report()

    def restart_daemon(self):
        model, rig, before = self.model, self.rig, self.rig.traffic()
        is_steady = model.config["restore"]
        rig.do(rig.board.stop, True)
        if not model.config["restore"]:
            model.share, model.enabled, model.automatic, model.by_hand = 0.6, True, True, False
        self.start(list(rig.board.spec.chips.values()))
        rig.wait(1000)
        assert not is_steady or rig.traffic() == before

    def restart_companion(self):
        model = self.model
        if is_clean := model.sensing and self.rng.random() < 0.6:
            self.client.step_out()
        self.rig.do(self.rig.board.client_left, ":1.1")
        if not is_clean:
            was_sensing, model.sensing = model.sensing, False
            model.follow_ambient()
            model.sensing, model.used_s = not was_sensing, model.now_s
        self.last_use_ns = 0
        self.report(has_read=False)
        self.report()

    def wait(self):
        self.model.now_s += 20
        self.rig.wait(20_000)


EVENTS = """touch keys light light clock grab hold mqtt mqtt by_hand automatic reload reload
wait wait wait on_while_the_wire_fails restart_daemon restart_companion"""
# With EVENTS alone, a touch or a key seldom meets a night.
NIGHT_EVENTS = "touch touch keys keys keys clock clock by_hand by_hand mqtt wait restart_daemon"


@pytest.mark.parametrize("seed", range(28))
def test_the_pins_show_what_the_model_says(rig, seed):
    rng = random.Random(seed)
    wall = Wall(rig, rng)
    wall.rig.local_time = wall.local_time
    choices = EVENTS.split()
    if seed >= 20:
        wall.model.config |= {"night_ma": [0, 7][seed % 2], "touch_on": seed % 4 < 2}
        choices = NIGHT_EVENTS.split()
    wall.start()
    start_s, events = wall.rig.loop.time(), []
    for _ in range(120):
        events.append(rng.choice(choices))
        getattr(wall, events[-1])()
        wall.model.now_s += 5
        wall.rig.wait((start_s + wall.model.now_s - wall.rig.loop.time()) * 1000)
        wanted_ma = pytest.approx(wall.model.shows_ma(), abs=0.51)
        assert wall.rig.current_ma("strip") == wanted_ma, (events[-6:], vars(wall.model))
        if wall.rig.board.leds["strip"].chip.ready:
            swallows = wall.bus.server._tree._get(ROOT, "", "SwallowTouch").value
            assert swallows == wall.model.swallows(), (events[-6:], vars(wall.model))
