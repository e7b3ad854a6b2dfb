"""Defines the result of one of the doctor's checks."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """Holds one line of `ledctl doctor`. Unless it is ok, the text ends with the cure."""

    status: Literal["ok", "warning", "problem"]
    topic: str
    text: str
