"""Prints ledctl's errors, tables and JSON."""

import os
import sys
from collections.abc import Sequence

from ledctld.client.records import ChipState, LedState
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.text import printable


def print_error(error: object) -> None:
    for line in str(error).split("\n"):
        print(f"ledctl: {printable(line)}", file=sys.stderr)


def print_json(value: object) -> None:
    import json

    print(json.dumps(value), flush=True)


def led_record(led: LedState, chip: ChipState) -> dict[str, object]:
    """Returns an LED for --json: its properties in snake_case, and some of its chip's."""
    fields: dict[str, object] = {**led._asdict(), "chip": chip.name}
    del fields["color"], fields["lit_channels"]
    if led.color:
        fields["color"] = color_text(led.color)
        fields["lit_channels"] = led.lit_channels
    return {**fields, "part": chip.part, "state": chip.state, "error": chip.error}


def colored(text: str, ansi_color: int) -> str:
    wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    return (
        f"\x1b[{ansi_color}m{text}\x1b[0m" if wanted and os.environ.get("TERM") != "dumb" else text
    )


def print_table(rows: Sequence[Sequence[str]]) -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
