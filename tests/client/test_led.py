"""The Python library, judged by what the daemon then says to another client."""

import asyncio
import subprocess
import sys
import threading
from contextlib import ExitStack
from decimal import Decimal
from unittest import mock

import pytest

from ledctld.client import Led, LedError, UnavailableError, apply_scene, leds
from ledctld.testing import simulator

from support import boards
from support.client import wait_until


def test_the_setting(running):
    strip, bus = Led("strip"), running.bus
    for act, level in [
        (lambda: strip.set("40%"), 10),
        (strip.off, 0),
        (strip.toggle, 10),
        (lambda: setattr(strip, "level", 3), 3),
        (lambda: setattr(strip, "current", 12), 12),
        (lambda: setattr(strip, "enabled", False), 0),
        (strip.on, 12),
        (lambda: setattr(strip, "brightness", 1), 25),
        (lambda: setattr(strip, "channels", []), 0),
        (lambda: setattr(strip, "channels", "all"), 25),
        (lambda: setattr(strip, "channels", "NONE"), 0),
        (lambda: setattr(strip, "channels", "ALL"), 25),
    ]:
        act()
        assert (bus.get("strip", "Level"), strip.level, strip.is_lit) == (level, level, level > 0)
    assert (strip.name, strip.levels, strip.source) == ("strip", list(range(26)), "setting")
    assert (strip.brightness, strip.current, strip.enabled, len(strip.channels)) == (1, 25, True, 6)


def test_colour_scenes_and_every_led(running):
    status = Led("status")
    for given, color in (("red", (1, 0, 0)), ((0, 0.5, 1), (0, 0.5, 1))):
        status.color = given
        assert status.color == tuple(running.bus.get("status", "Color")) == color
    apply_scene("night")
    assert {led.name: led.brightness for led in leds() if led.brightness} == {"panel": 0.1}


def test_wait_ends_with_the_effect_even_beneath_a_hold(running):
    strip = Led("strip")
    strip.set("max", fade=0.2)
    assert strip.wait() and strip.level == 25
    strip.breathe()
    assert (strip.wait(0.05), strip.wait(0)) == (False, False)
    threading.Timer(0.05, strip.stop).start()
    assert strip.wait(60)
    with strip.hold("3", priority=5, reason="job"):
        strip.blink("9mA", period=0.1, count=2)
        assert strip.wait() and (strip.source, strip.level) == ("hold: job", 3)
    assert strip.level == 25


class TestBadInput:
    """They change nothing, so they share one daemon."""

    @pytest.mark.parametrize(
        ("code", "words"),
        [
            ("Led('pannel')", 'did you mean "panel"'),
            ("Led('p*')", "leds()"),
            ("Led('p' * 201)", "the limit is 200"),
            ("led.set((115, 79, 150))", "assign it to `.color`"),
            ("led.set(1)", '"50%"'),
            ("led.set('bright')", "is not a value"),
            ("led.set('5\\0\\ud800')", "is not a value"),
            ("led.set('99mA')", "valid: 0 to 25 mA"),
            ("led.set('5', fade=-1)", "out of range"),
            ("led.on(fade='1s')", "in seconds"),
            ("led.off(fade=float('nan'))", "must be a number"),
            ("led.fade(50, 1)", "valid: 0 to 1"),
            ("led.blink(period=1, on_time=1)", "not both"),
            ("led.play([])", "1 to 128 pairs"),
            ("led.play(['max', 1])", "each step"),
            ("led.play([(1, 1)])", "has no unit"),
            ("led.blink(count=0)", "from 1"),
            ("led.blink(period=0)", "10 ms or more"),
            ("led.hold(0.5)", '"50%"'),
            ("led.hold('max', priority=2**31)", "whole number"),
            ("led.hold('red').__enter__()", "not a colour LED"),
            ("led.start_hold('x', 'max', seconds=0)", "None for no time limit"),
            ("led.start_hold('x' * 65, 'max')", "the limit is 64"),
            ("led.start_limit('a\\0', 'max')", "control characters"),
            ("led.release(None)", "must be a string"),
            ("led.limit(8)", "has no unit"),
            ("led.limit('8mA', fade=-1)", "out of range"),
            ("led.limit('red').__enter__()", "colour"),
            ("led.level = -1", "0 or more"),
            ("led.level = 1.5", "whole number"),
            ("led.brightness = 50", "valid: 0 to 1"),
            ("led.enabled = 'off'", "True or False"),
            ("led.channels = ['MAIN1']", "it can light"),
            ("led.color = 'red'", "not a colour LED"),
            ("led.when_changed = 3", "function"),
            ("apply_scene('nite')", 'did you mean "night"'),
        ],
    )
    def test_bad_input_is_a_value_error_that_says_how_to_fix_it(self, shared, code, words):
        led = Led("strip")
        with pytest.raises(LedError) as refusal:
            exec(code, {"Led": Led, "apply_scene": apply_scene, "led": led})
        assert isinstance(refusal.value, ValueError) and words in str(refusal.value)
        assert not isinstance(refusal.value, UnavailableError)
        assert (led.level, led.source) == (0, "setting")


