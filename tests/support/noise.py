"""Load for two cores: CPU hogs, and a caller that keeps the daemon's interpreter busy."""

import random
import subprocess
import sys
from contextlib import contextmanager

from support import boards
from support.client import set_message, wait_until

CHIPS = ("panel", "meter", "lcd", "strip")
_CALLER = """
from support.client import Client, objects_message
bus = Client(timeout_s=600)
call = bus.encode(objects_message())
while True:
    bus.socket.sendall(call)
    bus.read_frame()
"""


@contextmanager
def noise():
    commands = [["sh", "-c", "while :; do :; done"]] * 2 + [[sys.executable, "-c", _CALLER]]
    children = [subprocess.Popen(command) for command in commands]
    try:
        yield
        assert [child.poll() for child in children] == [None] * 3, "the load died"
    finally:
        for child in children:
            child.kill()
            child.wait()


def random_changes(bus, judge, count):
    """Changes all the EZDim LEDs at once, over and over.

    Returns how many changes ended wrong, and how many were refused: a host that
    pauses the emulator for long enough can use up a chip's tries.
    """
    rng = random.Random(7)
    levels = dict.fromkeys(boards.EZDIM_LEDS, 0)
    wrong = refused = 0
    for _ in range(count // len(levels)):
        for led, old in levels.items():
            levels[led] = rng.choice([n for n in range(len(boards.LEVELS[led])) if n != old])
        calls = [set_message(led, "Level", level) for led, level in levels.items()]
        bus.socket.sendall(b"".join(map(bus.encode, calls)))
        if errors := [name for _ in calls if (name := bus.read_reply().error_name)]:
            assert set(errors) == {"org.ledctld1.Error.Unavailable"}
            refused += len(errors)
            wait_until(lambda: all(bus.chip(chip, "State") == "ok" for chip in CHIPS), 60)
            levels = {led: bus.get(led, "Level") for led in levels}
        judge.forget()
        wrong += sum(
            judge.counters[led].current_ma() != boards.LEVELS[led][level]
            for led, level in levels.items()
        )
    return wrong, refused
