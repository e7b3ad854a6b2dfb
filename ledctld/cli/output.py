"""Prints ledctl's errors, tables and JSON."""

import os
import sys
from collections.abc import Sequence

from ledctld.client.calls import Client, is_glob
from ledctld.client.records import ChipState, LedState
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.text import number, printable

# Scripts depend on what --json prints, so a new D-Bus property does not appear there by itself.
_JSON_KEYS = (
    "name", "chip", "brightness", "level", "current", "max_level", "levels", "gamma", "enabled",
    "channels", "enabled_channels", "source", "effect", "on", "idle", "idle_stage",
    "kept_awake_by", "automatic", "daylight", "input_blocked", "night", "current_unit", "trigger",
)  # fmt: skip


def print_error(error: object) -> None:
    """Prints an error, a warning or a notice to standard error, as `write_stderr` does."""
    write_stderr("".join(f"ledctl: {printable(line)}\n" for line in str(error).split("\n")))


def write_stderr(text: str) -> None:
    """Writes to standard error. If that is closed, full or a broken pipe, the text is dropped."""
    try:
        if sys.stderr:
            sys.stderr.write(text)
            sys.stderr.flush()
    except OSError:
        sys.stderr = None  # Otherwise Python would flush it again at exit, and return status 120.


def is_stderr_a_terminal() -> bool:
    return bool(sys.stderr) and sys.stderr.isatty()


def print_json(value: object) -> None:
    import json  # only here, so that ledctl starts sooner without --json

    print(json.dumps(value), flush=True)


def led_record(led: LedState, chip: ChipState) -> dict[str, object]:
    """Returns what --json prints for an LED: its properties, and some of its chip's."""
    fields = {key: getattr(led, key) for key in _JSON_KEYS} | {"chip": chip.name}
    if led.color:
        fields["color"] = color_text(led.color)
        fields["lit_channels"] = led.lit_channels
    return {**fields, "part": chip.part, "state": chip.state, "error": chip.error}


def print_leds_as_json(client: Client, leds: Sequence[str], pattern: str) -> None:
    """Reads the named LEDs and prints them: as a list if `pattern` is a glob, or else just one."""
    records = [led_record(led, client.chip_at(led.chip)) for led in map(client.led, leds)]
    print_json(records if is_glob(pattern) else records[0])


def current_text(led: LedState, current: float) -> str:
    """Formats one of an LED's currents: as "4.93 mA", or as "40%" if its full scale is unknown."""
    return f"{number(current)}{'%' if led.current_unit == '%' else ' mA'}"


def source_text(led: LedState) -> str:
    """Says what decides the light: the kernel trigger while one drives the LED, or else Source."""
    return f"trigger: {led.trigger}" if led.trigger else led.source


def colored(text: str, ansi_color: int) -> str:
    """Colours text, but only for a terminal that wants colour."""
    wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    return (
        f"\x1b[{ansi_color}m{text}\x1b[0m" if wanted and os.environ.get("TERM") != "dumb" else text
    )


def print_table(rows: Sequence[Sequence[str]]) -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
