"""ledctld-mqtt between the real daemon and a real broker."""

import subprocess
import time

import pytest

from support import boards
from support.bridge import BOARD, logged, mqtt, start_bridge
from support.broker import Broker
from support.client import wait_until
from support.machine import status


def test_each_led_and_scene_is_discovered_on_one_device(world, broker):
    lights = {led: broker.config(led) for led in ("strip", "keys", "status")}
    modes = {led: config["supported_color_modes"] for led, config in lights.items()}
    assert modes == {"strip": ["brightness"], "keys": ["onoff"], "status": ["rgb"]}
    scene = wait_until(lambda: broker.configs("scene").get("night"))
    assert {config["device"]["identifiers"][0] for config in [*lights.values(), scene]} == {
        "ledctld_pi"
    }
    broker.publish(scene["command_topic"], scene["payload_on"])
    wait_until(lambda: world.bus.get("strip", "Current") == 2)


def test_commands(world, broker):
    def expect(command, **properties):
        broker.command("status", command)
        wait_until(
            lambda: {name: world.bus.get("status", name) for name in properties} == properties
        )

    expect({"state": "ON"}, Level=64)
    expect(
        {"state": "ON", "brightness": 51, "color": {"r": 255, "g": 0, "b": 0}},
        Brightness=0.2,
        Color=[1, 0, 0],
    )
    expect({"state": "OFF", "transition": 600}, Enabled=False, Brightness=0.2, Source="fade")
    expect({"state": "OFF"}, Level=0)
    expect({"state": "ON", "transition": 600}, Enabled=True, Source="fade")
    expect({"state": "OFF"}, Enabled=False, Source="setting")
    expect({"state": "ON", "brightness": 51, "transition": 600}, Enabled=True, Source="fade")
    expect({"state": "OFF"}, Enabled=False, Source="setting")
    expect({"state": "ON", "flash": 0.5}, Enabled=False, Source="hold: flash")
    for effect in ("blink", "breathe"):
        expect({"state": "ON", "effect": effect}, Source="pattern")
        wait_until(lambda effect=effect: broker.state("status")["effect"] == effect)
    expect({"state": "ON", "effect": "off"}, Source="setting", Level=13)


def test_the_state_follows_whoever_changes_it(world, broker):
    world.ledctl("set", "status", "40%", "teal")
    wanted = {"state": "ON", "brightness": 102, "color": {"r": 0, "g": 128, "b": 128}}
    wait_until(lambda: wanted.items() <= broker.state("status").items())
    world.ledctl("off", "status")
    wait_until(lambda: broker.state("status")["state"] == "OFF")
    world.bus.led("status", "HoldValues", [["red", 0]], 0, 0, "alarm")
    wait_until(
        lambda: {"state": "ON", "source": "hold: alarm"}.items() <= broker.state("status").items()
    )


def test_it_is_unavailable_while_the_daemon_or_the_bridge_is(world, broker):
    world.stop()
    wait_until(lambda: not broker.available("strip"))
    world.start(world.config.read_text())
    wait_until(lambda: broker.available("strip"))
    for end in ("terminate", "kill"):
        getattr(world.bridge, end)()
        wait_until(lambda: not broker.available("strip"))
        world.bridge.wait()
        start_bridge(world)
        wait_until(lambda: broker.available("strip"), 60)


def test_a_reload_adds_and_removes_lights_even_while_the_bridge_is_down(world, broker):
    world.reload(boards.STRIP + boards.PANEL + mqtt(broker.port))
    wait_until(lambda: set(broker.configs()) == {"strip", "panel"} and not broker.configs("scene"))
    world.bridge.kill()
    world.bridge.wait()
    world.reload(boards.PANEL + mqtt(broker.port))
    start_bridge(world)
    wait_until(lambda: set(broker.configs()) == {"panel"}, 60)
    world.reload(boards.PANEL)
    assert world.bridge.wait(30) == 0
    wait_until(lambda: not broker.configs())


def test_it_publishes_everything_again_for_a_new_broker_or_a_new_home_assistant(world, broker):
    broker.stop()
    world.ledctl("set", "strip", "20%")
    broker.start()
    wait_until(lambda: broker.available("strip") and broker.state("strip")["brightness"] == 51)
    topic = "homeassistant/light/ledctld_pi/strip/config"
    before = broker.counts[topic]
    broker.publish("homeassistant/status", "online")
    wait_until(lambda: broker.counts[topic] > before)


