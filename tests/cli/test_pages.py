"""The manual's blocks, pasted one after another as a reader would, on the simulator."""

import re
import sys
from pathlib import Path

import pytest

from support.daemon import REPOSITORY

# What a reader has, or does as root. The lab installs the package.
STAND_INS = """set -e
sudo() { "$@"; }
sudoedit() { echo secret > "$1"; }
"""
NOT_RUN = ("make demo", "apt build-dep", "swayidle")


def follow(world, page):
    """Runs each block. Returns what they printed."""
    world.start("")
    printed = ""
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", Path(REPOSITORY, page).read_text()):
        block = block.replace("/etc/ledctld/ledctld.toml", str(world.config))
        block = block.replace("/etc/ledctld", str(world.folder))
        block = block.replace("mpv film.mkv", "true")
        block = block.replace("ledctl doctor", "ledctl list")  # it would look at this machine
        block = re.sub(r"ledctl verify \w+", "true", block)  # it needs an eye
        if kind == "toml":
            world.reload(world.config.read_text() + block)
        elif kind == "sh" and not any(words in block for words in NOT_RUN):
            printed += world.run("sh", "-c", STAND_INS + block).stdout
        elif kind == "python":
            printed += world.run(sys.executable, "-c", block).stdout
    assert "warning" not in world.run("ledctld", "--check", "--config", world.config).stderr
    return printed


def test_the_readme(world):
    current_ma, _ = follow(world, "README.md").splitlines()[-1].split()
    assert float(current_ma) == pytest.approx(132 * 0.6 / 4.02 / 2)


def test_the_wall_panel(world):
    follow(world, "docs/backlights.md")
    assert world.bus.get("panel", "Brightness") == 0.5 and world.bus.get("keypad", "On")


def test_the_plain_pins(world):
    follow(world, "docs/one-pin.md")
    assert world.bus.get("screen", "Levels")[1] == pytest.approx(24)
    assert world.bus.get("status", "Channels") == ["RED", "GREEN", "BLUE"]
