"""The checks of a chip that counts pulses.

An eye cannot name a level, but it can tell whether two dim ones differ. So each check reaches one
dim level twice: in a slow way that any such chip should follow, and with one figure as configured.
"""

from collections.abc import AsyncIterator

from ledctld.cli.verify.bench import Bench, Result, Way
from ledctld.vocabulary import limits

# Pulse widths to try, in us. The first suits a slow level shifter, and nearly every chip.
_WIDTHS_US = (10, 40, 1)
_MANY_LAPS = 50
_WALK_S = 8
_SAME = "Leaving aside a blink between them: were A and B equally bright?"
_NO_KEY = "no key cures this on a CAT3616; please report it"


class CountedChecks:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._figures = bench, bench.figures
        self._led = bench.leds[0]
        self._top: int = self._led["MaxLevel"]
        # From 2, a pulse more or less is half as much again; and there is a step below it.
        self._level = 2 if self._top > 2 else 1
        self._slow: dict[str, float] = {
            "reset": 1,
            "shutdown_ms": min(max(30, 3 * self._figures["shutdown_ms"]), limits.SHUTDOWN_MS),
            "setup_us": limits.SETUP_US,
        }

    async def run(self) -> AsyncIterator[Result]:
        if not await self._bench.is_dark_at_0():
            yield Result("a low line darkens it", f"check `{self._enable_key}` against the wiring")
            return
        yield Result("a low line darkens it")
        if len(self._bench.leds) > 1:
            right = [await self._bench.lights_alone(led) for led in self._bench.leds]
            cure = None if all(right) else "check `enm` and `ens` against the wiring"
            yield Result("each group has its own line, which idles high", cure)
            if cure:
                return
        if self._top < 2:
            return  # with one level there is nothing to compare
        counts = await self._find_a_width()
        yield Result("each pulse dims it", counts)
        if counts:
            return
        yield Result(self._title("pulses of {pulse_us:g} us count"), await self._pulse_width())
        yield Result(
            self._title("a set-up of {setup_us:g} us is enough"), await self._wait("setup_us")
        )
        yield Result(
            self._title("{shutdown_ms:g} ms shuts it down"), await self._wait("shutdown_ms")
        )
        yield Result(
            self._title("a low of nearly {max_low_us:g} us is a pulse"), await self._long_low()
        )
        if self._figures["wraps"]:
            yield Result(self._title("it wraps after {steps:g} steps"), await self._laps())

    @property
    def _enable_key(self) -> str:
        return "en" if self._bench.chip["Part"] == "CAT3616" else "en_dim"

    def _title(self, text: str) -> str:
        return text.format(**self._figures)

    def _part_cure(self, key: str, value: str) -> str:
        if self._bench.chip["Part"] == "CAT3616":
            return f"its `{key}` should be {value}, but {_NO_KEY}"
        return f"`{key} = {value}` in a [part.NAME] table"

    def _steps_cure(self) -> str:
        return self._part_cure("steps", "[the chip's own, from its datasheet]")

    async def _same(self, b: Way, a: Way | None = None) -> bool:
        trials = [(self._level, self._slow | dict(b))]
        return await self._bench.ask_of_two(
            self._led, (self._level, a or self._slow), trials, _SAME
        )

    async def _find_a_width(self) -> str | None:
        widest_us = min(
            self._figures["max_low_us"] - 10, limits.TRAIN_US / 2 // self._figures["steps"]
        )
        configured_us = self._figures["pulse_us"]
        first, *others = (min(width_us, widest_us) for width_us in _WIDTHS_US)
        for width_us in dict.fromkeys([max(first, configured_us), *others]):
            self._slow["pulse_us"] = width_us
            if await self._gets_dimmer():
                return None
        self._slow["pulse_us"] = first
        if await self._bench.ask(self._walk, "Did the brightness change at all on the way?"):
            return self._steps_cure()
        return f"it ignores pulses; check `{self._enable_key}` and `part` against the board"

    async def _gets_dimmer(self) -> bool:
        ends = (self._top, self._slow), [(1, self._slow)]
        return await self._bench.ask_of_two(
            self._led, *ends, "Were both lit, and B clearly dimmer than A?"
        ) and await self._bench.ask(self._walk, "Did it stay lit, and never jump back up?")

    async def _pulse_width(self) -> str | None:
        laps = _MANY_LAPS if self._figures["wraps"] else 0  # which show a rare lost pulse too
        configured = {"pulse_us": self._figures["pulse_us"], "laps": laps}
        slow_laps = self._slow | {"laps": laps}
        if await self._same(configured | {"laps": 0}) and (
            not laps or await self._same(configured, a=slow_laps)
        ):
            return None
        return f"`pulse_us = {self._slow['pulse_us']:g}` in the chip's table"

    async def _wait(self, key: str) -> str | None:
        if await self._is_enough(key, self._figures[key] or 0.001):
            return None
        longer = 4 * self._figures[key]
        if not 0 < longer < self._slow[key] or not await self._is_enough(key, longer):
            longer = self._slow[key]
        return self._part_cure(key, f"{longer:g}")

    async def _is_enough(self, key: str, figure: float) -> bool:
        """A count that outlives a shutdown may hit the right level by chance, but not from two."""
        starts = [self._level, self._level + 1] if key == "shutdown_ms" else [self._level]
        for start in starts:
            b = [(start, self._slow), (self._level, self._slow | {key: figure})]
            if not await self._bench.ask_of_two(self._led, (self._level, self._slow), b, _SAME):
                return False
        return True

    async def _long_low(self) -> str | None:
        """One long pulse, from the level above."""
        widest_us = 4 * limits.TRAIN_US / self._figures["steps"]
        long_us = min(0.8 * self._figures["max_low_us"], widest_us)
        trials: list[tuple[int, Way]] = [(self._level + 1, self._slow)]
        trials.append((self._level, self._slow | {"reset": 0, "pulse_us": long_us}))
        if await self._bench.ask_of_two(self._led, (self._level, self._slow), trials, _SAME):
            return None
        return self._part_cure("max_low_us", f"{self._slow['pulse_us'] + 10:g}")

    async def _walk(self) -> None:
        for level in range(self._top, 0, -1):
            await self._bench.show(self._led, level, self._slow | {"reset": level == self._top})
            await self._bench.eyes.look(f"level {level}", min(_WALK_S / self._top, 1))

    async def _laps(self) -> str | None:
        if await self._same({"laps": 1}):
            return None
        # A chip that does not wrap stays on its last step, however many pulses follow.
        once = self._slow | {"laps": 1}
        if await self._same({"laps": 2}, a=once) and await self._same({"laps": 4}, a=once):
            return self._part_cure("wraps", "false")
        return self._steps_cure()
