"""Judges the wires that a config uses, which `ChipSpec.wires` lists. No check moves a pin.

`without_board` needs only the config, and so runs in `ledctld --check`. `on_board` looks at this
machine's devices, at each start and reload. `advice` adds what only `ledctl doctor` says.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import Literal, NamedTuple

from ledctld.vocabulary.spec import WireUse


class WireFinding(NamedTuple):
    use: WireUse
    text: str  # it ends with the cure
    status: Literal["ok", "warning", "problem"] = "problem"


def used_twice(uses: Iterable[tuple[Hashable, WireUse]]) -> Iterator[tuple[WireUse, WireUse]]:
    """Yields each later use of a wire with its first use.

    Each of `uses` comes after a value that is equal for all spellings of its wire.
    """
    first: dict[Hashable, WireUse] = {}
    for identity, use in uses:
        if first.setdefault(identity, use) is not use:
            yield use, first[identity]
