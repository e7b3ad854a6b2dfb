"""What `ledctld --check` prints of a good configuration."""

import textwrap
from collections.abc import Iterator

from ledctld.vocabulary.spec import BoardSpec
from ledctld.vocabulary.text import number


def summary(board: BoardSpec) -> Iterator[str]:
    for chip in board.chips.values():
        for led in chip.leds:
            kind = "colour LED" if led.rgb else "LED"
            yield f"{led.name}: {kind} on chip {chip.name} ({chip.part}), {' '.join(led.channels)}"
            levels = " ".join(map(number, led.levels_ma))
            yield textwrap.fill(
                f"levels 0 to {len(led.levels_ma) - 1} in mA: {levels}",
                width=100,
                initial_indent="  ",
                subsequent_indent="    ",
            )
    for name, entries in board.scenes.items():
        yield f"scene {name}: {' '.join(entries)}"
    if not board.chips:
        yield "no chips are configured; describe one in a [chip.NAME] table: see ledctld.toml(5)"
