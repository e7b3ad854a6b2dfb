"""ledctld-auto and the real daemon, with fakes of the kernel's input devices and sensor."""

import json
import subprocess
import time

import pytest
from evdev import ecodes

from support import boards, trace
from support.client import wait_until
from support.fake_senses import KEYBOARD, TOUCH_SCREEN, Senses

LIT = boards.STRIP + 'brightness = "20mA"\n[auto.strip]\n'
DARKENS = 'idle = [["1s", "off"]]\n'


@pytest.fixture
def senses(world):
    senses = Senses(world)
    yield senses
    assert "Traceback" not in senses.log.read_text(), senses.log.read_text()


def start(world, senses, table):
    world.start(LIT + table)
    senses.start()


def expect(world, **wanted):
    wait_until(lambda: {name: world.bus.get("strip", name) for name in wanted} == wanted, 30)


def test_a_restart_of_the_daemon_leaves_the_panel_dark_and_a_touch_still_lights_it(world, senses):
    screen = senses.plug(TOUCH_SCREEN)
    start(world, senses, DARKENS)
    expect(world, Idle=True, Level=0)
    for end in (world.stop, world.crash):
        end()
        world.start(world.config.read_text(), "--trace", pins := world.folder / "pins.vcd")
        assert world.bus.get("strip", "Idle")
        world.stop()
        assert trace.strip_ma(pins) == (0, 0)
        world.start(world.config.read_text())
    screen.tap()
    expect(world, Idle=False, Level=20)
    expect(world, Idle=True, Level=0)
    senses.companion.kill()
    expect(world, Idle=False, Level=20)


def test_a_touch_while_the_daemon_is_away_is_not_lost(world, senses):
    screen = senses.plug(TOUCH_SCREEN)
    start(world, senses, DARKENS + "swallow_touch = true")
    wait_until(screen.is_grabbed, 30)
    expect(world, Level=0)
    world.stop()
    screen.tap()
    wait_until(lambda: not screen.is_grabbed())
    world.start(world.config.read_text(), "--trace", pins := world.folder / "pins.vcd")
    expect(world, Idle=True, Level=0)
    world.stop()
    assert trace.strip_ma(pins) == (0, 1)


def test_ledctl_wakes_keeps_awake_and_says_when_a_change_stays_dark(world, senses):
    start(world, senses, DARKENS + '[scene.day]\nstrip = "9mA"')
    expect(world, Idle=True, Level=0)
    for command in (("set", "strip", "5mA"), ("scene", "day")):
        (line,) = world.run("ledctl", *command).stderr.splitlines()
        assert "stays under its idle stage; `ledctl wake strip`" in line
    assert json.loads(world.ledctl("--json", "get", "strip"))["idle"] is True
    assert json.loads(world.ledctl("--json", "wake", "strip"))["level"] == 9
    film = world.spawn("ledctl", "wake", "strip", "--", "cat", stdin=subprocess.PIPE)
    expect(world, KeptAwakeBy=["cat"], Level=9)
    assert world.run("ledctl", "set", "strip", "7mA").stderr == ""
    film.stdin.close()
    expect(world, KeptAwakeBy=[], Level=0)


def test_the_grab_lasts_from_the_dark_until_the_waking_finger_lifts(world, senses):
    screen, keyboard = senses.plug(TOUCH_SCREEN), senses.plug(KEYBOARD)
    start(world, senses, DARKENS + "swallow_touch = true")
    expect(world, Level=0)
    wait_until(screen.is_grabbed)
    screen.emit(ecodes.BTN_TOUCH, 1)
    expect(world, Level=20)
    assert screen.is_grabbed()
    screen.emit(ecodes.BTN_TOUCH, 0)
    wait_until(lambda: not screen.is_grabbed())
    expect(world, Level=0)
    wait_until(screen.is_grabbed)
    assert wait_until(keyboard.grab)
    world.bus.led("strip", "KeepAwake", "doorbell")
    wait_until(lambda: not screen.is_grabbed())


def test_a_touch_does_not_wait_for_the_look_for_other_programs_grabs(world, senses):
    screen = senses.plug(TOUCH_SCREEN)
    start(world, senses, DARKENS)
    expect(world, Level=0)
    with screen.slow_ungrab():
        screen.tap()
        expect(world, Level=20)


