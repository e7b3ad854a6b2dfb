"""`ledctl limit`, judged by the simulated pins."""

import signal

import pytest

from ledctld.client.bus import Bus
from ledctld.client.calls import Client

from support import boards
from support.client import wait_until
from support.manual import blocks

BOARD = boards.PANEL + 'brightness = "max"\n'
FULL_MA, CAPPED_MA = boards.LEVELS["panel"][6], boards.LEVELS["panel"][4]  # 19.70 and 4.93


def wait_for_pins(world, current_ma):
    client = Client(Bus(is_session=False, address=world.address))
    wait_until(lambda: client.ask_simulator("GetCurrent", "panel") == pytest.approx(current_ma))
    client.bus.pool.close()


def test_it_lasts_through_a_restart_until_a_signal_and_other_commands_name_it(world):
    world.start(BOARD)
    limiter = world.spawn("ledctl", "limit", "panel", "8mA", "--reason", "low battery")
    wait_for_pins(world, CAPPED_MA)
    for command, words in [
        ("set panel 90%", 'stays under the limit "low battery" of 4.93 mA'),
        ("set panel +1", 'stays under the limit "low battery"'),
        ("blink panel", 'stays under the limit "low battery"'),
        ("hold panel max -- true", '"low battery" limits this hold; --priority 100'),
    ]:
        assert words in world.run("ledctl", *command.split()).stderr
    get = "-- ledctl get panel --unit mA"
    for hold, current in (("max --priority 100", "19.7\n"), ("2", "1.23\n")):
        done = world.run("ledctl", *f"hold panel {hold} {get}".split())
        assert (done.stdout, done.stderr) == (current, "")
    world.stop()
    world.start(BOARD)
    wait_for_pins(world, CAPPED_MA)
    limiter.send_signal(signal.SIGTERM)
    assert limiter.wait(30) == 0
    wait_for_pins(world, FULL_MA)


def test_it_lasts_as_long_as_its_command_and_returns_its_status(world):
    world.start(BOARD)
    script = "ledctl wake panel; ledctl list; exit 3"
    done = world.run("ledctl", "limit", "panel", "off", "--", "sh", "-c", script, status=3)
    assert "0 mA" in done.stdout and 'kept dark by the limit "sh"' in done.stderr
    assert world.ledctl("get", "panel", "--unit", "mA") == "19.7\n"
    refusal = world.ledctl("limit", "*", "20mA", "--", "true", status=1)
    assert refusal.startswith("ledctl: panel: 20 mA is out of range")


def test_the_manuals_low_battery_example(world):
    (example,) = (
        text for kind, text in blocks("docs/ledctl.md") if kind == "sh" and "low battery" in text
    )
    world.start(BOARD)
    for line, current_ma in zip(example.splitlines(), (CAPPED_MA, FULL_MA), strict=True):
        assert world.run("sh", "-c", line).stderr == ""
        wait_for_pins(world, current_ma)
