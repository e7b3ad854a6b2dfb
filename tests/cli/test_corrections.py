"""Usage errors that suggest a corrected command, which is then run."""

import re

import pytest

from support import boards

SHOW = "ledctl get status --unit mA"


@pytest.mark.parametrize(
    ("typed", "suggested", "rgb_ma"),
    [
        ("color status 255 0 0", "color status 255,0,0", [32, 0, 0]),
        ("color status 0, 255 0 --fade 1s", "color status 0,255,0 --fade 1s", [0, 32, 0]),
        ("set status 50% 0 0 255", "set status 50% 0,0,255", [0, 0, 16]),
        ("set status red 50%", "set status 50% red", [16, 0, 0]),
        ("--json set status 'red 8mA'", "set status 8mA red --json", [8, 0, 0]),
        ("set status 00ff00", "set status '#00ff00'", [0, 32, 0]),
        ("color status 50% blue", "set status 50% blue", [0, 0, 16]),
        ("color status blue 50%", "set status 50% blue", [0, 0, 16]),
        ("on status 25%", "set status 25%", [8, 8, 8]),
        ("blink status red 50% --period 1h", "blink status 50% red --period 1h", [16, 0, 0]),
    ],
)
def test_a_mistyped_value(virtual_ledctl, typed, suggested, rgb_ma):
    ledctl = virtual_ledctl(boards.STATUS_RGB + 'brightness = "max"')
    assert re.findall("`ledctl (.*?)`", ledctl.run(typed, status=2).err) == [suggested]
    assert ledctl.run(suggested).err == ""
    ledctl.board.wait(2000)
    assert list(ledctl.board.channels_ma("status").values())[::2] == rgb_ma


def test_a_command_without_the_two_hyphens(running):
    running.ledctl("set", "status", "20mA")
    for typed, printed in [
        (f"hold status 9mA red {SHOW}", "9"),
        (f"hold --priority 3 status red 7mA {SHOW}", "7"),
        (f"wake status {SHOW}", "20"),
    ]:
        error = running.ledctl(*typed.split(), status=2)
        assert "put -- before the command" in error
        (suggested,) = re.findall("`(.*?)`", error)
        assert running.run("sh", "-c", suggested).stdout == f"{printed}\n"


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("hold status 50% rde", 'did you mean "red"'),
        ("limit status 50% red", "a limit has no colour"),
        ("limit status +5%", "leave out the sign"),
        ("color status 300 0 0", "could be a brightness or a colour|is not a colour"),
        ("set status red 500%", "is not a value"),
    ],
)
def test_no_command_is_suggested_if_it_would_be_wrong_too(virtual_ledctl, typed, words):
    error = virtual_ledctl(boards.STATUS_RGB).run(typed, status=2).err
    assert re.search(words, error) and "`ledctl" not in error