def test_many_threads_share_one_led(running):
    strip = Led("strip")

    def work():
        for _ in range(3):
            with strip.hold("max"):
                strip.set("+1")

    threads = [threading.Thread(target=work) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (strip.level, strip.source) == (24, "setting")


def test_a_slow_or_raising_callback_stops_nothing_and_gets_the_last_change(running, caplog):
    slow, other = Led("strip"), Led("meter")
    go_on, seen, others = threading.Event(), [], []

    def stuck(led):
        seen.append(led.level)
        go_on.wait()
        raise RuntimeError("the user's own")

    def follow(led):
        Led("lcd_main").level = led.level
        others.append(led.level)

    slow.when_changed, other.when_changed = stuck, follow
    slow.level = 1
    wait_until(lambda: seen)
    for level in range(2, 26):
        slow.level = other.level = level
    wait_until(lambda: others[-1:] == [25] and running.bus.get("lcd_main", "Level") == 25)
    go_on.set()
    wait_until(lambda: seen[-1] == 25 and "the user's own" in caplog.text)
    assert len(seen) <= 3
    slow.when_changed = other.when_changed = None


def test_importing_and_using_it_changes_nothing_global(running):
    program = """
import asyncio, logging, signal, sys
def state():
    handlers = [signal.getsignal(number) for number in range(1, 32)]
    return handlers, signal.pthread_sigmask(signal.SIG_BLOCK, []), list(logging.root.handlers)
before = state()
from ledctld.client import Led
async def main():
    with Led("strip").hold("max"):
        await asyncio.to_thread(Led("strip").on)
asyncio.run(main())
assert state() == before
assert not {"gi", "pydantic", "dbus_next"} & set(sys.modules)
"""
    running.run(sys.executable, "-c", program)


def test_a_hold_ends_with_its_program_though_a_forked_child_lives_on(running):
    program = """
import os, sys
from ledctld.client import Led
with Led("strip").hold("max"):
    if not os.fork():
        Led("meter").on()
    else:
        print(flush=True)
    sys.stdin.read()
"""
    child = running.spawn(
        sys.executable, "-c", program, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    child.stdout.readline()
    wait_until(
        lambda: running.bus.get("strip", "Level") == 25 and running.bus.get("meter", "Level")
    )
    child.kill()
    wait_until(lambda: running.bus.get("strip", "Level") == 0)


def test_the_hold_with_the_higher_priority_shows_even_if_it_is_older(running):
    strip = Led("strip")
    with strip.hold("7mA", priority=5), strip.hold("3mA", priority=1):
        wait_until(lambda: running.bus.get("strip", "Level"))
        strip.set("20mA")  # which returns once the chip has been updated
        assert running.bus.get("strip", "Current") == 7


def test_it_behaves_as_python_objects_do(running):
    strip = Led("strip")
    assert not hasattr(strip, "color") and hasattr(Led("status"), "color")
    mock.create_autospec(strip).set("50%")
    strip.brightness = Decimal("0.4")
    assert running.bus.get("strip", "Level") == 10
    with pytest.warns(RuntimeWarning, match="write `with led.hold"):
        strip.hold("max")
    with pytest.raises(LedError, match="async def"):
        strip.when_changed = asyncio.sleep
    with ExitStack() as stack:
        stack.enter_context(strip.hold("max"))
        assert strip.source.startswith("hold")
    assert strip.source == "setting"


def test_a_fade_to_a_number_switches_on(running):
    strip = Led("strip")
    strip.off()
    for brightness, level in ((0.3, 7), (1e-20, 1), (0, 0)):
        strip.fade(brightness, 0.02)
        assert strip.wait() and running.bus.get("strip", "Level") == level
        assert strip.brightness == pytest.approx(brightness, abs=1e-14)


def test_leds_of_one_name_on_one_daemon_are_equal(running, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", f"{running.address},guid=0")
    assert len({Led("lcd_main"), Led("lcd-main"), Led("lcd_main", session=True), Led("strip")}) == 2
    with simulator():
        inside = Led("panel")
    assert Led("panel") not in (inside, "panel")


def test_named_holds_and_limits_outlive_their_program(running):
    program = """
from ledctld.client import Led
Led("strip").start_hold("job", "7mA", priority=1)
Led("strip").start_hold("hidden", "12mA", seconds=3600)
Led("strip").start_limit("battery", "10mA")
"""
    strip = Led("strip")
    strip.set("20mA")
    running.run(sys.executable, "-c", program)
    for name, before_ma in (("none", 7), ("job", 7), ("battery", 10), ("hidden", 12)):
        assert running.bus.get("strip", "Current") == before_ma
        strip.release(name)
    strip.start_hold("brief", "3mA", seconds=0.05, blink=0.02)
    wait_until(lambda: running.bus.get("strip", "Source") == "setting")
    strip.forget()
    assert running.bus.get("strip", "Current") == 0


def test_wait_includes_the_fade_of_a_limit():
    with simulator() as board:
        backlight = Led("lcd_main")
        backlight.set("max")
        with backlight.limit("10mA", fade=0.3):
            assert backlight.wait() and board.current(backlight) == 10


def test_a_current_stays_that_current_when_the_config_changes(here):
    capped = boards.METER + 'max_current = "12.5mA"\n'
    for set_12_ma in (
        lambda: Led("meter").set("12mA"),
        lambda: setattr(Led("meter"), "current", 12),
        lambda: here.ledctl("set", "meter", "12mA", "--fade", "1ms"),
    ):
        here.reload(capped) if here.running() else here.start(capped)
        Led("meter").set("1%")
        set_12_ma()
        Led("meter").wait()
        here.reload(boards.METER + "gamma = 2.2")
        assert here.bus.get("meter", "Current") == pytest.approx(boards.LEVELS["meter"][19])
