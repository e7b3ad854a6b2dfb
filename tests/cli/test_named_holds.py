"""`hold --name`, `hold --for`, `limit --name`, `holds`, `release`, `wait` and `forget`."""

import json
import re

import pytest

from support import boards
from support.client import ROOT, wait_until
from support.fd_store import supervised_world
from support.manual import blocks

STRIP = boards.STRIP + 'brightness = "20mA"\n'  # 25 levels of 1 mA


def follow(ledctl, *steps):
    """Runs each command, or waits for each number of ms. Returns the pins' mA after each step."""
    currents_ma = []
    for step in steps:
        if isinstance(step, str):
            assert ledctl.run(step).out == ""
        ledctl.board.wait(10 if isinstance(step, str) else step)
        currents_ma.append(ledctl.board.current_ma("strip"))
    return currents_ma


def listed(ledctl, *keys):
    return sorted(tuple(h[key] for key in keys) for h in json.loads(ledctl.run("--json holds").out))


def test_a_named_hold_is_replaced_and_released_by_its_name(virtual_ledctl):
    ledctl = virtual_ledctl(STRIP)
    assert follow(ledctl, "hold strip 5 --name a", "hold strip 7 --name a", 60_000) == [5, 7, 7]
    assert listed(ledctl, "led", "name", "reason", "level") == [("strip", "a", "a", 7)]
    assert follow(ledctl, "release strip b", "release '*' a", "release strip a") == [7, 20, 20]
    assert ledctl.run("holds").out == "No holds or limits.\n"


@pytest.mark.parametrize("name", ["", "--name volume"])
def test_a_timed_hold_ends_by_itself(virtual_ledctl, name):
    assert follow(virtual_ledctl(STRIP), f"hold strip 5 --for 3s {name}", 2900, 200) == [5, 5, 20]


def test_a_hold_without_a_name_is_released_by_its_id(virtual_ledctl):
    ledctl = virtual_ledctl(STRIP)
    follow(ledctl, "hold strip 5 --for 5h --priority 2", "hold strip 7 --name low")
    row = next(line for line in ledctl.run("holds").out.splitlines() if "ledctl" in line)
    release = f"release strip --id {row.split()[-1]}"
    assert follow(ledctl, release, release) == [7, 7]


def test_a_named_limit_fades_and_lasts_until_it_is_released(virtual_ledctl):
    steps = "limit strip 8mA --name battery --fade 2s", 1000, 1000, "release strip battery"
    assert follow(virtual_ledctl(STRIP), *steps) == pytest.approx([20, 14, 8, 20], abs=1)


def test_holds_lists_hidden_ones_too(virtual_ledctl):
    ledctl = virtual_ledctl(STRIP + boards.METER)
    follow(ledctl, "hold strip 3 --blink 1s --name low", "hold strip 5 --priority 9 --for 90s")
    follow(ledctl, "limit meter 8mA --name battery")
    rows = [re.split("  +", line)[:-1] for line in ledctl.run("holds").out.splitlines()[1:]]
    assert sorted(rows) == [
        ["meter", "limit", "battery", "8mA", "-", "yes", "when released"],
        ["strip", "hold", "ledctl", "5", "9", "yes", "in 1min 30s"],
        ["strip", "hold", "low", "3 / 0%", "0", "no", "when released"],
    ]
    assert "strip" not in ledctl.run("holds meter").out
    assert virtual_ledctl("").run("--json holds").out == "[]\n"


@pytest.mark.parametrize("line", ["blink strip 9", "hold strip 9 --blink 1s --name x"])
def test_a_repeated_blink_keeps_its_phase(virtual_ledctl, line):
    assert follow(virtual_ledctl(STRIP), *[line, 240] * 8)[::2] == [9, 9, 0, 0] * 2


def test_a_repeated_fade_ends_on_time(virtual_ledctl):
    assert follow(virtual_ledctl(STRIP), *["set strip 10mA --fade 1s", 90] * 10)[-1] == 10


def test_on_returns_to_the_last_light_and_forget_to_the_config(virtual_ledctl):
    steps = "set strip 5", "set strip off", "on strip", "forget strip"
    assert follow(virtual_ledctl(STRIP), *steps) == [5, 0, 5, 20]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("hold strip 5 --name a -- true", "cannot be used with a command"),
        ("hold strip 5 --for 1s -- true", "cannot be used with a command"),
        ("hold strip 5 --for 0", "1ms or more"),
        ("hold strip 5 --name ''", "cannot name a hold"),
        ("hold strip 5 --name 'a\nb'", "cannot name a hold"),
        (f"limit strip 5 --name {'x' * 65}", "the limit is 64"),
        ("limit strip 5 --name a --reason b", "leave out --reason"),
        ("release strip", "either a NAME or --id"),
        ("release strip a --id 1", "either a NAME or --id"),
        ("release strip --id 4294967296", "is not an id"),
    ],
)
def test_a_usage_error(virtual_ledctl, line, words):
    assert words in virtual_ledctl(STRIP).run(line, status=2).err


def pins_ma(world, led="strip"):
    return world.bus.call(ROOT, "org.ledctld1.Simulator", "GetCurrent", "s", led)


def test_with_anyway_a_named_hold_never_fails(world):
    line = ["hold", "strip", "9mA red", "--name", "job"]
    assert "not running" in world.run("ledctl", *line, "--anyway").stderr
    world.start(STRIP)
    assert "not a colour LED" in world.ledctl(*line, status=1)
    world.ledctl(*line, "--anyway")
    assert pins_ma(world) == 9
    assert world.ledctl("--complete", "release", "strip", "") == "job\n"


def test_wait_includes_a_limits_fade_but_not_an_endless_blink(world):
    world.start(STRIP)
    script = "ledctl limit strip 8mA --name low --fade 1s && ledctl --json wait strip"
    assert json.loads(world.run("sh", "-c", script).stdout)["current"] == pins_ma(world) == 8
    world.ledctl("blink", "strip")
    world.ledctl("wait", "*")


def test_wait_goes_on_through_a_restart(tmp_path):
    with supervised_world(tmp_path) as world:
        world.start(STRIP)
        world.ledctl("set", "strip", "1", "--fade", "1h")
        before = len(world.bus.ask_bus("ListNames"))
        waiter = world.spawn("ledctl", "wait", "strip")
        # Its second connection follows the signals, and is opened after the first answer.
        wait_until(lambda: len(world.bus.ask_bus("ListNames")) == before + 2)
        world.crash()
        world.start(STRIP)
        assert waiter.poll() is None
        world.ledctl("stop", "strip")
        assert waiter.wait(30) == 0


def test_the_manuals_script(running):
    (script,) = (text for _, text in blocks("docs/ledctl.md") if "--name volume" in text)
    done = running.run("sh", "-ec", script + "ledctl holds")
    assert done.stderr == "" and done.stdout.count("disk-full") == 1
