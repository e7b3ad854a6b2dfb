"""`--on` and `--off`, and the same in the library, judged on the pins."""

from itertools import pairwise

import pytest

from ledctld.cli import arguments
from ledctld.cli.commands.change import ACTIONS
from ledctld.client import Led

from support import boards
from support.client import wait_until
from support.virtual_bus import VirtualBus, virtual_client


def by_ledctl(words):
    return lambda client, _: ACTIONS["blink"](client, "led", arguments.parse(words.split()))


@pytest.mark.parametrize(
    ("start", "lengths_ms"),
    [
        (by_ledctl("blink led --on 10ms --off 200ms"), [10, 200]),
        (by_ledctl("blink led --on 10ms"), [10, 1000]),
        (lambda _, led: led.blink("max", on_time=0.01, off_time=0.2), [10, 200]),
        (lambda _, led: led.play([("max", 0.03), ("off", 0.02), ("max", 0.01)]), [30, 20, 40, 20]),
    ],
)
def test_each_phase_has_its_length(rig, monkeypatch, start, lengths_ms):
    board = rig(boards.PIN)
    client = virtual_client(VirtualBus(board))
    monkeypatch.setattr(Led, "_client", client)
    start(client, Led("led"))
    board.wait(1100)
    edges = list(board.sim_chip("led").edges)[: len(lengths_ms) + 1]
    assert edges[0][1] == 1
    assert [(b[0] - a[0]) / 1e6 for a, b in pairwise(edges)] == pytest.approx(lengths_ms, abs=0.1)


def test_hold_takes_them_too_but_not_beside_a_period(running):
    running.spawn("ledctl", "hold", "strip", "9", "--on", "1h", "--off", "1h")
    running.spawn("ledctl", "hold", "meter", "9", "--on", "0", "--off", "1h")
    wait_until(lambda: running.bus.get("strip", "Level") == 9)
    wait_until(lambda: running.bus.get("meter", "Source") == "hold: ledctl")
    assert running.bus.get("meter", "Level") == 0
    assert "not both" in running.ledctl("hold", "strip", "9", "--on=1s", "--blink=1s", status=2)
