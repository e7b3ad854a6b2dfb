"""Completes command lines. Each shell's script only passes the words to `ledctl --complete`."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import suppress

from ledctld.cli.syntax import COMMANDS, GLOBAL_FLAGS, SHELLS, UNITS, split_options, takes_value
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.vocabulary.colors import COLOR_NAMES
from ledctld.vocabulary.errors import LedError

_SCRIPTS = {"bash": "ledctl.bash", "zsh": "_ledctl", "fish": "ledctl.fish"}
# The choices that do not depend on the daemon, by the argument's name in syntax.py.
_FIXED_CHOICES: dict[str, Iterable[str]] = {
    "value": ("max", "off"),
    "color": COLOR_NAMES,
    "position": ("on", "off"),
    "shell": SHELLS,
    "--unit": UNITS,
}


def print_script(options: Namespace) -> int:
    path = os.path.join(os.path.dirname(__file__), "../completions", _SCRIPTS[options.shell])
    with open(path) as script:
        print(script.read(), end="")
    return 0


def complete(words: Sequence[str]) -> int:
    """Prints what the last word, which may be empty, could become."""
    *before, current = words or [""]
    # bash splits --unit=mA into three words, and the other shells pass it as one.
    before, prefix = [word for word in before if word != "="], ""
    if current == "=":
        current = ""
    elif current.startswith("--") and "=" in current and "--" not in before:
        option, _, current = current.partition("=")
        before, prefix = [*before, option], f"{option}="
    current = re.sub(r"\\(.)", r"\1", current)  # The word still has the shell's backslashes.
    with suppress(LedError):
        for candidate in _candidates(before, current):
            if candidate.startswith(current) and candidate.isprintable():
                print(prefix + candidate)
    return 0


def _candidates(before: Sequence[str], current: str) -> Iterable[str]:
    previous = before[-1] if before else ""
    if "--" in before:
        is_program = before.index("--") == len(before) - 1
        return _programs(current) if is_program and os.sep not in current else _paths(current)
    if takes_value(previous):
        return _paths(current) if previous == "--config" else _FIXED_CHOICES.get(previous, ())
    positional, _ = split_options(before)
    if not positional:
        return [*GLOBAL_FLAGS, "--help", "--version"] if current.startswith("-") else COMMANDS
    name, *given = positional
    arguments = [each.name for each in COMMANDS[name].arguments] if name in COMMANDS else []
    options = [argument for argument in arguments if argument.startswith("-")]
    if current.startswith("-"):
        return [*options, *GLOBAL_FLAGS, "--help"]
    slots = [argument for argument in arguments if argument not in options]
    if len(given) < len(slots):
        slot = slots[len(given)]
    elif "names" in slots:
        slot = "names"
    elif "value" in slots and name != "limit":
        slot = "color"  # as in `set status 50% red`
    else:
        return ()
    if slot in _FIXED_CHOICES:
        return _FIXED_CHOICES[slot]
    return _names_from_daemon(Client(Bus("--session" in before), may_start=False), slot, given)


def _names_from_daemon(client: Client, slot: str, given: Sequence[str]) -> Iterable[str]:
    if slot == "name":
        return client.manager().scenes
    if slot == "names":
        return [*client.find_leds(given[0])[0].channels, "all", "none"]
    if slot == "hold":
        holds = (hold for led in client.find_leds(given[0]) for hold in client.holds(led.name))
        return dict.fromkeys(hold.name for hold in holds if hold.name)
    if slot == "chip":
        return [chip.name for chip in client.chips()]
    return [led.name for led, _ in client.leds()]


def _paths(current: str) -> list[str]:
    """Lists the folder that `current` is in. Folders end with a slash."""
    folder, start = os.path.split(current)
    real_folder = os.path.expanduser(folder) or os.curdir
    return [
        os.path.join(folder, name) + os.sep * os.path.isdir(os.path.join(real_folder, name))
        for name in _names_in(real_folder)
        if start or not name.startswith(".")
    ]


def _programs(current: str) -> list[str]:
    found = {
        name
        for folder in os.get_exec_path()
        for name in _names_in(folder)
        if name.startswith(current) and os.access(os.path.join(folder, name), os.X_OK)
    }
    return sorted(found)


def _names_in(folder: str) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except OSError:
        return []
