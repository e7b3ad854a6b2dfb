"""Each public call is interrupted at every line in turn, as a signal handler or Ctrl-C could."""

import random
import sys
from itertools import count

import pytest

from ledctld import client
from ledctld.client import Led, apply_scene, leds, registry

from support import boards
from support.client import wait_until

CONFIG = boards.STRIP + boards.PIN + '[scene.night]\nstrip = "2mA"\n'
CALLS = [
    "Led('strip')",
    "leds()",
    "apply_scene('night')",
    "led.set('9mA')",
    "led.on()",
    "led.off()",
    "led.toggle()",
    "led.fade(0.5, 0)",
    "led.blink(count=1, period=0.01)",
    "led.breathe(count=1, period=0.01)",
    "led.play([('max', 0.01)], count=1)",
    "led.stop()",
    "led.wake()",
    "led.wait(5)",
    "led.level",
    "led.current = 3",
    "led.channels = 'all'",
    "led.when_changed = id; led.when_changed = None",
    "with led.hold('max'): pass",
    "with led.keep_awake(): pass",
    "block = led.hold('max')\nwith block: pass",
]


def run_interrupted(code, names, at_line, interrupt):
    """Returns whether the call had so many lines."""
    lines = count()

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(client.__path__[0]):
            return None
        if event == "line" and next(lines) == at_line:
            sys.settrace(None)
            interrupt()
        return trace

    sys.settrace(trace)
    try:
        exec(code, names)
    finally:
        sys.settrace(None)
    return next(lines) > at_line


def raise_interrupt():
    raise KeyboardInterrupt


@pytest.mark.filterwarnings("ignore:this hold does nothing")  # if interrupted before its `with`
@pytest.mark.parametrize("calls", [CALLS[n::3] for n in range(3)], ids=range(3))
@pytest.mark.parametrize("is_ctrl_c", [False, True])
def test_every_line(here, calls, is_ctrl_c):
    here.start(CONFIG)
    rng, other, caught = random.Random(1), Led("led"), []
    names = {"Led": Led, "leds": leds, "apply_scene": apply_scene, "led": Led("strip")}

    def call_back():
        wanted = rng.random() < 0.5
        if rng.random() < 0.8:
            other.level = int(wanted)
            assert here.bus.get("led", "Level") == wanted
        else:
            with other.hold("max", reason="nested"):
                assert here.bus.get("led", "Source") == "hold: nested"

    def is_free():
        source = here.bus.get("strip", "Source")
        return not source.startswith("hold") and not here.bus.get("strip", "KeptAwakeBy")

    for call in calls:
        code = compile(call, call, "exec")
        for line in count():
            if rng.random() < 0.1:  # also from a cold start
                registry.close(here.address)
            try:
                if not run_interrupted(
                    code, names, line, raise_interrupt if is_ctrl_c else call_back
                ):
                    break
            except KeyboardInterrupt as error:
                caught = [error]  # with its traceback, as a debugger or a test keeps it
            if "with" in call:
                wait_until(is_free, every_s=0.001)
        assert line > 20, call
    assert bool(caught) == is_ctrl_c
    with names["led"].hold("7mA"):
        names["led"].set("3mA")
        assert here.bus.get("strip", "Current") == 7
    assert here.bus.get("strip", "Current") == 3
