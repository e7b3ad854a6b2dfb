"""Warns of the levels in a config that an LED turns out not to have, once its device has opened."""

import logging
from collections.abc import Iterator

from ledctld.vocabulary.spec import BoardSpec, LedSpec
from ledctld.vocabulary.values import Value

log = logging.getLogger(__name__)


def warn_of_missing_levels(board: BoardSpec, led: LedSpec) -> None:
    top = len(led.levels_ma) - 1
    for key, value in _configured_values(board, led):
        if value.unit == "level" and value.amount > top:
            log.warning(
                "LED %s has levels 0 to %d on this device, so level %d in %s counts as %d; write "
                "a lower level, or a percentage",
                *(led.name, top, value.amount, key, top),
            )


def _configured_values(board: BoardSpec, led: LedSpec) -> Iterator[tuple[str, Value]]:
    """Yields each value that the config gives for this LED, with the name of its key."""
    yield "brightness", led.brightness
    yield "min_brightness", led.min_brightness
    for name, scene in board.scenes.items():
        if entry := scene.get(led.name):
            yield f"scene.{name}", entry.value
    if auto := board.auto.get(led.name):
        yield from ((f"auto.{led.name}.curve", value) for value in auto.curve_values)
        yield from ((f"auto.{led.name}.idle", value) for _, value in auto.idle)
        if auto.night:
            yield f"auto.{led.name}.night", auto.night.limit
