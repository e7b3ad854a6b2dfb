"""Real Home Assistant discovers the lights, drives them, and follows them."""

import json
import signal
import subprocess
import time

from ledctld.process.private_bus import private_bus

from support import boards
from support.bridge import start_bridge
from support.broker import Broker, free_port
from support.client import wait_until
from support.daemon import World

BOARD = boards.STRIP + boards.KEYS + boards.STATUS_RGB + '[scene.night]\nstrip = "2mA"\n'
ENTITIES = {"light.pi_strip", "light.pi_keys", "light.pi_status", "scene.pi_night"}


class HomeAssistant:
    def __init__(self, world, port, folder):
        folder.mkdir()
        (folder / "configuration.yaml").write_text("")
        self.log = folder / "log"
        command = ("/ha/bin/python", "instance.py", folder, str(port), str(free_port()))
        with self.log.open("w") as log:
            self.process = world.spawn(
                *command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
            )

    def states(self, call=None):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        assert line, self.log.read_text()
        return json.loads(line)

    def light(self, service, led, **data):
        self.states(["light", service, {"entity_id": f"light.pi_{led}", **data}])

    def expect(self, led, **wanted):
        wait_until(lambda: wanted.items() <= self.states().get(f"light.pi_{led}", {}).items(), 60)


def expect(world, led, **wanted):
    wait_until(lambda: {name: world.bus.get(led, name) for name in wanted} == wanted, 30)


def drive(world, ha):
    ha.light("turn_on", "strip", brightness_pct=40)
    expect(world, "strip", Current=10)
    ha.expect("strip", state="on", brightness=102)
    ha.light("turn_on", "keys")
    expect(world, "keys", Current=20)
    ha.light("turn_on", "status", rgb_color=[255, 128, 0], brightness=255)
    expect(world, "status", Color=[1, 128 / 255, 0], Current=32)
    ha.expect("status", rgb_color=[255, 128, 0], color_mode="rgb")
    ha.light("turn_off", "strip", transition=60)
    expect(world, "strip", Enabled=False, Source="fade")
    ha.expect("strip", state="off")
    ha.light("turn_on", "status", flash="short")
    expect(world, "status", Source="hold: flash")
    for effect in ("blink", "breathe"):
        ha.light("turn_on", "status", effect=effect)
        ha.expect("status", effect=effect, source="pattern")
    ha.light("turn_on", "status", effect="off")
    expect(world, "status", Source="setting")
    ha.states(["scene", "turn_on", {"entity_id": "scene.pi_night"}])
    expect(world, "strip", Current=2, Source="setting")


def save_and_restore_a_scene(world, ha):
    world.ledctl("set", "strip", "40%")
    world.ledctl("set", "status", "20%", "blue")
    ha.light("turn_on", "status", effect="breathe")
    ha.expect("strip", state="on", brightness=102)
    ha.expect("status", effect="breathe", brightness=51)
    lights = ["light.pi_strip", "light.pi_status"]
    ha.states(["scene", "create", {"scene_id": "saved", "snapshot_entities": lights}])
    world.ledctl("set", "status", "max", "red")
    world.ledctl("off", "*")
    for led in ("strip", "status"):
        ha.expect(led, state="off")
    ha.states(["scene", "turn_on", {"entity_id": "scene.saved"}])
    expect(world, "strip", Current=10)
    expect(world, "status", Effect="breathe", Brightness=0.2, Color=[0, 0, 1])


def wake_an_idle_panel(world, ha, mqtt):
    world.reload(BOARD + '[auto.strip]\nidle = [["2s", "off"]]\nsensor = "none"\n' + mqtt)
    companion = world.spawn("ledctld-auto")
    for call in (
        ["light", "turn_on", {"entity_id": "light.pi_strip"}],
        ["button", "press", {"entity_id": "button.pi_strip_wake"}],
    ):
        expect(world, "strip", Idle=True, Current=0)
        ha.expect("strip", state="off")
        ha.states(call)
        expect(world, "strip", Current=10)
        ha.expect("strip", state="on")
    ha.states(["switch", "turn_off", {"entity_id": "switch.pi_strip_automatic"}])
    expect(world, "strip", Automatic=False)
    wait_until(lambda: ha.states()["switch.pi_strip_automatic"]["state"] == "off")
    companion.kill()


def snapshot(ha):
    """Takes a snapshot of the strip, and returns a function that restores it."""
    ha.states(["scene", "create", {"scene_id": "saved", "snapshot_entities": ["light.pi_strip"]}])
    return lambda: ha.states(["scene", "turn_on", {"entity_id": "scene.saved"}])


def step_slide_and_restore_at_night(world, ha, mqtt):
    """The strip has 25 levels of 1 mA, so 10 mA is 102 in Home Assistant."""
    start, end = (time.strftime("%H:%M", time.localtime(time.time() + s)) for s in (-7200, 7200))
    night = f'[auto.strip]\nnight = {{ from = "{start}", to = "{end}", limit = "10mA" }}\n'
    world.ledctl("set", "strip", "80%")
    world.reload(BOARD + night + mqtt)
    ha.expect("strip", brightness=102, night=True)
    restore = snapshot(ha)
    for current_ma, brightness in ((8, 82), (6, 61), (4, 41)):
        ha.light("turn_on", "strip", brightness_step_pct=-8)
        expect(world, "strip", Current=current_ma)
        ha.expect("strip", brightness=brightness)
    for percent in range(20, 33, 2):
        ha.light("turn_on", "strip", brightness_pct=percent, transition=0.5)
    expect(world, "strip", Current=8, Changing=False)
    ha.expect("strip", brightness=82)
    restore()
    expect(world, "strip", Current=10, Brightness=0.8)
    ha.light("turn_off", "strip")
    ha.expect("strip", state="off")
    restore()
    expect(world, "strip", Current=10)
    world.reload(BOARD + mqtt)
    expect(world, "strip", Current=20)
    ha.expect("strip", brightness=204)


