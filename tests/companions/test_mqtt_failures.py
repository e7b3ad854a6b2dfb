"""The bridge says why it cannot work with the broker, in words that fit the newest cause."""

import socket
import time

import pytest

from support.bridge import BOARD, logged, mqtt, start_bridge
from support.broker import Broker, make_certificates
from support.client import wait_until
from support.manual import blocks


def last_line(world):
    return "".join(world.bridge_log.read_text().splitlines()[-1:])


def test_a_broker_that_starts_late_and_wants_tls(world):
    with Broker(world.folder, make_certificates(world.folder)) as broker:
        broker.stop()
        world.start(BOARD + mqtt(broker.guarded_port))
        start_bridge(world)
        try:
            wait_until(lambda: "Connection refused" in last_line(world), 60)
        finally:
            broker.start()
        wait_until(lambda: "add tls = true" in last_line(world), 60)


def test_a_broker_that_wants_a_client_certificate(world):
    guarded = make_certificates(world.folder) + f"\ncafile {world.folder}/ca\n"
    with Broker(world.folder, guarded + "require_certificate true") as broker:
        world.start(BOARD + mqtt(broker.guarded_port, f'ca_file = "{world.folder}/ca"'))
        start_bridge(world)
        wait_until(lambda: last_line(world), 60)
        assert "requires a client certificate" in last_line(world)


@pytest.fixture
def server(world):
    """A socket that the bridge connects to, on which the test plays the broker."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        world.start(BOARD + mqtt(server.getsockname()[1]))
        start_bridge(world)
        yield server


def answer_connect(server, return_code):
    connection, _ = server.accept()
    connection.recv(1 << 16)
    connection.sendall(bytes([0x20, 2, 0, return_code]))  # CONNACK, in MQTT 3.1.1's section 3.2
    return connection


def test_each_refusal_is_logged_once_and_only_a_refused_login_blames_the_user_name(world, server):
    for return_code in (3, 3, 5):
        answer_connect(server, return_code).close()
    wait_until(lambda: logged(world, "check username"))
    unavailable, _ = world.bridge_log.read_text().splitlines()
    assert "Server unavailable" in unavailable and "username" not in unavailable


def test_refused_subscriptions_are_named(world, server):
    with answer_connect(server, 0) as connection, connection.makefile("rb") as packets:
        assert packets.read(1) == b"\x82"  # SUBSCRIBE, whose length takes two bytes
        low, high = packets.read(2)
        body = packets.read(low - 128 + 128 * high)
        packet_id, filters = body[:2], body[2:].split(b"\0\0")
        codes = bytes(0x80 if each.endswith(b"/set") else 0 for each in filters)
        connection.sendall(bytes([0x90, 2 + len(codes)]) + packet_id + codes)
        wait_until(lambda: logged(world, "refuses our subscriptions to ledctld/pi/+/+/set;"))


@pytest.fixture
def broker_with_acl(world):
    def start(acl):
        (world.folder / "acl").write_text(acl)
        brokers.append(Broker(world.folder, f"allow_anonymous true\nacl_file {world.folder}/acl"))
        world.start(BOARD + mqtt(brokers[0].guarded_port))
        start_bridge(world)
        return brokers[0]

    brokers = []
    yield start
    brokers[0].stop()


@pytest.mark.parametrize(
    ("acl", "dropped"),
    [
        ("topic readwrite ledctld/pi/#", "homeassistant/+/ledctld_pi/+/config"),
        ("topic read #", "homeassistant/+/ledctld_pi/+/config, ledctld/pi/#, ledctld/pi/claim"),
    ],
)
def test_topics_that_an_acl_drops_in_silence_are_named(world, broker_with_acl, acl, dropped):
    broker = broker_with_acl(acl)
    wait_until(lambda: f"drops our messages on {dropped};" in last_line(world), 30)
    (world.folder / "acl").write_text("topic readwrite #")
    broker.reload()
    world.bus.reload()  # as the message advises
    wait_until(lambda: broker.available("strip"))


def test_the_manuals_acl_is_enough(world, broker_with_acl):
    (acl,) = (text for kind, text in blocks("docs/home-assistant.md") if kind == "text")
    broker = broker_with_acl(acl.removeprefix("user panel\n"))
    wait_until(lambda: broker.available("strip"), 60)
    broker.command("strip", "ON")
    wait_until(lambda: broker.state("strip")["state"] == "ON")
    broker.publish("homeassistant/status", "online")
    wait_until(lambda: broker.counts["homeassistant/light/ledctld_pi/strip/config"] == 2)
    time.sleep(3.5)  # longer than the bridge waits for its messages to come back
    assert logged(world, "ACL") == 0
