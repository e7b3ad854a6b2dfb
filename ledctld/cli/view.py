"""Draws the live view of `watch` and `demo`. No other module imports rich."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import ceil
from typing import NamedTuple

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from ledctld.cli.output import source_text
from ledctld.client.records import ChipState, LedState
from ledctld.vocabulary.colors import Color, color_text
from ledctld.vocabulary.text import printable

FRAME_S = 1 / 30
_WIDEST_BAR, _NARROWEST_BAR = 20, 4
_HEADINGS = ("LED", "mA", "channels", "source", "chip")
_EIGHTHS = " ▏▎▍▌▋▊▉"


class Row(NamedTuple):
    """What one line of the view shows. The demo fills it from the simulated pins."""

    led: LedState
    chip: ChipState
    current_ma: float
    lit: Mapping[str, bool]  # by channel
    color: Color | None


def reported_row(led: LedState, chip: ChipState) -> Row:
    """Makes a row from what the daemon reports."""
    names = led.enabled_channels if led.lit_channels is None else led.lit_channels
    lit = {name: bool(led.level) and name in names for name in led.channels}
    return Row(led, chip, led.current, lit, led.color)


def panel(rows: Sequence[Row], notes: Sequence[str], selected: int | None = None) -> RenderableType:
    """Builds the view.

    In a narrow terminal the bars shrink first. After that, each line is cut off at its right end,
    so the name and the current are the last to go. Every cell is a Text, so that rich does not
    read a hold's reason as markup.
    """
    console = Console()
    has_unicode = console.encoding.startswith("utf")
    table = [[Text(heading, "dim") for heading in _HEADINGS]]
    for index, row in enumerate(rows):
        table.append(_cells(row, None if selected is None else index == selected, has_unicode))
    widths = [max(cell.cell_len for cell in column) for column in zip(*table, strict=True)]
    free_width = console.width - sum(widths) - len(widths)  # with one space between columns
    bar_width = min(max(free_width, _NARROWEST_BAR), _WIDEST_BAR)
    bars = [Text(" " * bar_width), *(_bar(row, bar_width, has_unicode) for row in rows)]
    lines = []
    for cells, bar in zip(table, bars, strict=True):
        for heading, cell, width in zip(_HEADINGS, cells, widths, strict=True):
            cell.align("right" if heading == "mA" else "left", width)
        lines.append(Text(" ", no_wrap=True, overflow="crop").join([cells[0], bar, *cells[1:]]))
    errors = {row.chip.name: row.chip.error for row in rows if row.chip.error}
    lines += (Text(printable(f"chip {name}: {error}"), "red") for name, error in errors.items())
    return Group(*lines, Text(), *(Text(note, "dim") for note in notes))


def _cells(row: Row, is_selected: bool | None, has_unicode: bool) -> list[Text]:
    """Returns one cell for each heading. `is_selected` is None if the view has no selection."""
    dark_mark, lit_mark = ("○", "●") if has_unicode else (".", "*")
    marker = {None: "", True: "> ", False: "  "}[is_selected]
    health = Text(f"{row.chip.part} ")
    health.append(printable(row.chip.state), "green" if row.chip.state == "ok" else "bold red")
    source = source_text(row.led)
    source = "off" if source == "setting" and not row.led.enabled else printable(source)
    return [
        Text(marker + printable(row.led.name), "bold" if is_selected else ""),
        Text(
            f"{row.current_ma:4.1f}%" if row.led.current_unit == "%" else f"{row.current_ma:5.2f}"
        ),
        Text("".join(lit_mark if lit else dark_mark for lit in row.lit.values())),
        Text(f"{source if len(source) <= 18 else source[:15] + '...':<7}"),
        health,
    ]


def _bar(row: Row, width: int, has_unicode: bool) -> Text:
    share = min(row.current_ma / row.led.levels[-1], 1)
    eighths = max(round(share * width * 8), 1) if share else 0
    if has_unicode:
        filled = "█" * (eighths // 8) + _EIGHTHS[eighths % 8].strip()
    else:
        filled = "#" * ceil(eighths / 8)
    style = "yellow"
    if row.color and (peak := max(row.color)):
        red, green, blue = (component / peak for component in row.color)
        style = color_text((red, green, blue))
    rest = ("·" if has_unicode else ".") * (width - len(filled))
    return Text.assemble((filled, style), (rest, "dim"))


def print_once(content: RenderableType) -> None:
    Console().print(content)


@contextmanager
def screen() -> Iterator[Callable[[RenderableType], None]]:
    """Yields a function that redraws the view in place."""
    with Live(auto_refresh=False) as live:
        yield lambda content: live.update(content, refresh=True)
