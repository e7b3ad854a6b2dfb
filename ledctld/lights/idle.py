"""Times one LED's idle stages."""

import asyncio
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ledctld.vocabulary.values import Value

FADE_MS = 1000


class Stage(NamedTuple):
    after_ms: int  # since the last wake
    value: Value


class Idle:
    """Keeps the stage in force, and the timer of the next."""

    def __init__(self, cap: Callable[[Value | None, int], None]) -> None:
        """Starts awake. `cap` takes the new ceiling or None, and the ms in which to sink to it."""
        self.stage = 0  # how many have been reached
        self.keep_awakes: dict[int, str] = {}  # the reason of each KeepAwake
        self._cap = cap
        self._stages: Sequence[Stage] = ()
        self._timer: asyncio.TimerHandle | None = None

    def use(self, stages: Sequence[Stage]) -> None:
        """Takes new stages. They wake the LED, unless they have the ceiling that is in force."""
        if stages == self._stages:
            return
        ceiling = self._stages[self.stage - 1].value if self.stage else None
        self._stages, values = stages, [stage.value for stage in stages]
        if ceiling in values:
            self.enter(values.index(ceiling) + 1, FADE_MS)
        else:
            self.wake()

    def wake(self) -> None:
        self.enter(0, fade_ms=0)

    def enter(self, stage: int, fade_ms: int) -> None:
        before, self.stage = self.stage, stage
        self.halt()
        if stage < len(self._stages) and not self.keep_awakes:
            since_ms = self._stages[stage - 1].after_ms if stage else 0
            wait_s = (self._stages[stage].after_ms - since_ms) / 1000
            self._timer = asyncio.get_running_loop().call_later(
                wait_s, self.enter, stage + 1, FADE_MS
            )
        if stage or before:
            self._cap(self._stages[stage - 1].value if stage else None, fade_ms)

    def halt(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