def step_slide_and_restore_on_an_idle_panel(world, ha, mqtt):
    def wait_until_dimmed():
        expect(world, "strip", Idle=True, Current=5)
        ha.expect("strip", brightness=51)

    world.reload(BOARD + '[auto.strip]\nidle = [["3s", "5mA"]]\n' + mqtt)
    companion = world.spawn("ledctld-auto")
    wait_until_dimmed()
    restore = snapshot(ha)
    ha.light("turn_on", "strip", brightness_pct=92)
    expect(world, "strip", Idle=False, Current=23)
    ha.expect("strip", brightness=235)
    restore()
    expect(world, "strip", Idle=False, Current=20)
    wait_until_dimmed()
    ha.light("turn_on", "strip", brightness_step_pct=20)
    expect(world, "strip", Idle=False, Current=10)
    companion.kill()
    companion.wait()


def test_the_entities_are_kept_while_the_daemon_is_absent_or_slow(tmp_path):
    with private_bus() as address, Broker(tmp_path, persistent=True) as broker:
        world = World(address, tmp_path)
        config = BOARD + f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\nname = "pi"\n'

        def entities():
            return {name: state["device"] for name, state in ha.states().items()}

        def start_the_bridge_without_the_daemon():
            start_bridge(world, "--config", world.config)
            wait_until(lambda: broker.seen["ledctld/pi/light/strip/availability"] == "offline", 60)
            time.sleep(4)  # longer than the bridge takes to remove a stray topic
            assert entities() == before
            assert {state["state"] for state in ha.states().values()} == {"unavailable"}

        def check_the_lights_and_stop_the_bridge(percent):
            wait_until(lambda: "unavailable" not in [s["state"] for s in ha.states().values()], 60)
            ha.light("turn_on", "strip", brightness_pct=percent)
            expect(world, "strip", Current=percent / 4)
            assert entities() == before
            assert not any(state["was_removed"] for state in ha.states().values())
            world.bridge.terminate()
            world.bridge.wait()

        try:
            world.start(config)
            start_bridge(world)
            ha = HomeAssistant(world, broker.port, tmp_path / "home")
            wait_until(lambda: set(ha.states()) == ENTITIES, 120)
            before = entities()
            check_the_lights_and_stop_the_bridge(20)

            world.stop()
            start_the_bridge_without_the_daemon()
            world.start(config)
            check_the_lights_and_stop_the_bridge(40)

            world.daemon.send_signal(signal.SIGSTOP)
            start_the_bridge_without_the_daemon()
            world.daemon.send_signal(signal.SIGCONT)
            check_the_lights_and_stop_the_bridge(60)

            world.stop()
            broker.stop()
            broker.start()
            wait_until(lambda: broker.seen.get("ledctld/pi/light/strip/availability"))
            start_the_bridge_without_the_daemon()
            world.start(config)
            check_the_lights_and_stop_the_bridge(80)
        finally:
            world.close()


def test_home_assistant(tmp_path):
    with private_bus() as address, Broker(tmp_path) as broker:
        world = World(address, tmp_path)
        try:
            mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\nname = "pi"\n'
            world.start(BOARD + mqtt)
            bridge = world.spawn("ledctld-mqtt")
            ha = HomeAssistant(world, broker.port, tmp_path / "first")
            wait_until(lambda: set(ha.states()) == ENTITIES, 120)
            assert len({state["device"] for state in ha.states().values()}) == 1
            ha.expect("strip", state="off")
            drive(world, ha)
            save_and_restore_a_scene(world, ha)
            step_slide_and_restore_at_night(world, ha, mqtt)
            step_slide_and_restore_on_an_idle_panel(world, ha, mqtt)
            world.ledctl("set", "strip", "40%")
            wake_an_idle_panel(world, ha, mqtt)
            assert "homeassistant.components." not in ha.log.read_text()  # it had no complaint

            ha.process.kill()
            world.ledctl("set", "status", "50%", "blue")
            ha = HomeAssistant(world, broker.port, tmp_path / "second")
            ha.expect("status", state="on", brightness=128, rgb_color=[0, 0, 255])
            world.stop()
            ha.expect("status", state="unavailable")
            world.start(boards.STRIP + boards.PANEL + mqtt)
            wait_until(lambda: set(ha.states()) == {"light.pi_strip", "light.pi_panel"})
            ha.expect("panel", state="off")
            bridge.kill()
            ha.expect("panel", state="unavailable")
            world.stop()
            world.start(BOARD + mqtt)
            start_bridge(world)
            ha.expect("keys", was_removed=True)  # a light that left the config really was removed
        finally:
            world.close()