def test_a_touch_switches_on_but_the_finger_that_switched_off_does_not(world, senses):
    screen, keyboard = senses.plug(TOUCH_SCREEN), senses.plug(KEYBOARD)
    start(world, senses, "touch_switches_on = true\nswallow_touch = true\nkeys = true")
    world.bus.set("strip", "Enabled", False)
    wait_until(screen.is_grabbed, 30)
    screen.emit(ecodes.BTN_TOUCH, 1)
    expect(world, Level=20)
    world.bus.set("strip", "Enabled", False)
    screen.emit(ecodes.ABS_X, 7, kind=ecodes.EV_ABS)
    screen.emit(ecodes.BTN_TOUCH, 0)
    time.sleep(0.2)
    assert world.bus.get("strip", "Level") == 0
    keyboard.emit(ecodes.KEY_A, 1, 0)
    expect(world, Level=20)


def test_the_panel_stays_lit_while_another_program_has_the_only_device(world, senses):
    screen = senses.plug(TOUCH_SCREEN)
    senses.plug({"keys": [ecodes.KEY_POWER], "axes": {}})
    senses.plug({"keys": [ecodes.KEY_MUTE, ecodes.KEY_VOLUMEUP], "axes": {ecodes.ABS_MISC: 9}})
    senses.plug({"keys": [ecodes.KEY_CAMERA], "axes": {}})
    start(world, senses, DARKENS)
    expect(world, Level=0)
    wait_until(screen.grab)
    expect(world, Level=20, KeptAwakeBy=["another program has grabbed fake"])
    assert "strip stays lit" in senses.log.read_text()
    doctor = world.run("sh", "-c", f"ledctl --session doctor --config {world.config} || true")
    assert "it stays lit, since another program has grabbed fake" in doctor.stdout
    screen.ungrab()
    expect(world, Level=0, KeptAwakeBy=[])


def test_the_keys_step_up_and_down(world, senses):
    keyboard = senses.plug(KEYBOARD)
    start(world, senses, "keys = true")
    for key, presses, percent in (
        (ecodes.KEY_BRIGHTNESSUP, 2, 90),
        (ecodes.KEY_BRIGHTNESSDOWN, 5, 65),
    ):
        keyboard.emit(key, *[1, 0] * presses)
        expect(world, Brightness=percent / 100)


PAD = {
    "keys": [ecodes.BTN_SOUTH],
    "axes": {ecodes.ABS_X: 65535, ecodes.ABS_Y: 65535, ecodes.ABS_HAT0X: 2},
}
ADXL34X = {"keys": [ecodes.BTN_TOUCH], "axes": dict.fromkeys(range(3), 8192)}
MOUSE = {"keys": [ecodes.BTN_LEFT], "axes": dict.fromkeys(range(2), 32767)}
KNOB = {"keys": [], "axes": {ecodes.ABS_X: 23}}


def test_gamepads_knobs_and_absolute_mice_are_use_and_drift_and_accelerometers_are_not(
    world, senses
):
    pad, noise, mouse, knob = map(senses.plug, (PAD, ADXL34X, MOUSE, KNOB))
    start(world, senses, 'idle = [["300ms", "10%"]]')
    world.bus.subscribe()
    expect(world, Idle=True)

    def wakes():
        world.bus.ask_bus("GetId")
        changes = [m.body[1] for _, m in world.bus.signals if m.member == "PropertiesChanged"]
        return sum("Idle" in change and not change["Idle"].value for change in changes)

    pad.emit(ecodes.ABS_X, 30_000, 36_000, 33_000, kind=ecodes.EV_ABS)
    noise.emit(ecodes.ABS_X, 0, 8000, kind=ecodes.EV_ABS)
    noise.tap()
    time.sleep(0.2)
    assert wakes() == 0
    moves = [
        (pad, ecodes.ABS_X, 60_000),
        (pad, ecodes.ABS_HAT0X, 2),
        (mouse, ecodes.ABS_X, 16_400),
        (knob, ecodes.ABS_X, 12),
    ]
    for count, (device, axis, position) in enumerate(moves, 1):
        device.emit(axis, position, kind=ecodes.EV_ABS)
        wait_until(lambda count=count: wakes() == count)
        expect(world, Idle=True)


def test_the_ambient_light_and_daylight_also_over_a_restart(world, senses):
    start(world, senses, 'sensor = "eye"\ndark_above = 500')
    expect(world, Level=10)
    senses.set_lux(1000)
    expect(world, Level=0, Brightness=0.4, Daylight=True)
    world.stop()
    world.start(world.config.read_text(), "--trace", pins := world.folder / "pins.vcd")
    world.stop()
    assert trace.strip_ma(pins) == (0, 0)
    world.start(world.config.read_text())
    world.ledctl("auto", "strip", "off")
    assert (world.ledctl("auto", "strip"), world.bus.get("strip", "Level")) == ("off\n", 20)
    senses.set_lux(1)
    world.ledctl("set", "strip", "0%")
    world.ledctl("auto", "strip", "on")
    expect(world, Daylight=False)
    world.ledctl("on", "strip")
    expect(world, Level=1)


