"""Draws the live view of `watch` and `demo`. No other module imports rich."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import ceil
from typing import NamedTuple

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ledctld.client.records import ChipState, LedState
from ledctld.vocabulary.colors import Color, color_text
from ledctld.vocabulary.text import printable

FRAME_S = 1 / 30
_BAR_CELLS = 20
_EIGHTHS = " ▏▎▍▌▋▊▉"


class Row(NamedTuple):
    """Holds what one line of the view shows."""

    led: LedState
    chip: ChipState
    current_ma: float
    lit: Mapping[str, bool]  # by channel
    color: Color | None


def reported_row(led: LedState, chip: ChipState) -> Row:
    names = led.enabled_channels if led.lit_channels is None else led.lit_channels
    lit = {name: bool(led.level) and name in names for name in led.channels}
    return Row(led, chip, led.current, lit, led.color)


def panel(rows: Sequence[Row], notes: Sequence[str], selected: int | None = None) -> RenderableType:
    """Builds the view. Every cell is a Text, so nothing that a caller wrote is markup."""
    fancy = Console().options.encoding.startswith("utf")
    dark_mark, lit_mark = ("○", "●") if fancy else (".", "*")
    table = Table(box=None, pad_edge=False, collapse_padding=True, header_style="dim")
    for heading in ("LED", "", "mA", "channels", "source", "chip"):
        justify = "right" if heading == "mA" else "left"
        table.add_column(heading, justify=justify, no_wrap=True)  # type: ignore[arg-type]
    for index, row in enumerate(rows):
        marker = "" if selected is None else "> " if index == selected else "  "
        health = Text(f"{row.chip.part} ")
        health.append(printable(row.chip.state), "green" if row.chip.state == "ok" else "bold red")
        source = row.led.source
        source = "off" if source == "setting" and not row.led.enabled else printable(source)
        table.add_row(
            Text(marker + printable(row.led.name), "bold" if index == selected else ""),
            _bar(row, fancy),
            Text(f"{row.current_ma:5.2f}"),
            Text("".join(lit_mark if lit else dark_mark for lit in row.lit.values())),
            Text(f"{source if len(source) <= 18 else source[:15] + '...':<7}"),
            health,
        )
    errors = {row.chip.name: row.chip.error for row in rows if row.chip.error}
    troubles = [Text(printable(f"chip {name}: {error}"), "red") for name, error in errors.items()]
    return Group(table, *troubles, Text(), *(Text(note, "dim") for note in notes))


def _bar(row: Row, fancy: bool) -> Text:
    share = min(row.current_ma / row.led.levels[-1], 1)
    eighths = max(round(share * _BAR_CELLS * 8), 1) if share else 0
    if fancy:
        filled = "█" * (eighths // 8) + _EIGHTHS[eighths % 8].strip()
    else:
        filled = "#" * ceil(eighths / 8)
    style = "yellow"
    if row.color and (peak := max(row.color)):
        red, green, blue = (part / peak for part in row.color)
        style = color_text((red, green, blue))
    rest = ("·" if fancy else ".") * (_BAR_CELLS - len(filled))
    return Text.assemble((filled, style), (rest, "dim"))


def print_once(content: RenderableType) -> None:
    Console().print(content)


@contextmanager
def screen() -> Iterator[Callable[[RenderableType], None]]:
    with Live(auto_refresh=False) as live:
        yield lambda content: live.update(content, refresh=True)
