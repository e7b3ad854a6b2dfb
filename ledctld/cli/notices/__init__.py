"""Explains why the light is not what a person would expect, although a command has succeeded.

`value.py` looks at the value that was typed, and `light.py` at whatever keeps the LED from showing
it. Both return notices, which only `report.py` prints. A notice goes to standard error, and
never changes standard output or the exit status.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ledctld.cli.arguments import command_text


class Notice(NamedTuple):
    """One reason for a surprise, and what to do about it."""

    problem: str
    advice: str  # If there is a command, this completes the sentence that the command starts.
    command: Sequence[str] = ()  # The arguments of a ledctl command that fixes the problem.

    def text(self, is_session: bool) -> str:
        if not self.command:
            return f"{self.problem}; {self.advice}"
        bus = ["--session"] if is_session and "--session" not in self.command else []
        return f"{self.problem}; {command_text([*bus, *self.command])} {self.advice}"
