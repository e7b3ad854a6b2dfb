"""The daemon, both companions and a real broker together, under seeded events in any order.

At rest the pins, D-Bus and the retained state agree, and a touch or ON lights a dark idle panel.
"""

import random
import time

import pytest

from support import boards, trace
from support.bridge import logged, mqtt, start_bridge
from support.broker import Broker
from support.client import wait_until
from support.fake_senses import TOUCH_SCREEN, Senses

AUTO = """[auto.strip]
idle = [["{}ms", "20%"], ["900ms", "off"]]
sensor = "eye"
dark_above = 5000
swallow_touch = true
[scene.day]
strip = "60%"
"""


class Wall:
    def __init__(self, world, broker, rng):
        self.world, self.broker, self.rng = world, broker, rng
        self.senses, self.pins = Senses(world), world.folder / "pins.vcd"
        self.screen = self.senses.plug(TOUCH_SCREEN)
        self.config = self._new_config()
        self._start_daemon()
        self.senses.start()
        start_bridge(world)
        wait_until(lambda: broker.available("strip"), 60)

    def _new_config(self):
        gamma, pulse_us = self.rng.choice([1, 2]), self.rng.choice([1, 2])
        keys = f'brightness = "50%"\ngamma = {gamma}\npulse_us = {pulse_us}\n'
        return (
            boards.STRIP + keys + AUTO.format(self.rng.choice([500, 600])) + mqtt(self.broker.port)
        )

    def _start_daemon(self):
        self.world.start(self.config, "--trace", self.pins, "--state-dir", self.world.folder)

    def get(self, *names):
        return [self.world.bus.get("strip", name) for name in names]

    def touch(self):
        self.screen.tap()

    def light(self):
        self.senses.set_lux(self.rng.choice([2, 100, 1000, 20_000]))

    def command(self):
        payloads = [
            "ON",
            "OFF",
            "TOGGLE",
            {"brightness": self.rng.randint(1, 255)},
            {"state": "ON", "transition": 0.2},
        ]
        self.broker.command("strip", self.rng.choice(payloads))

    def other_entity(self):
        entities = [
            ("scene/day", "ON"),
            ("button/strip", "PRESS"),
            ("switch/strip", "ON"),
            ("switch/strip", "OFF"),
        ]
        entity, payload = self.rng.choice(entities)
        self.broker.publish(f"ledctld/pi/{entity}/set", payload)

    def ledctl(self):
        self.world.ledctl(
            *self.rng.choice(
                ["toggle strip", "set strip +10%", "blink strip --period 100ms --count 2"]
            ).split()
        )

    def reload(self):
        self.config = self._new_config()
        self.world.reload(self.config)

    def restart_daemon(self):
        self.rng.choice([self.world.stop, self.world.crash])()
        self._start_daemon()

    def restart_companion(self):
        self.senses.companion.send_signal(self.rng.choice([9, 15]))
        self.senses.companion.wait()
        self.senses.start()

    def restart_bridge(self):
        self.world.bridge.send_signal(self.rng.choice([9, 15]))
        self.world.bridge.wait()
        start_bridge(self.world)

    def agree(self):
        current_ma, automatic, effect = self.get("Current", "Automatic", "Effect")
        return (
            not effect
            and self.broker.available("strip")
            and trace.strip_ma(self.pins)[0] == current_ma
            and self.broker.state("strip")["state"] == ("ON" if current_ma else "OFF")
            and self.broker.seen["ledctld/pi/switch/strip/state"] == ("ON" if automatic else "OFF")
        )

    def shut_down(self):
        """Left alone it goes dark; kept awake, it shows its setting."""
        bus = self.world.bus
        wait_until(lambda: self.get("IdleStage", "Level") == [2, 0] and self.agree(), 60)
        awake = bus.led("strip", "KeepAwake", "test")
        wait_until(self.agree, 60)
        bus.led("strip", "Release", awake)
        wait_until(lambda: self.get("IdleStage", "Level") == [2, 0] and self.agree(), 60)
        enabled, daylight = self.get("Enabled", "Daylight")
        bus.signals.clear()
        if enabled and not daylight and self.rng.random() < 0.6:
            self.touch()
        else:
            self.broker.command("strip", "ON")
        wait_until(self._has_lit, 60)

    def _has_lit(self):
        self.world.bus.ask_bus("GetId")
        changes = (m.body[1] for _, m in self.world.bus.signals if m.member == "PropertiesChanged")
        return any(change["Level"].value for change in changes if "Level" in change)


@pytest.mark.timeout(300)
@pytest.mark.parametrize("seed", range(2))
def test_any_order_of_events(world, seed):
    rng = random.Random(seed)
    with Broker(world.folder) as broker:
        wall = Wall(world, broker, rng)
        world.bus.subscribe()
        quick = [wall.touch, wall.light, wall.command, wall.other_entity, wall.ledctl]
        slow = [wall.reload, wall.restart_daemon, wall.restart_companion, wall.restart_bridge]
        events = quick * 3 + slow * 3
        rng.shuffle(events)
        for count, event in enumerate(events, 1):
            event()
            time.sleep(rng.choice([0, 0, 0.05, 0.3]))
            if count % 7 == 0 or count == len(events):
                wall.shut_down()
        assert not logged(world, "Traceback") and "Traceback" not in wall.senses.log.read_text()
