"""Follows pages of the manual on the simulator, pasting each block as a reader would."""

import re
import sys
from pathlib import Path

from support.daemon import REPOSITORY

# Replaces what a reader does as root. Only the lab installs the package.
SHELL_SETUP = """set -e
sudo() { "$@"; }
sudoedit() { echo secret > "$1"; }
"""
NOT_RUN = ("make demo", "apt build-dep", "swayidle", "ledctl detect |")


def blocks(page):
    """Returns the language and the text of each of a page's code blocks."""
    return re.findall(r"(?s)```(\w+)\n(.*?)```", Path(REPOSITORY, page).read_text())


def follow(world, *pages):
    """Starts the daemon with no chips, and runs the pages' blocks. Returns what they printed."""
    world.start("")
    printed = ""
    for kind, block in (each for page in pages for each in blocks(page)):
        block = block.replace("/etc/ledctld/ledctld.toml", str(world.config))
        block = block.replace("/etc/ledctld", str(world.folder))
        block = re.sub(r"ledctld --check(?! --config)", f"\\g<0> --config {world.config}", block)
        block = block.replace("mpv film.mkv", "true")
        block = block.replace("ledctl doctor", "ledctl list")  # it would look at this machine
        block = re.sub(r"ledctl verify \w+", "true", block)  # it needs an eye
        if kind == "toml":
            world.reload(world.config.read_text() + block)
        elif kind == "sh" and not any(words in block for words in NOT_RUN):
            printed += world.run("sh", "-c", SHELL_SETUP + block).stdout
        elif kind == "python":
            printed += world.run(sys.executable, "-c", block).stdout
    assert "warning" not in world.run("ledctld", "--check", "--config", world.config).stderr
    return printed
