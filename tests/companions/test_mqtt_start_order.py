"""Home Assistant keeps its lights, whichever of the broker, bridge and daemon comes late."""

import itertools
import signal
import time

import pytest

from ledctld.client.mirror import Mirror
from ledctld.client.records import ManagerState
from ledctld.companions.mqtt.topics import Topics, daemon_topics

from support import boards
from support.bridge import BOARD, logged, mqtt, start_bridge
from support.broker import Broker
from support.client import wait_until

AVAILABILITY = "ledctld/pi/availability"
AUTO = '[auto.strip]\nidle = [["1h", "off"]]\nsensor = "none"\n'  # adds a button and a switch


def discoveries(broker):
    return {t for t, payload in dict(broker.seen).items() if payload and t.endswith("/config")}


def deletions(broker):
    return [topic for topic, payload in broker.history if not payload]


@pytest.fixture
def used_broker(world):
    """A broker that retains the device from an earlier run. The other two have been stopped."""
    with Broker(world.folder, persistent=True) as broker:
        world.start(BOARD + AUTO + mqtt(broker.port))
        start_bridge(world)
        wait_until(lambda: broker.available("strip"))
        broker.entities = discoveries(broker)
        assert len(broker.entities) == 6
        world.bridge.terminate()
        world.bridge.wait()
        world.stop()
        yield broker
        assert deletions(broker) == [] and discoveries(broker) == broker.entities
        assert logged(world, "Traceback") == 0


def wait_for_offline_from_the_bridge(broker):
    """Returns once the bridge has taken the name, and has published without the daemon."""
    wait_until(lambda: broker.seen.get("ledctld/pi/light/strip/availability") == "offline", 60)
    assert broker.seen[AVAILABILITY] == "offline"


def assert_it_works(world, broker):
    wait_until(lambda: broker.available("strip"), 60)
    broker.command("strip", {"state": "ON", "brightness": 102})
    wait_until(lambda: broker.state("strip")["brightness"] == 102)
    assert world.bus.get("strip", "Level") == 10


@pytest.mark.parametrize(
    "order", list(itertools.permutations(["broker", "bridge", "daemon"])), ids="-".join
)
def test_no_start_order_removes_an_entity(world, used_broker, order):
    broker = used_broker
    broker.stop()
    for program in order:
        if program == "broker":
            broker.start()
        elif program == "bridge":
            start_bridge(world)
            wait_until(lambda: world.bus.ask_bus("NameHasOwner", "org.ledctld1.Mqtt"), 60)
        else:
            world.start(world.config.read_text())
    assert_it_works(world, broker)


def test_the_entities_outlast_a_long_absence_and_a_new_connection(world, used_broker):
    start_bridge(world, "--config", world.config)
    wait_for_offline_from_the_bridge(used_broker)
    used_broker.stop()
    used_broker.start()
    wait_until(lambda: used_broker.counts.get(AVAILABILITY, 0) > 1, 60)
    time.sleep(3)  # longer than the bridge takes to remove a stray topic
    world.start(world.config.read_text())
    assert_it_works(world, used_broker)


def test_a_daemon_that_has_its_bus_name_but_does_not_answer_loses_no_entity(world, used_broker):
    world.start(world.config.read_text())
    world.daemon.send_signal(signal.SIGSTOP)
    start_bridge(world, "--config", world.config)
    wait_for_offline_from_the_bridge(used_broker)
    time.sleep(3)  # longer than the bridge takes to remove a stray topic
    world.daemon.send_signal(signal.SIGCONT)
    assert_it_works(world, used_broker)


def test_a_light_that_left_the_config_is_removed_once_the_daemon_says_so(world, broker):
    world.bridge.kill()
    world.stop()
    world.configure(config := boards.STRIP + mqtt(broker.port))
    start_bridge(world, "--config", world.config)
    wait_until(lambda: logged(world, "connected to") == 2, 60)
    time.sleep(2)  # the bridge listens for a second before it publishes
    assert deletions(broker) == []
    world.start(config)
    wait_until(lambda: set(broker.configs()) == {"strip"} and not broker.configs("scene"))
    assert not [topic for topic in deletions(broker) if "strip" in topic]


def test_a_daemon_that_is_first_read_while_an_led_moves_to_another_chip_is_not_believed(world):
    world.start(BOARD)
    objects = {
        path: {name: v.value for each in interfaces.values() for name, v in each.items()}
        for path, interfaces in world.bus.objects().items()
    }
    keys = (field.title().replace("_", "") for field in ManagerState._fields)
    root = {key: world.bus.manager(key) for key in keys}
    topics = Topics("pi", "ha")
    assert topics.discovery("light", "strip") in daemon_topics(
        topics, Mirror(":1.1", root, objects), {}
    )
    del objects["/org/ledctld1/chip/strip"]
    assert daemon_topics(topics, Mirror(":1.1", root, objects), {}) is None


def test_a_late_will_is_answered_even_if_the_broker_denies_claims(world, claimless_broker):
    """A broker sends the will of an old connection only when it finds that connection dead."""
    broker = claimless_broker
    world.start(BOARD + mqtt(broker.guarded_port))
    start_bridge(world)
    wait_until(lambda: broker.available("strip"))
    broker.publish(AVAILABILITY, "offline", retain=True)
    wait_until(lambda: broker.counts[AVAILABILITY] == 3)
    assert broker.seen[AVAILABILITY] == "online"


def test_an_unplugged_chip_makes_only_its_own_light_unavailable_and_only_once(world, broker):
    before = len(broker.history)
    world.bus.call("/org/ledctld1", "org.ledctld1.Simulator", "Unplug", "s", "keys")
    wait_until(lambda: not broker.available("keys"))
    broker.command("strip", "ON")
    wait_until(lambda: broker.state("strip")["state"] == "ON")
    time.sleep(0.3)  # three turns of the bridge's loop
    assert broker.available("strip")
    assert not [topic for topic, _ in broker.history[before:] if topic.endswith("/config")]
