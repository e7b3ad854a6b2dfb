"""Guesses what was meant by a command line that ledctl has refused.

The guesses are not checked here. arguments.py parses each in turn, and suggests the first one
that is valid.
"""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ledctld.cli.syntax import COMMANDS, split_options, takes_value
from ledctld.vocabulary.colors import COLOR_NAMES
from ledctld.vocabulary.text import did_you_mean

# The commands to which people give a value that only `set` takes.
_RULES_FOR_USING_SET = {
    "on": "use set to switch on at a given value",
    "color": "use set to give a brightness",
}


class Correction(NamedTuple):
    """A rule that the user may have broken, and the command line rewritten to obey it."""

    rule: str
    argv: list[str]


def corrections(argv: Sequence[str]) -> Iterator[Correction]:
    """Yields the guesses, the likeliest first."""
    end = argv.index("--") if "--" in argv else len(argv)
    yield from _corrected_values(argv[:end], argv[end:])
    command = COMMANDS.get(next((word for word in argv if not word.startswith("-")), ""))
    if not command or not command.runs_program or "--" in argv:
        return
    for start in range(2, len(argv)):
        if _may_be_a_program(argv[start]) and not takes_value(argv[start - 1]):
            words, program = argv[:start], ["--", *argv[start:]]
            yield Correction("put -- before the command to run", [*words, *program])
            for rule, corrected in _corrected_values(words, program):
                yield Correction(f"{rule}, and put -- before the command to run", corrected)


def _corrected_values(words: Sequence[str], program: Sequence[str]) -> Iterator[Correction]:
    positional, options = split_options(words)
    if len(positional) < 3:
        return
    command, led, *rest = positional
    value = " ".join(rest).split()
    spellings = list(_other_spellings(value))
    for rule, spelling in spellings:
        yield Correction(rule, [command, led, *spelling, *options, *program])
    if command in _RULES_FOR_USING_SET:
        for spelling in (value, *(spelling for _, spelling in spellings)):
            # `set` would take a bare number for a level, which is unlikely to be meant.
            if spelling and not spelling[0].isdigit():
                yield Correction(_RULES_FOR_USING_SET[command], ["set", led, *spelling, *options])


def _other_spellings(value: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Yields guesses at what the words of a refused value were meant to be.

    Each guess is a pair: the rule that the user broke, for the message, and the corrected words.
    """
    numbers = " ".join(value[-3:]).replace(",", " ").split()
    if len(numbers) == 3 and all(number.isdigit() for number in numbers):
        yield "separate red, green and blue with commas", [*value[:-3], ",".join(numbers)]
    if len(value) > 1:
        yield "put the brightness before the colour", [*value[1:], value[0]]
    if value and re.fullmatch(r"[0-9a-fA-F]{6}", value[-1]):
        yield "start a hex colour with #", [*value[:-1], f"#{value[-1]}"]


def _may_be_a_program(word: str) -> bool:
    """Tells a program's name from a mistyped part of the value, such as `rde` for `red`."""
    if word.lower() in COLOR_NAMES:
        return False
    if os.sep in word or shutil.which(word):
        return True
    return word[:1].isalpha() and not did_you_mean(word, COLOR_NAMES)
