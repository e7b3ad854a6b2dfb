"""Implements `ledctl doctor`, which looks for problems and never changes a pin."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """One line of the doctor's report. Any problem makes the exit status 1.

    The text of a warning or a problem ends by saying how to fix it.
    """

    status: Literal["ok", "warning", "problem"]
    topic: str
    text: str
