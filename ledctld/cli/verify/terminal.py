"""Talks to the person who runs `ledctl verify`.

The dialogue goes to standard error, so that standard output holds only the report.
"""

import sys
import textwrap
import time

from ledctld.vocabulary.errors import LedError

_ANSWERS = {"y": True, "yes": True, "n": False, "no": False, "r": None}


class Terminal:
    """Implements Operator on a terminal, or on a pipe of answers."""

    def introduce(self, paragraphs: list[str]) -> None:
        _say("\n\n".join(textwrap.fill(paragraph, 80) for paragraph in paragraphs))
        _read("\nPress Enter to begin. ")

    def begin(self, title: str, look_for: str) -> None:
        _say(f"\n{title}\n  Look for: {look_for}")
        if sys.stdin.isatty():  # a script does not need a pause to look at the LEDs
            _read("  Press Enter, and watch the LEDs. ")

    def look(self, label: str, seconds: float) -> None:
        # On a terminal, each label takes the place of the one before.
        _say(f"  showing {label}", end="\x1b[K\r" if sys.stderr.isatty() else "\n")
        time.sleep(seconds)

    def answer(self, question: str) -> bool | None:
        while (word := _read(f"  {question} [y/n/r] ").lower()) not in _ANSWERS:
            _say("  Answer y for yes, n for no, or r to see it again.")
        return _ANSWERS[word]


def _say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


def _read(prompt: str) -> str:
    _say(prompt, end="" if sys.stdin.isatty() else "\n")
    if not (line := sys.stdin.buffer.readline(1000)):
        raise LedError("the input has ended; verify needs someone to answer its questions")
    return line.decode(errors="replace").strip()
