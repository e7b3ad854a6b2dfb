"""Checks the GPIO lines, PWM outputs and I2C buses that a config uses, without changing any pin.

`without_board` needs only the config, so it runs in `ledctld --check`. `on_board` looks at this
machine's devices, at each start and reload. `advice` adds the hints that only `ledctl doctor`
gives.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import Literal, NamedTuple

from ledctld.vocabulary.spec import WireUse


class WireFinding(NamedTuple):
    """The result of a check on one key of a chip."""

    use: WireUse
    text: str  # it ends with the advice
    status: Literal["ok", "warning", "problem"] = "problem"


def used_twice(uses: Iterable[tuple[Hashable, WireUse]]) -> Iterator[tuple[WireUse, WireUse]]:
    """Yields each config key that repeats a wire, together with the first key that has that wire.

    Each item of `uses` is a wire's identity and the WireUse of one key. All spellings of one wire
    must have the same identity.
    """
    first: dict[Hashable, WireUse] = {}
    for identity, use in uses:
        if first.setdefault(identity, use) is not use:
            yield use, first[identity]
