"""The bridge says why it cannot work with the broker, in words that fit the newest cause."""

import socket

import pytest

from support.bridge import BOARD, logged, mqtt, start_bridge
from support.broker import Broker, make_certificates
from support.client import wait_until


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
