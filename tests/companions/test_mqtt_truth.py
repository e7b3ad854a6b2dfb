"""The published state matches the light, and each command has the effect that it asks for."""

import json

import pytest

from ledctld.companions.mqtt.topics import Topics, led_topics

from support import boards
from support.bridge import BOARD, mqtt
from support.client import wait_until
from support.fake_senses import Senses
from support.virtual_bus import VirtualBus, virtual_client


def expect(world, led, **wanted):
    wait_until(lambda: {name: world.bus.get(led, name) for name in wanted} == wanted, 30)


def published(broker, led, **wanted):
    wait_until(lambda: wanted.items() <= broker.state(led).items(), 30)
    return broker.state(led)


def carried_out(world, broker):
    """Waits until all earlier commands have run, by sending one more and waiting for it."""
    lit = not world.bus.get("keys", "Level")
    broker.command("keys", "TOGGLE")
    expect(world, "keys", Level=lit)


def test_commands_take_effect_in_the_order_sent(world, broker):
    for n in range(1, 11):
        broker.publish("ledctld/pi/scene/night/set", "ON")
        broker.command("strip", {"state": "ON", "brightness": 51 * (n % 5 + 1)})
        carried_out(world, broker)
        assert world.bus.get("strip", "Level") == 5 * (n % 5 + 1)


def test_what_other_programs_send(world, broker):
    assert broker.config("strip")["brightness_scale"] == 255
    for payload, level in [
        ({"brightness": 204}, 20), ("TOGGLE", 0), ("ON", 20), ({"state": "off"}, 0),
        ({"state": "toggle"}, 20), ("off", 0), ('"ON"', 20),
    ]:  # fmt: skip
        broker.command("strip", payload)
        expect(world, "strip", Level=level)
    broker.command("strip", {"state": "OFF", "flash": 0.1})
    expect(world, "strip", Enabled=False, Source="setting", Level=0)


def test_the_effect_is_what_runs_and_each_state_is_taken_back(world, broker):
    broker.command("status", {"state": "ON", "effect": "blink"})
    published(broker, "status", effect="blink")
    broker.command("status", {"state": "ON", "effect": "breathe"})
    breathing = published(broker, "status", effect="breathe")
    broker.command("status", {"state": "ON", "brightness": 51})
    carried_out(world, broker)
    expect(world, "status", Brightness=0.2, Effect="breathe")
    world.bus.led("status", "Play", [[1.0, 100], [0.5, 100]], -1)
    other = published(broker, "status", effect="pattern")
    broker.command("status", other)
    carried_out(world, broker)
    assert world.bus.get("status", "Effect") == "pattern"
    for state, effect in ((breathing, "breathe"), (other, "")):
        world.ledctl("off", "status")
        broker.command("status", state)
        expect(world, "status", On=True, Effect=effect, Brightness=state["brightness"] / 255)


@pytest.mark.parametrize("command", ["color status black", "channels status none"])
def test_a_light_that_shows_nothing_is_off_and_on_lights_it(world, broker, command):
    world.ledctl("set", "status", "50%")
    published(broker, "status", state="ON")
    world.ledctl(*command.split())
    published(broker, "status", state="OFF")
    broker.command("status", {"state": "ON"})
    expect(world, "status", Level=32)


def test_idle_and_daylight(world, broker):
    senses = Senses(world)
    table = (
        '[auto.strip]\nidle = [["1s", "10%"], ["3s", "off"]]\nsensor = "eye"\ndark_above = 500\n'
    )
    world.reload(BOARD + table + mqtt(broker.port))
    world.ledctl("set", "strip", "40%")
    senses.start()
    broker.command("strip", {"state": "ON", "effect": "blink"})
    expect(world, "strip", IdleStage=1)
    published(broker, "strip", state="ON", effect="blink")
    before = len(broker.history)
    published(broker, "strip", state="OFF")
    states = [json.loads(p) for t, p in broker.history[before:] if t.endswith("strip/state")]
    assert {state["effect"] for state in states} == {"blink"} and len(states) <= 2
    broker.command("strip", {"state": "ON", "brightness": 153, "effect": "off"})
    expect(world, "strip", Level=15)
    expect(world, "strip", Idle=True)
    button, switch = broker.configs("button")["strip"], broker.configs("switch")["strip"]
    broker.publish(button["command_topic"], button["payload_press"])
    expect(world, "strip", Idle=False)

    world.bus.led("strip", "KeepAwake", "test")
    senses.set_lux(1000)
    published(broker, "strip", state="OFF")
    broker.command("strip", {"state": "ON"})
    expect(world, "strip", Level=15, Daylight=False)
    broker.publish(switch["command_topic"], switch["payload_off"])
    wait_until(lambda: broker.seen[switch["state_topic"]] == "OFF")
    assert set(broker.configs("button")) == set(broker.configs("switch")) == {"strip"}


def test_no_reload_deletes_a_light_that_stays_and_a_removed_one_goes_discovery_first(world, broker):
    world.ledctl("breathe", "status", "--period", "100ms")
    for n in range(12):
        # The LED also moves to a chip of another name.
        strip = (
            boards.STRIP.replace("chip.strip", f"chip.c{n % 2}")
            + f'name = "strip"\ngamma = {n % 3 + 1}\n'
        )
        world.reload(strip + boards.KEYS + boards.STATUS_RGB + mqtt(broker.port))
    world.reload(boards.STRIP + boards.STATUS_RGB + mqtt(broker.port))
    wait_until(
        lambda: (
            broker.seen["ledctld/pi/light/keys/state"]
            == ""
            == broker.seen["ledctld/pi/light/keys/availability"]
        )
    )
    first, *rest = (
        topic for topic, payload in broker.history if not payload and "/light/" in topic
    )
    assert first == "homeassistant/light/ledctld_pi/keys/config" and len(rest) == 2


@pytest.mark.parametrize(
    ("state", "health"), [("ok", "online"), ("fault", "offline"), ("missing", "offline")]
)
def test_a_light_is_available_only_while_its_chip_is_ok(rig, state, health):
    board = rig(boards.STRIP.replace("strip", "x"))
    ((led, chip),) = virtual_client(VirtualBus(board)).leds()
    retained = dict(led_topics(Topics("pi", "ha"), led, chip._replace(state=state), None, "1"))
    assert retained["ledctld/pi/light/x/availability"] == health
