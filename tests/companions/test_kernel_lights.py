"""Both companions with the simulator's backlight and kernel LED, and the page about them."""

from argparse import Namespace

from ledctld.cli.detect import detect

from support import manual
from support.bridge import mqtt
from support.client import wait_until
from support.fake_senses import TOUCH_SCREEN, Senses
from support.light_sysfs import LightSysfs

PAGE = "docs/display.md"
DETECTED = next(text for kind, text in manual.blocks(PAGE) if kind == "toml")


def simulator(world, member, argument):
    return world.bus.call("/org/ledctld1", "org.ledctld1.Simulator", member, "s", argument)


def expect(world, **percents):
    def shown():
        return {led: round(simulator(world, "GetCurrent", led)) for led in percents}

    wait_until(lambda: shown() == percents, 30)


def test_the_page_shows_what_detect_prints(tmp_path, monkeypatch, capsys):
    sysfs = LightSysfs(tmp_path, monkeypatch)
    sysfs.backlight(), sysfs.led("ACT", "mmc0"), sysfs.led("PWR", "default-on")
    detect(Namespace(config="/dev/null", json=False))
    assert capsys.readouterr().out == DETECTED


def test_the_page_gives_a_display_that_dims_and_a_pi_that_is_dark_at_night(world):
    manual.follow(world, PAGE)
    simulator(world, "SetTime", "23:00")
    expect(world, screen=0, act=0, pwr=0)
    senses = Senses(world)
    screen = senses.plug(TOUCH_SCREEN)
    senses.start()
    wait_until(screen.is_grabbed, 30)
    screen.tap()
    expect(world, screen=60, act=0, pwr=0)
    simulator(world, "SetTime", "07:00")
    wait_until(lambda: world.bus.get("act", "Trigger") == "mmc0")
    world.reload(world.config.read_text().replace('"30s"', '"1s"'))
    expect(world, screen=10, pwr=100)


def test_a_curve_in_levels_gives_the_kernels_own_numbers(world):
    senses = Senses(world)
    world.start(DETECTED + '[auto.screen]\nsensor = "eye"\ncurve = [[100, "30"], [1000, "204"]]')
    senses.start()
    wait_until(lambda: world.bus.get("screen", "Level") == 30, 30)
    senses.set_lux(1000)
    expect(world, screen=80)


def test_home_assistant_drives_lights_of_unknown_current(world, broker):
    plain = '[chip.plain]\npart = "PWM"\npin = "GPIO18"\npwm_hz = 400\n'
    world.reload(DETECTED + plain + mqtt(broker.port))
    modes = {led: broker.config(led)["supported_color_modes"] for led in ("screen", "act", "plain")}
    assert modes == {"screen": ["brightness"], "act": ["onoff"], "plain": ["brightness"]}
    wait_until(lambda: broker.state("screen").get("brightness") == 255)
    wait_until(lambda: broker.state("act").get("state") == "ON")
    for led in ("screen", "plain"):
        broker.command(led, {"state": "ON", "brightness": 102})
    broker.command("act", "OFF")
    expect(world, screen=40, plain=40, act=0)
    broker.command("act", "ON")
    wait_until(lambda: world.bus.get("act", "Trigger") == "mmc0")
    world.ledctl("limit", "screen", "26", "--name", "battery")
    wait_until(lambda: broker.state("screen")["brightness"] == 26)
