"""Plain text and JSON for the terminal."""

import os
import re
import sys
from collections.abc import Sequence

from ledctld.client.connection import Properties
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.text import plain


def complain(error: object) -> None:
    for line in str(error).split("\n"):
        print(f"ledctl: {plain(line)}", file=sys.stderr)


def print_json(value: object) -> None:
    import json

    print(json.dumps(value), flush=True)


def record(properties: Properties) -> Properties:
    """For --json: D-Bus's properties under snake_case names."""
    fields = {re.sub(r"\B([A-Z])", r"_\1", key).lower(): value for key, value in properties.items()}
    if "color" in fields:
        fields["color"] = color_text(fields["color"])
    return fields


def painted(text: str, ansi_color: int) -> str:
    wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    return (
        f"\x1b[{ansi_color}m{text}\x1b[0m" if wanted and os.environ.get("TERM") != "dumb" else text
    )


def print_table(rows: Sequence[Sequence[str]]) -> None:
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
