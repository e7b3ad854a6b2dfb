"""Completes command lines. The shells' scripts only pass the words to `ledctl --complete`."""

import os
from argparse import Namespace
from collections.abc import Sequence

from ledctld.cli.arguments import COMMANDS, FLAGS
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.vocabulary.colors import COLOR_NAMES
from ledctld.vocabulary.errors import LedError

_SCRIPTS = {"bash": "ledctl.bash", "zsh": "_ledctl", "fish": "ledctl.fish"}
_FIXED = {
    "value": ["max", "off"],
    "color": list(COLOR_NAMES),
    "position": ["on", "off"],
    "shell": list(_SCRIPTS),
}
# What may follow the first word of an argument that takes several.
_FURTHER_WORDS = {"names": "names", "value": "color"}


def print_script(options: Namespace) -> int:
    with open(
        os.path.join(os.path.dirname(__file__), "../completions", _SCRIPTS[options.shell])
    ) as script:
        print(script.read(), end="")
    return 0


def complete(words: Sequence[str]) -> int:
    """Prints what the last word, which may be empty, could become."""
    *before, current = words or [""]
    try:
        candidates = _candidates(before, current)
    except LedError:
        candidates = []
    for candidate in candidates:
        if candidate.startswith(current):
            print(candidate)
    return 0


def _candidates(before: Sequence[str], current: str) -> list[str]:
    # Every option but the flags takes a value, which is no positional argument.
    takes_value = [
        word.startswith("--") and word not in (*FLAGS, "--anyway") for word in ["", *before]
    ]
    given = [w for w, skip in zip(before, takes_value, strict=False) if not skip and w[:2] != "--"]
    if "--" in before or takes_value[-1]:
        return []
    if not given:
        return [*FLAGS, "--help", "--version"] if current.startswith("-") else list(COMMANDS)
    command, *given = given
    arguments = [name for name, _ in COMMANDS.get(command, ("", "", []))[2]]
    if current.startswith("-"):
        return [name for name in arguments if name.startswith("-")] + [*FLAGS, "--help"]
    slots = [name for name in arguments if not name.startswith("-")]
    if len(given) < len(slots):
        slot = slots[len(given)]
    else:
        slot = next((_FURTHER_WORDS[name] for name in slots if name in _FURTHER_WORDS), "")
    if slot in _FIXED or not slot:
        return _FIXED.get(slot, [])
    client = Client(Bus("--session" in before), may_start=False)
    if slot == "name":
        return list(client.manager().scenes)
    if slot == "names":
        return [*client.find_leds(given[0])[0].channels, "all", "none"]
    if slot == "chip":
        return [chip.name for chip in client.chips()]
    return [led.name for led, _ in client.leds()]
