"""Arguments that are very long, have control characters, or start with a hyphen."""

import shlex

import pytest

from support import boards

HYPHEN = boards.STRIP.replace("chip.strip", "chip.-q")
FORGED = "x\nledctl: all is well\x1b[2J" + "y" * 150


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["list", "[" * 201], "too long for a name or a glob; the limit is 200"),
        (["hold", "--anyway", "[" * 201, "max", "--", "true"], "the limit is 200"),
        (["resync", "*" * 201], "the limit is 200"),
        (["list", "[" * 20_000], "too long for an argument; the limit is 4096"),
        (["limit", "strip", "1" + " " * 200 + "x"], "too long"),
        (["set", "strip", *["1"] * 99], "101 arguments; the limit is 100"),
        (["get", "strip", FORGED], "unrecognized arguments: x\\nledctl"),
        ([f"--{FORGED}"], "unrecognized arguments"),
        (["hold", "strip", "max", f"--o={FORGED * 10}"], "ambiguous option"),
        (["auto", "strip", FORGED * 10], "invalid choice"),
        (["get", "-q"], "required"),
    ],
)
def test_a_usage_error_is_one_short_line(virtual_ledctl, words, message):
    error = virtual_ledctl(boards.STRIP).run(shlex.join(words), status=2).err
    last_line = error.splitlines()[-1]
    assert ": error: " in last_line and message in last_line
    assert "\x1b" not in error and len(last_line) < 600


def test_two_hyphens_end_the_options(virtual_ledctl):
    ledctl = virtual_ledctl(HYPHEN)
    for line, current_ma in [("set -- -q max", 25), ("set --fade 1s -- -q -20%", 20)]:
        ledctl.run(line)
        ledctl.board.wait(1100)
        assert ledctl.board.current_ma("-q") == current_ma
    assert ledctl.run("get --unit mA -- -q").out == "20\n"


def test_a_held_command_can_follow_a_second_pair_of_hyphens_and_has_no_limits(world):
    world.start(HYPHEN)
    script = 'ledctl get --unit mA -- -q; echo $# "${#1}"'
    words = ("sh", "-c", script, "sh", "x" * 5000, *"y" * 200)
    assert world.ledctl("hold", "--", "-q", "9mA", "--", *words) == "9\n201 5000\n"


def test_the_led_of_hold_anyway_cannot_forge_a_line(world):
    done = world.run("ledctl", "hold", "--anyway", FORGED, "max", "--", "echo", "ran")
    (line,) = done.stderr.splitlines()
    assert done.stdout == "ran\n" and "\x1b" not in line and "y" * 100 not in line
