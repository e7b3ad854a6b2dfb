"""LEDs on the kernel's leds-gpio, with real triggers, judged by their pins."""

import time
import tomllib

import pytest

from support import machine
from support.client import wait_until
from support.kernel_lights import ACT, DIMMER, PWR, SCREEN, Display, Leds
from support.short_run import repeat

DETECTED = "/etc/ledctld/conf.d/detected.toml"


@pytest.fixture
def leds(lab):
    with Leds(lab.judge) as leds:
        yield leds
        machine.systemctl("stop")


def start(lab, config):
    lab.start(config)
    for chip in tomllib.loads(config)["chip"]:
        lab.wait_for_health(chip, "ok")


def act(lab, leds):
    """What ACT's pin does, and the trigger that the daemon names."""
    return leds.watch("ACT"), lab.bus.get("act", "Trigger")


def test_a_trigger_is_borrowed_and_given_back_even_after_a_crash(lab, leds):
    leds.plug()
    lab.judge.forget()
    machine.write(machine.CONFIG, ACT + PWR)
    machine.systemctl("start")
    assert act(lab, leds) == ("blinking", "heartbeat") and lab.bus.get("act", "Level") == 1
    assert leds.levels("PWR") == {1}, "taking it over made it flicker"

    with_hold = lab.bus.led("act", "HoldValues", [["max", 0]], 0, 0, "busy")
    time.sleep(0.1)  # a hold's reply does not wait for the write
    assert act(lab, leds) == ("on", "")
    lab.bus.led("act", "Release", with_hold)
    assert act(lab, leds) == ("blinking", "heartbeat")

    lab.bus.led("act", "Change", "off", 0)
    assert act(lab, leds) == ("off", "")
    lab.judge.forget()
    machine.kill_daemon()
    machine.systemctl("restart")
    assert act(lab, leds) == ("off", "")
    assert 1 not in leds.levels("ACT") and 0 not in leds.levels("PWR")
    lab.bus.led("act", "Switch", "on", 0)
    assert act(lab, leds) == ("blinking", "heartbeat")

    for led in ("act", "pwr"):
        lab.bus.led(led, "Change", "off", 0)
    machine.systemctl("stop")
    assert (leds.watch("ACT"), leds.watch("PWR")) == ("blinking", "on")
    assert (leds.trigger("ACT"), leds.trigger("PWR")) == ("heartbeat", "default-on")
    machine.systemctl("start")
    assert (leds.watch("ACT", 1), leds.watch("PWR")) == ("off", "off")
    lab.reconfigure(PWR)
    assert (leds.watch("ACT"), leds.watch("PWR")) == ("blinking", "off")


def test_the_keys_choose_the_trigger_and_another_programs_change_is_repaired(lab, leds):
    leds.plug(act="none")
    leds.write("lab:white:dimmer", trigger="default-on")
    start(lab, f'{ACT}trigger = "heartbeat"\n{PWR}trigger = "none"\nactive_low = true\n{DIMMER}')
    lab.bus.led("act", "Change", "max", 0)
    assert act(lab, leds) == ("blinking", "heartbeat")
    for value, pin in (("max", "off"), ("off", "on")):
        lab.bus.led("pwr", "Change", value, 0)
        assert leds.watch("PWR", 0.1) == pin
    for level, trigger in ((40, ""), (255, "default-on"), (0, "")):
        lab.bus.set("dimmer", "Level", level)
        wait_until(lambda level=level: leds.dimmer() == level, 1)
        assert lab.bus.get("dimmer", "Trigger") == trigger

    lab.bus.led("act", "Change", "off", 0)
    leds.write("ACT", trigger="default-on")
    leds.write("PWR", brightness=0)
    time.sleep(5)
    assert (leds.watch("ACT"), leds.watch("PWR")) == ("off", "on")
    assert [lab.bus.chip(chip, "Counters")["repairs"] for chip in ("act", "pwr")] == [1, 1]

    machine.systemctl("stop")
    assert (leds.watch("ACT"), leds.watch("PWR"), leds.dimmer()) == ("off", "on", 255)
    assert leds.trigger("PWR") == "default-on"


@repeat
def test_a_late_trigger_counts_and_one_with_parameters_is_left_alone(lab, leds):
    lab.start(ACT + PWR)
    assert "input0::capslock" in lab.wait_for_health("act", "missing")
    leds.plug(act="none")
    lab.wait_for_health("act", "ok")
    leds.write("ACT", trigger="heartbeat")  # as rc.local would
    time.sleep(6)
    assert leds.watch("ACT") == "blinking"
    lab.bus.led("act", "Change", "off", 0)
    assert act(lab, leds) == ("off", "")
    lab.bus.led("act", "Change", "max", 0)
    assert act(lab, leds) == ("blinking", "heartbeat")

    machine.systemctl("stop")
    machine.run("modprobe", "ledtrig-timer")
    leds.write("PWR", trigger="timer", delay_on=70, delay_off=130)
    lab.start(PWR + 'brightness = "off"\n')
    assert "timer" in lab.wait_for_health("pwr", "fault")
    machine.systemctl("stop")
    assert leds.watch("PWR") == "blinking" and machine.read("/sys/class/leds/PWR/delay_on") == "70"


def test_removing_the_package_hands_all_back_and_a_new_user_needs_only_detect(lab, leds):
    with Display(lab.judge) as display:
        display.plug()
        leds.plug()
        start(lab, SCREEN + ACT + PWR)
        lab.bus.set("screen", "Level", 80)
        for led in ("screen", "act", "pwr"):
            lab.bus.led(led, "Change", "off", 0)
        assert (display.shown(), leds.watch("ACT"), leds.watch("PWR")) == (0, "off", "off")
        machine.run("dpkg", "--purge", "ledctld")
        assert (display.shown(), leds.watch("ACT"), leds.watch("PWR")) == (80, "blinking", "on")

        lab.judge.forget()
        machine.install("upgrade.deb")
        printed = machine.run("ledctl", "detect").stdout
        chips = tomllib.loads(printed)["chip"]
        assert chips["screen"] == {"part": "backlight"}
        assert (chips["act"]["device"], chips["pwr"]["device"]) == ("ACT", "PWR")
        assert "kbd_backlight" in printed and "kbd_backlight" not in str(chips)
        with machine.temporary_file(DETECTED, printed):
            machine.run("ledctl", "reload")
            for chip in chips:
                lab.wait_for_health(chip, "ok")
            assert act(lab, leds) == ("blinking", "heartbeat") and leds.levels("PWR") == {1}
            assert set(display.history()) <= {80} and lab.bus.get("screen", "Level") == 80
            assert machine.doctor("problem") == []
            assert not tomllib.loads(machine.run("ledctl", "detect").stdout).get("chip")
            machine.run("ledctl", "set", "screen", "20")
            assert display.shown() == 20