def test_a_stale_retained_command_is_not_replayed(world, broker):
    world.bridge.kill()
    world.bridge.wait()
    broker.command("strip", {"state": "ON"}, retain=True)
    start_bridge(world)
    wait_until(lambda: logged(world, "retained"), 60)
    assert world.bus.get("strip", "Level") == 0


BAD = [
    b"\xff",
    "[" * 1000,
    "DIM",
    "{}",
    {"brightness": True},
    '{"state": "ON", "brightness": NaN}',
    {"state": "ON", "brightness": 256},
    {"state": "ON", "transition": -1},
    {"state": "ON", "color": {"r": 1}},
    {"state": "ON", "effect": "x"},
]


def test_bad_huge_and_flooding_payloads_cost_a_line_each_and_no_memory(world, broker):
    before_kib = status(f"/proc/{world.bridge.pid}", "VmHWM")
    for payload in [*BAD, b" " * (40 << 20), b" " * 2000]:
        broker.command("strip", payload)
    broker.command("keys", {"state": "ON"})
    wait_until(lambda: world.bus.get("keys", "Level") and logged(world, "larger than"), 60)
    assert world.bus.get("strip", "Level") == 0
    for n in range(900):
        broker.command("strip", {"state": "ON", "brightness": n % 200 + 1})
    broker.command("strip", {"state": "ON", "brightness": 255})
    wait_until(lambda: world.bus.get("strip", "Level") == 25, 60)
    assert logged(world, "dropped a command") == 3
    assert status(f"/proc/{world.bridge.pid}", "VmHWM") - before_kib < 4096


@pytest.mark.parametrize(
    ("host", "trusted", "password", "words"),
    [
        ("localhost", True, "s3cret", "connected to"),
        ("localhost", True, "wrong-s3cret", "refused the login"),
        ("localhost", False, "s3cret", "certificate verify failed"),
        ("127.0.0.1", True, "s3cret", "mismatch"),
    ],
)
def test_tls_checks_the_certificate_and_the_password_stays_in_its_file(
    world, host, trusted, password, words
):
    def run(command):
        subprocess.run(command.split(), cwd=world.folder, check=True, capture_output=True)

    run(
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert "
        "-subj /CN=localhost -addext subjectAltName=DNS:localhost"
    )
    run("mosquitto_passwd -b -c users me s3cret")
    (world.folder / "password").write_text(f"{password}\r\n")
    files = {"certfile": "cert", "keyfile": "key", "password_file": "users"}
    guarded = "\n".join(f"{key} {world.folder}/{name}" for key, name in files.items())
    keys = f'tls = true\nusername = "me"\npassword_file = "{world.folder}/password"\n'
    keys += f'ca_file = "{world.folder}/cert"' if trusted else ""
    with Broker(world.folder, guarded) as broker:
        world.start(BOARD + mqtt(broker.guarded_port, keys).replace("localhost", host))
        start_bridge(world)
        wait_until(lambda: logged(world, words), 60)
        assert broker.config("strip") if words == "connected to" else not broker.configs()
        assert not logged(world, "s3cret")


def test_a_colour_led_on_three_pins_is_an_rgb_light(world, broker):
    world.reload(boards.PIN_RGB_SOFT + mqtt(broker.port))
    assert broker.config("led")["supported_color_modes"] == ["rgb"]
    wait_until(lambda: broker.available("led"))
    broker.command("led", {"state": "ON", "brightness": 51, "color": {"r": 0, "g": 255, "b": 9}})
    wait_until(lambda: broker.state("led").get("color") == {"r": 0, "g": 255, "b": 9})
    assert world.bus.get("led", "Current") == pytest.approx(4, abs=0.05)


def test_home_assistant_sees_a_dark_night_and_can_lift_it(world, broker):
    start, end = (time.strftime("%H:%M", time.localtime(time.time() + s)) for s in (-7200, 7200))
    night = f'[auto.strip]\nnight = {{ from = "{start}", to = "{end}", limit = "off" }}\n'
    world.bus.set("strip", "Level", 9)
    world.reload(boards.STRIP + night + mqtt(broker.port))

    def expect(state, is_night, level):
        wait_until(lambda: broker.state("strip").items() >= {("state", state), ("night", is_night)})
        wait_until(lambda: world.bus.get("strip", "Level") == level)

    expect("OFF", True, 0)
    broker.command("strip", "ON")
    expect("ON", False, 9)
