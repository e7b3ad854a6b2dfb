"""With no option set, a password is never sent in clear, and a touch always lights a panel."""

import socket
import time

import pytest

from ledctld.config.loader import check_files

from support import boards
from support.bridge import logged, start_bridge
from support.client import wait_until
from support.fake_senses import TOUCH_SCREEN, Senses

LOGIN = 'username = "me"\npassword_file = "/p"\n'


def checked(config):
    return check_files({"a": config.encode()})


@pytest.mark.parametrize(
    ("host", "keys", "tls", "port"),
    [
        ("broker.example", LOGIN, True, 8883),
        ("192.0.2.1", LOGIN, True, 8883),
        ("2001:db8::1", LOGIN + "port = 9000", True, 9000),
        ("localhost.example", LOGIN, True, 8883),
        ("127.0.0.1.example", LOGIN, True, 8883),
        ("broker.example", LOGIN + "tls = false", False, 1883),
        ("broker.example", 'username = "me"', False, 1883),
        ("LocalHost.", LOGIN, False, 1883),
        ("127.0.1.1", LOGIN, False, 1883),
        ("::1", LOGIN, False, 1883),
        ("localhost", LOGIN + 'ca_file = "/c"', True, 8883),
    ],
)
def test_tls_is_on_whenever_a_password_leaves_the_machine(host, keys, tls, port):
    board = checked(f'[mqtt]\nhost = "{host}"\n{keys}')
    assert (board.mqtt.tls, board.mqtt.port, board.warnings) == (tls, port, ())


def test_an_old_config_with_the_plain_port_loads_and_its_warning_names_the_way_back():
    board = checked(f'{boards.STRIP}[mqtt]\nhost = "broker.example"\nport = 1883\n{LOGIN}')
    (warning,) = board.warnings
    assert board.mqtt.tls and list(board.chips) == ["strip"] and "add tls = false" in warning


def test_a_broker_without_tls_gets_no_password_and_the_lights_work(world):
    (world.folder / "password").write_text("s3cret\n")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        # The resolver reads 127.1 as 127.0.0.1, but the config does not count it as loopback.
        table = f'[mqtt]\nhost = "127.1"\nport = {server.getsockname()[1]}\n'
        login = LOGIN.replace("/p", f"{world.folder}/password")
        world.start(boards.STRIP + 'brightness = "9mA"\n' + table + login)
        start_bridge(world)
        with server.accept()[0] as connection:
            first = connection.recv(1 << 16)
        assert first.startswith(b"\x16\x03") and b"s3cret" not in first  # a TLS handshake
        wait_until(lambda: logged(world, "tls = false"))
    assert world.bus.get("strip", "Current") == 9


IDLE = 'idle = [["1h", "off"]]\n'


@pytest.mark.parametrize(
    ("keys", "switches_on"),
    [
        (IDLE, True),
        (IDLE + "touch_switches_on = false", False),
        ("keys = true", False),
        ("touch_switches_on = true", True),
    ],
)
def test_a_touch_switches_on_an_led_that_has_idle(keys, switches_on):
    board = checked(f"{boards.STRIP}[auto.strip]\n{keys}")
    assert board.auto["strip"].touch_switches_on is switches_on


def test_a_touch_lights_a_panel_in_a_dark_night_and_one_that_was_switched_off(world):
    senses = Senses(world)
    screen = senses.plug(TOUCH_SCREEN)
    start, end = (time.strftime("%H:%M", time.localtime(time.time() + s)) for s in (-7200, 7200))
    night = f'night = {{ from = "{start}", to = "{end}", limit = "off" }}\n'
    world.start(f'{boards.STRIP}brightness = "9mA"\n[auto.strip]\n{IDLE}{night}')
    assert "warning" not in world.log.read_text()
    senses.start()
    for _ in range(2):
        assert world.bus.get("strip", "Level") == 0
        screen.tap()
        wait_until(lambda: world.bus.get("strip", "Level") == 9, 30)
        world.bus.led("strip", "Switch", "off", 0)
