"""Each machine has exactly one device, through renames, name clashes and slow connections."""

import signal
import socket
import threading
from contextlib import contextmanager, suppress

import pytest

from ledctld.process.private_bus import private_bus

from support import boards
from support.bridge import BOARD, logged, mqtt, start_bridge
from support.broker import Broker, make_certificates
from support.client import wait_until
from support.daemon import World


@contextmanager
def another_machine(folder, config):
    folder.mkdir(exist_ok=True)
    with private_bus() as address:
        world = World(address, folder)
        try:
            world.start(config)
            start_bridge(world)
            yield world
        finally:
            world.close()


def devices(broker):
    return {
        t.split("/")[2] for t, payload in dict(broker.seen).items() if payload and "/config" in t
    }


def test_a_second_machine_of_the_same_name_says_so_and_disturbs_nothing(world, broker):
    before = len(broker.history)
    with another_machine(world.folder / "second", boards.PANEL + mqtt(broker.port)) as second:
        wait_until(lambda: logged(second, 'already uses the name "pi"'), 60)
        broker.command("strip", "ON")
        wait_until(lambda: broker.state("strip")["state"] == "ON")
        assert [topic for topic, _ in broker.history[before:]] == ["ledctld/pi/light/strip/state"]
        second.reload(boards.PANEL + mqtt(broker.port).replace('"pi"', '"hall"'))
        wait_until(lambda: broker.available("panel"), 60)
        assert devices(broker) == {"ledctld_pi", "ledctld_hall"} and broker.available("strip")


def test_a_new_name_removes_the_old_device_even_if_the_bridge_was_down(world, broker):
    world.bridge.terminate()
    world.bridge.wait()
    world.reload(BOARD + mqtt(broker.port).replace('"pi"', '"hall"'))
    start_bridge(world)
    wait_until(
        lambda: not [t for t, p in dict(broker.seen).items() if p and ("/pi/" in t or "_pi/" in t)],
        60,
    )
    wait_until(lambda: devices(broker) == {"ledctld_hall"})


def test_a_cloned_card_with_a_new_name_leaves_the_original_alone(world, broker):
    clone = world.folder / "clone"
    (clone / "ledctld-mqtt").mkdir(parents=True)
    (clone / "ledctld-mqtt/name.json").write_bytes(
        (world.folder / "ledctld-mqtt/name.json").read_bytes()
    )
    with another_machine(clone, boards.PANEL + mqtt(broker.port).replace('"pi"', '"hall"')):
        wait_until(lambda: broker.available("panel"), 60)
    assert all(payload for _, payload in broker.history)


@pytest.mark.parametrize("birth", ["homeassistant/status", "ha/status"])
def test_home_assistants_birth_is_heard_under_any_prefix(world, broker, birth):
    world.reload(BOARD + mqtt(broker.port, 'discovery_prefix = "ha"'))
    topic = "ha/light/ledctld_pi/strip/config"
    before = wait_until(lambda: broker.counts.get(topic))
    broker.publish(birth, "online")
    wait_until(lambda: broker.counts[topic] > before)
    assert not broker.configs()


class SlowDoor:
    """A proxy that passes nothing until it is opened."""

    def __init__(self, port):
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port, self.opened = self._server.getsockname()[1], threading.Event()
        self.accepted = self.ended = 0
        threading.Thread(target=self._serve, args=(port,), daemon=True).start()

    def _serve(self, port):
        while True:
            near, _ = self._server.accept()
            self.accepted += 1
            far = socket.create_connection(("127.0.0.1", port))
            for ends in ((near, far, 1), (far, near, 0)):
                threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, counts):
        self.opened.wait()
        with suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        self.ended += counts


def test_a_reload_during_a_slow_tls_handshake_leaves_one_client(world):
    with Broker(world.folder, make_certificates(world.folder)) as broker:
        door = SlowDoor(broker.guarded_port)
        config = BOARD + mqtt(door.port, f'ca_file = "{world.folder}/ca"')
        world.start(config)
        start_bridge(world)
        wait_until(lambda: door.accepted == 1, 60)
        world.reload(config + 'username = "me"')
        wait_until(lambda: door.accepted == 2, 60)
        door.opened.set()
        wait_until(lambda: broker.available("strip") and door.ended == 1)
        for level in (5, 10, 15):
            broker.command("strip", {"brightness": level * 10.2})
            wait_until(lambda level=level: world.bus.get("strip", "Level") == level)
        assert (door.accepted, logged(world, "connected to")) == (2, 1)


def retained(broker):
    return {topic: payload for topic, payload in dict(broker.seen).items() if payload}


def test_topics_that_another_client_deletes_changes_or_adds_are_repaired(world, broker):
    wait_until(lambda: broker.seen.get("ledctld/pi/availability") == "online")
    before, ghost = retained(broker), "homeassistant/light/ledctld_pi/ghost/config"
    for topic in before:
        broker.publish(topic, "wrong" if topic.endswith("/state") else "", retain=True)
    broker.publish(ghost, "{}", retain=True)
    wait_until(lambda: ghost in broker.seen)
    wait_until(lambda: retained(broker) == before, 60)


def test_a_machine_that_has_stalled_gets_its_lights_back_and_no_ghost_stays(world, broker):
    wait_until(lambda: broker.seen.get("ledctld/pi/availability") == "online")
    before = retained(broker)
    world.bridge.send_signal(signal.SIGSTOP)
    with another_machine(world.folder / "second", boards.PANEL + mqtt(broker.port)) as second:
        try:
            wait_until(lambda: list(broker.configs()) == ["panel"], 60)
        finally:
            world.bridge.send_signal(signal.SIGCONT)
        wait_until(lambda: logged(second, 'already uses the name "pi"'), 60)
        wait_until(lambda: retained(broker) == before, 60)


def test_a_bridge_that_moves_to_another_broker_is_the_newcomer_there(world, broker):
    (folder := world.folder / "second").mkdir()
    with Broker(folder) as other, another_machine(folder, boards.PANEL + mqtt(other.port)):
        wait_until(lambda: other.available("panel"), 60)
        world.reload(BOARD + mqtt(other.port))
        wait_until(lambda: logged(world, 'already uses the name "pi"'), 60)
        assert list(other.configs()) == ["panel"]


def test_a_broker_that_denies_the_claim_gets_one_warning(world, claimless_broker):
    broker = claimless_broker
    world.start(BOARD + mqtt(broker.guarded_port))
    start_bridge(world)
    wait_until(lambda: logged(world, "read and write ledctld/pi/#"), 60)
    broker.publish("homeassistant/light/ledctld_pi/strip/config", "", retain=True)
    wait_until(lambda: broker.counts["homeassistant/light/ledctld_pi/strip/config"] == 3, 60)
    assert broker.config("strip") and logged(world, "broker's ACL") == 1


def test_a_changed_discovery_comes_before_the_state(world, broker):
    pin = '[chip.lamp]\npart = "PWM"\npin = "GPIO5"\nfull_scale = "4mA"\n{}\n' + mqtt(broker.port)
    world.reload(pin.format(""))
    wait_until(lambda: broker.state("lamp").get("color_mode") == "onoff")
    before = len(broker.history)
    world.reload(pin.format("pwm_hz = 200"))
    wait_until(lambda: broker.state("lamp").get("color_mode") == "brightness")
    kinds = [t.split("/")[-1] for t, payload in broker.history[before:] if "lamp" in t and payload]
    assert kinds.index("config") < kinds.index("state")