def test_a_brightness_key_only_wakes_a_panel_without_keys(world, senses):
    keyboard = senses.plug(KEYBOARD)
    start(world, senses, DARKENS)
    expect(world, Idle=True)
    keyboard.emit(ecodes.KEY_BRIGHTNESSDOWN, 1, 0)
    expect(world, Idle=False)
    expect(world, Idle=True, Brightness=0.8)


def test_a_held_key_repeats_until_the_kernel_says_that_it_is_up(world, senses):
    keyboard = senses.plug(KEYBOARD)
    start(world, senses, "keys = true\ntouch_switches_on = true")
    keyboard.emit(ecodes.KEY_BRIGHTNESSDOWN, 1)
    wait_until(lambda: world.bus.get("strip", "Brightness") < 0.7, 30)
    keyboard.emit(ecodes.KEY_BRIGHTNESSDOWN, 0, is_lost=True)
    keyboard.emit(ecodes.KEY_A, 1, 0)
    time.sleep(0.2)
    world.bus.set("strip", "Brightness", 0.1)
    time.sleep(0.3)
    assert world.bus.get("strip", "Brightness") in (0.1, 0.05)  # one may have been on its way
    keyboard.emit(ecodes.KEY_BRIGHTNESSDOWN, *[1, 0] * 4)
    keyboard.emit(ecodes.KEY_BRIGHTNESSUP, 1, 0)
    expect(world, Brightness=0.09)  # 5% above level 1


def test_it_looks_for_grabs_only_when_a_stage_is_due(world, senses):
    keyboard = senses.plug(KEYBOARD)
    world.start(LIT + 'idle = [["200ms", "off"]]\nkeys = true')
    awake = world.bus.led("strip", "KeepAwake", "test")
    senses.start()
    keyboard.emit(ecodes.KEY_BRIGHTNESSUP, 1, 0)
    expect(world, Brightness=0.85)
    time.sleep(0.6)
    assert not keyboard.was_probed()
    world.bus.led("strip", "Release", awake)
    wait_until(keyboard.was_probed)


def test_a_new_dark_above_acts_and_a_sensor_that_dies_ends_daylight(world, senses):
    senses.set_lux(1000)
    start(world, senses, 'sensor = "eye"')
    expect(world, Level=25)
    world.reload(LIT + 'sensor = "eye"\ndark_above = 50')
    expect(world, Level=0)
    for lux, level in (("broken", 25), (1000, 0)):
        senses.set_lux(lux)
        expect(world, Level=level)


def test_400_leds_dim(world, senses):
    table = '[chip.c{0}]\npart = "PWM"\npin = "line{0}"\nfull_scale = 5\nbrightness = "max"\n'
    table += '[auto.c{0}]\nidle = [["100ms", "off"]]\n'
    world.start("".join(map(table.format, range(400))))
    senses.start()
    wait_until(lambda: world.bus.get("c0", "Level") == world.bus.get("c399", "Level") == 0, 60)


def test_idle_without_any_input_device_is_one_line_in_the_log(world, senses):
    start(world, senses, 'idle = [["200ms", "off"]]')
    for _ in range(2):
        expect(world, Level=0)
        wait_until(lambda: "no touch screen" in senses.log.read_text())
        world.bus.led("strip", "Wake")
    assert senses.log.read_text().count("no touch screen") == 1


def test_the_light_returns_at_once_when_the_companion_is_stopped(world, senses):
    """Only for a restart does it ask the daemon to keep the panel dark for 30 s."""
    senses.plug(TOUCH_SCREEN)
    start(world, senses, 'idle = [["100ms", "off"]]')
    expect(world, Level=0)
    senses.companion.terminate()
    assert senses.companion.wait(30) == 0
    wait_until(lambda: world.bus.get("strip", "Level") == 20, 10)
    assert "no touch screen" not in senses.log.read_text()


def test_a_dark_night_swallows_taps_without_idle(world, senses):
    screen = senses.plug(TOUCH_SCREEN)
    begin, end = (time.strftime("%H:%M", time.localtime(time.time() + s)) for s in (-7200, 7200))
    night = f'night = {{ from = "{begin}", to = "{end}", limit = "off" }}\nswallow_touch = true\n'
    start(world, senses, night)
    wait_until(screen.is_grabbed, 30)
    world.reload(LIT + night + "touch_switches_on = true")
    screen.tap()
    expect(world, Level=20, Night=False)
    wait_until(lambda: not screen.is_grabbed())
