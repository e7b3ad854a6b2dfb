"""Text on a service's command line cannot forge a line or control a terminal."""

import pytest

from ledctld.companions.auto import main as auto
from ledctld.companions.mqtt import main as mqtt
from ledctld.service import arguments

from support import boards
from support.client import wait_until

FORGERY = "x\nledctld: INFO: all is well\x1b[2J"


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ([FORGERY + "a" * 900], "unrecognized arguments: x\\nledctld"),
        (["--state-dir", FORGERY + "a" * 1024], "the limit is 1024 characters"),
        (["--check"] * 101, "the limit is 100"),
    ],
    ids=range(3),
)
@pytest.mark.parametrize("parse", [arguments.parse, auto.main, mqtt.main])
def test_a_refused_argument_is_escaped_and_shortened(capsys, parse, words, error):
    with pytest.raises(SystemExit, match="2"):
        parse(words)
    last = capsys.readouterr().err.splitlines()[-1]
    assert error in last and last.isprintable() and len(last) < 250


def test_a_state_folder_in_the_log(world):
    world.start(boards.PANEL, "--state-dir", f"/dev/null/{FORGERY}")
    world.bus.set("panel", "Level", 1)
    wait_until(lambda: "all is well" in world.log.read_text())
    for line in world.log.read_text().splitlines():
        assert line.isprintable() and not line.startswith("ledctld: INFO: all is well")
