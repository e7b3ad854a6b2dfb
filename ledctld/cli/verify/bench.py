"""Shows levels on the chip under test, and asks what was seen.

All is shown through holds, which end when ledctl leaves the bus. So no level above max_current can
be asked for, and there is nothing to put back, however it is interrupted.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from ledctld.client import patterns
from ledctld.client.connection import Client, Properties
from ledctld.vocabulary import limits, names
from ledctld.vocabulary.errors import LedError

LOOK_S = 1.5

Way = Mapping[str, float]  # as HoldTrial takes it


class Result(NamedTuple):
    check: str
    cure: str | None = None  # None: it passed


class Eyes(Protocol):
    async def look(self, label: str, seconds: float) -> None: ...

    async def answer(self, question: str) -> bool | None:
        """None asks to see it again."""


class Bench:
    def __init__(self, client: Client, chip: Properties, eyes: Eyes) -> None:
        self.chip, self.eyes = chip, eyes
        self.leds: list[Properties] = []
        self.figures: dict[str, float] = {}
        self._client, self._path = client, names.chip_path(chip["Name"])
        self._shown: tuple[str, int] | None = None
        self._dark: list[tuple[str, int]] = []

    async def open(self) -> None:
        self.figures = await self._client.call(self._path, names.CHIP, "GetFigures")
        self.leds = [await self._client.read(path) for path in self.chip["Leds"]]
        for led in self.leds:
            self._dark.append(await self._hold(led, "HoldValues", "a(su)ius", *_steady("off")))

    async def close(self) -> None:
        for led, hold_id in filter(None, [self._shown, *self._dark]):
            await self._client.ask(led, "Release", "u", hold_id)

    async def show(self, led: Properties, level: int, way: Way | None = None) -> None:
        await self._replace(await self._hold(led, "HoldTrial", "ua{sd}", level, dict(way or {})))

    async def show_value(self, led: Properties, value: str) -> None:
        await self._replace(await self._hold(led, "HoldValues", "a(su)ius", *_steady(value)))

    async def show_channels(self, led: Properties, channels: list[str]) -> None:
        arguments = [[1.0, 0]], limits.TOP_PRIORITY, 0, "verify", channels
        await self._replace(await self._hold(led, "HoldChannels", "a(du)iusas", *arguments))

    async def darken(self) -> None:
        await self._replace(None)

    async def ask(self, showing: Callable[[], Awaitable[None]], question: str) -> bool:
        """The chip is dark while the user thinks, since a wrong level may be a bright one."""
        while True:
            await showing()
            await self.darken()
            if (answer := await self.eyes.answer(question)) is not None:
                return answer

    async def ask_of_one(self, showing: Callable[[], Awaitable[None]], question: str) -> bool:
        async def show_and_look() -> None:
            await showing()
            await self.eyes.look("now", LOOK_S)

        return await self.ask(show_and_look, question)

    async def ask_of_two(
        self, led: Properties, a: tuple[int, Way], b: Sequence[tuple[int, Way]], question: str
    ) -> bool:
        """B may take several trials in a row."""

        async def a_then_b() -> None:
            await self.show(led, *a)
            await self.eyes.look("A", LOOK_S)
            for level, way in b:
                await self.show(led, level, way)
            await self.eyes.look("B", LOOK_S)

        return await self.ask(a_then_b, question)

    async def is_dark_at_0(self) -> bool:
        async def lit_then_dark() -> None:
            await self.show_value(self.leds[0], "1")
            await self.darken()

        return await self.ask_of_one(lit_then_dark, "Were all of the chip's LEDs dark?")

    async def lights_alone(self, led: Properties) -> bool:
        question = f"Were the LEDs on {', '.join(led['Channels'])} lit, and no others?"
        return await self.ask_of_one(partial(self.show_value, led, "50%"), question)

    async def channel_sets(self, led: Properties) -> list[list[str]]:
        return list(await self._client.ask(led["Name"], "ListChannelSets"))

    async def resync(self) -> None:
        await self._client.call(self._path, names.CHIP, "Resync")

    async def read_chip(self) -> Properties:
        return await self._client.read(self._path)

    async def _hold(
        self, led: Properties, method: str, types: str, *body: object
    ) -> tuple[str, int]:
        return led["Name"], await self._client.ask(led["Name"], method, types, *body)

    async def _replace(self, hold: tuple[str, int] | None) -> None:
        """Release returns once the wires carry what is on top."""
        old, self._shown = self._shown, hold
        if hold and not old:
            old = await self._hold(self.leds[0], "HoldValues", "a(su)ius", *_steady("off", 0))
        if old:
            await self._client.ask(old[0], "Release", "u", old[1])
        if (chip := await self.read_chip())["State"] != "ok":
            raise ChipFailedError(chip["Error"])


class ChipFailedError(LedError):
    """The daemon itself has found something wrong."""


def _steady(value: str, priority: int = limits.TOP_PRIORITY) -> tuple[object, ...]:
    return patterns.steady(value), priority, 0, "verify"
