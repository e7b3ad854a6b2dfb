"""Checks a chip that counts pulses.

An eye cannot name a level, but it can tell whether two dim ones differ. So each check reaches one
dim level twice: with slow timing that any such chip should follow, and with one time as configured.
"""

from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_is_not_checked, not_checked
from ledctld.cli.verify.session import LevelRequest, Timing, VerifySession
from ledctld.vocabulary import limits

# Pulse widths to try, in us. The first suits a slow level shifter, and nearly every chip.
_WIDTHS_US = (10, 40, 1)
_MANY_LAPS = 50
_WALK_S = 8
_SHORT_RING = 8  # on which a miscount easily hits the right level
_CLEARLY = 1.45  # a ratio of currents that any eye sees
_SAME = "A and B should be equally bright. A blink between them is normal."


_FULL_SCALE = (
    "Take care: on its way to a level this chip passes through full scale, whatever max_current "
    "says. Here that lasts up to 5 ms at a time, since the checks count slowly. A chip that "
    "miscounts may stay at full scale for a few seconds."
)


def plan(session: VerifySession) -> Plan:
    return Plan(CountedChecks(session).checks(), [_FULL_SCALE])


class CountedChecks:
    """Holds the checks of one chip, and the slow timing that they have found to work."""

    def __init__(self, session: VerifySession) -> None:
        self._session, self._parameters = session, session.parameters
        self._led = led = max(session.leds, key=lambda led: led.max_level)
        # From 2, a pulse more or less is half as much again; and there is a step below it.
        self._level = 2 if led.max_level > 2 else 1
        self._slow: dict[str, float] = {
            "reset": 1,
            "shutdown_ms": limits.SHUTDOWN_MS,
            "setup_us": limits.SETUP_US,
        }
        self._enable_key = "en" if self._parameters["groups"] else "en_dim"

    def checks(self) -> list[Check]:
        parameters, top = self._parameters, self._led.max_level
        checks = [
            Check(
                "a low line darkens it",
                "Every LED of the chip should be dark.",
                self._dark,
                is_prerequisite=True,
            )
        ]
        if len(self._session.leds) > 1:
            look_for = "Each group should light alone, in turn."
            checks.append(
                Check("each group has its own line", look_for, self._groups, is_prerequisite=True)
            )
        long_us = min(0.9 * parameters["max_low_us"], parameters["max_low_us"] - 10)
        counting = [
            Check(
                "each pulse dims it",
                "B should be dimmer than A. Then the light should sink step by step.",
                self._dims,
                is_prerequisite=True,
            ),
            Check(
                "its last step is where `steps` says",
                "B should be dimmer than A.",
                self._last_step,
                is_prerequisite=True,
            ),
            Check(f"pulses of {parameters['pulse_us']:g} us count", _SAME, self._pulse_width),
            Check(
                f"a set-up of {parameters['setup_us']:g} us is enough",
                _SAME,
                partial(self._wait, "setup_us"),
            ),
            Check(
                f"{parameters['shutdown_ms']:g} ms shuts it down",
                _SAME,
                partial(self._wait, "shutdown_ms"),
            ),
            Check(
                f"a low of {long_us:g} us, near `max_low_us`, is still a pulse",
                _SAME,
                partial(self._long_low, long_us),
            ),
        ]
        if parameters["wraps"]:
            counting.append(
                Check(f"it wraps after {parameters['steps']:g} steps", _SAME, self._laps)
            )
        else:
            why = "with `wraps = false`, no pulse is ever sent beyond the last; see its datasheet"
            counting.append(not_checked("it has no more `steps` than described", why))
        cure = (
            "raise `max_current` for this run"
            if top < parameters["levels"]
            else "see its datasheet"
        )
        if not self._clearly_above_lowest():
            why = f"no two of its levels differ enough for an eye; {cure}"
            counting = [check._replace(skip=check.skip or why) for check in counting]
        elif self._led.levels[self._level + 1] < 1.2 * self._led.levels[self._level]:
            why = f"its dim levels are too close for an eye to see a miscount; {cure}"
            counting[2:] = [check._replace(skip=check.skip or why) for check in counting[2:]]
        if top < parameters["levels"]:
            why = "`max_current`, or the chip's total, rules them out"
            counting.append(not_checked(f"its `steps` above level {top}", why))
        return [*checks, *counting, current_is_not_checked("`rset`, `full_scale` and `steps`")]

    def _clearly_above_lowest(self) -> int | None:
        levels_ma = self._led.levels
        return next((n for n, ma in enumerate(levels_ma) if ma >= _CLEARLY * levels_ma[1]), None)

    def _at(self, level: int, timing: Timing | None = None) -> LevelRequest:
        """Requests a level with the slow timing, except for the times given."""
        return LevelRequest(self._led, level, {**self._slow, **(timing or {})})

    def _same(self, b: Timing, how: str, a: Timing | None = None, above: int = 0) -> bool:
        level = self._level + above
        question = f"With {how}: were A and B equally bright?"
        return self._session.ask_of_two(self._at(level, a), [self._at(level, b)], question)

    def _part_cure(self, key: str, value: str) -> str:
        part = self._session.chip.part
        if self._parameters["described"]:
            return f"`{key} = {value}` in [part.{part}]"
        table = f'a new [part.MINE] with like = "{part}"'
        return f'`{key} = {value}` in {table}; give the chip part = "MINE"'

    def _steps_cure(self) -> str:
        if self._parameters["groups"]:
            return "check `part` against the chip: it does not count like a CAT3616"
        return self._part_cure("steps", "[the chip's own, from its datasheet]")

    def _dark(self) -> str | None:
        return (
            None
            if self._session.is_dark_at_0()
            else f"check `{self._enable_key}` against the wiring"
        )

    def _groups(self) -> str | None:
        """Lights each group alone, slowly, so that a wrong time cannot pass for a wrong line."""
        for led in self._session.leds:
            timing = {**self._slow, "pulse_us": max(self._parameters["pulse_us"], _WIDTHS_US[0])}
            if not self._session.lights_alone(led, led.channels, timing=timing):
                return "check `enm`, `ens` and each group's `channels` against the wiring"
        return None

    def _dims(self) -> str | None:
        """Checks that pulses dim the chip, and finds the pulse width for the slow timing."""
        parameters = self._parameters
        widest_us = min(parameters["max_low_us"] - 10, limits.TRAIN_US / 2 // parameters["steps"])
        first, *others = (min(width_us, widest_us) for width_us in _WIDTHS_US)
        for width_us in dict.fromkeys([max(first, parameters["pulse_us"]), *others]):
            self._slow["pulse_us"] = width_us
            how = f"With pulses of {width_us:g} us"
            ends = self._at(self._led.max_level), [self._at(1)]
            if self._session.ask_of_two(
                *ends, f"{how}: were both lit, and B clearly dimmer than A?"
            ) and self._session.ask(self._walk, f"{how}: did it stay lit, and never jump back up?"):
                return None
        self._slow["pulse_us"] = first
        if self._session.ask(self._walk, "Did the brightness change at all on the way?"):
            return self._steps_cure()
        return (
            f"it ignores pulses, or has fewer `steps`; check `{self._enable_key}` and `part` "
            "against the board"
        )

    def _last_step(self) -> str | None:
        """Compares the lowest steps. A chip with fewer has stopped, and one with more is bright."""
        above = self._at(self._clearly_above_lowest() or 2)
        question = "At the two lowest steps: were both lit, and B clearly dimmer than A?"
        return (
            None if self._session.ask_of_two(above, [self._at(1)], question) else self._steps_cure()
        )

    def _pulse_width(self) -> str | None:
        width_us = self._parameters["pulse_us"]
        how, laps = f"pulses of {width_us:g} us", {"laps": _MANY_LAPS}
        if self._same({"pulse_us": width_us}, how) and (
            not self._parameters["wraps"]
            # Many laps show a pulse that is only rarely lost. On a ring, a miscount may hit the
            # right level by chance, so they end at another.
            or self._same(
                {"pulse_us": width_us, **laps}, f"{_MANY_LAPS} laps of {how}", a=laps, above=1
            )
        ):
            return None
        return f"`pulse_us = {self._slow['pulse_us']:g}` in the chip's table"

    def _wait(self, key: str) -> str | None:
        figure, slow = self._parameters[key], self._slow[key]
        if key == "setup_us":
            figure = max(figure, self._parameters["pulse_us"])  # as the daemon sends it
        if self._is_enough(key, figure):
            return None
        longer = (times * figure for times in (4, 20) if times * figure < slow)
        return self._part_cure(
            key, f"{next((f for f in longer if self._is_enough(key, f)), slow):g}"
        )

    def _is_enough(self, key: str, figure: float) -> bool:
        level, timing = self._level, {key: figure}
        if key == "setup_us":
            how, is_short = f"a set-up of {figure:g} us", self._parameters["steps"] <= _SHORT_RING
            return self._same(timing, how) and (
                not is_short or self._same(timing, f"{how}, a step higher", above=1)
            )
        # A count that outlives a shutdown may hit the right level by chance, but not from two.
        return all(
            self._session.ask_of_two(
                self._at(level),
                [self._at(start), self._at(level, timing)],
                f"After {figure:g} ms off from level {start}: were A and B equally bright?",
            )
            for start in (level, level + 1)
        )

    def _long_low(self, long_us: float) -> str | None:
        def is_a_pulse(low_us: float) -> bool:
            return self._same({"last_low_us": low_us}, f"one low of {low_us:g} us")

        if is_a_pulse(long_us):
            return None
        least_us = self._slow["pulse_us"] + 10
        shorter = (low_us for low_us in (long_us // 2, long_us // 5) if low_us > least_us)
        return self._part_cure("max_low_us", f"{next(filter(is_a_pulse, shorter), least_us):g}")

    def _walk(self) -> None:
        top = self._led.max_level
        for level in range(top, 0, -1):
            self._session.show(self._at(level, {"reset": level == top}))
            self._session.operator.look(f"level {level} of {top}", min(_WALK_S / top, 1))
        self._session.note(f"each level from {top} down to 1")

    def _laps(self) -> str | None:
        if self._same({"laps": 1}, "one lap of the ring"):
            return None
        # A chip that does not wrap stays on its last step, however many pulses follow.
        stays = (self._same({"laps": n}, f"one lap and {n} laps", a={"laps": 1}) for n in (2, 4))
        if all(stays) and not self._parameters["groups"]:
            return self._part_cure("wraps", "false")
        return self._steps_cure()
