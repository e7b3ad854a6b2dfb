"""The checks for a chip that counts pulses.

A person cannot name a level by eye, but can tell whether two dim levels differ. So each timing
check reaches the same dim level twice. A uses slow timing that any such chip should follow, and B
uses one time as configured. If they look different, the chip has miscounted with that time.

The slow timing is a reset before every level, the longest set-up and shutdown times allowed, and a
pulse width that `_dims` has found to work. As `Check.run` requires, each check returns None if it
passes, and otherwise the advice on how to fix it.
"""

from functools import partial

from ledctld.cli.verify.checks import Check, Plan, current_checks, not_checked
from ledctld.cli.verify.session import LevelRequest, Timing, VerifySession
from ledctld.cli.verify.shared_checks import fix_if_nothing_lights
from ledctld.vocabulary import limits

# Pulse widths to try, in us. The first suits a slow level shifter, and nearly every chip.
_WIDTHS_US = (10, 40, 1)
_MANY_LAPS = 50
_WALK_S = 8
_SHORT_RING = 8  # with this few steps, a miscount can easily end on the right level
_CLEARLY = 1.45  # a ratio of currents that anyone can see
_SAME = "A and B should be equally bright. A blink between them is normal."


_FULL_SCALE = (
    "Take care: on its way to a level this chip passes through full scale, whatever max_current "
    "says. Here that lasts up to 5 ms at a time, since the checks count slowly. A chip that "
    "miscounts may stay at full scale for a few seconds."
)


def plan(session: VerifySession) -> Plan:
    return Plan(CountedChecks(session).checks(), [_FULL_SCALE])


class CountedChecks:
    """The checks of one chip, and the slow timing that they have found to work."""

    def __init__(self, session: VerifySession) -> None:
        self._session, self._parameters = session, session.parameters
        self._led = led = max(session.leds, key=lambda led: led.max_level)
        # At level 2, one pulse too many or too few changes the current by half, which is visible.
        self._level = 2 if led.max_level > 2 else 1
        self._slow: dict[str, float] = {
            "reset": 1,
            "shutdown_ms": limits.SHUTDOWN_MS,
            "setup_us": limits.SETUP_US,
        }
        self._comparisons = 0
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
                "B should be dimmer than A. Then the light should dim step by step.",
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
        advice = (
            "raise `max_current` for this run"
            if top < parameters["levels"]
            else "see its datasheet"
        )
        if not self._clearly_above_lowest():
            why = f"no two of its levels differ enough for an eye; {advice}"
            counting = [check._replace(skip=check.skip or why) for check in counting]
        elif self._led.levels[self._level + 1] < 1.2 * self._led.levels[self._level]:
            why = f"its dim levels are too close for an eye to see a miscount; {advice}"
            counting[2:] = [check._replace(skip=check.skip or why) for check in counting[2:]]
        if top < parameters["levels"]:
            why = "`max_current`, or the chip's total, rules them out"
            counting.append(not_checked(f"its `steps` above level {top}", why))
        return [
            *checks,
            *counting,
            *current_checks(self._session, "`rset`, `full_scale` and `steps`"),
        ]

    def _clearly_above_lowest(self) -> int | None:
        """Returns the first level that is visibly brighter than the lowest, if there is one."""
        levels_ma = self._led.levels
        return next((n for n, ma in enumerate(levels_ma) if ma >= _CLEARLY * levels_ma[1]), None)

    def _at(self, level: int, timing: Timing | None = None) -> LevelRequest:
        """Returns a request for a level. Times that `timing` leaves out are slow, safe ones."""
        return LevelRequest(self._led, level, {**self._slow, **(timing or {})})

    def _same(self, b: Timing, how: str, a: Timing | None = None, above: int = 0) -> bool:
        """Asks whether the test level looks the same with timing `a` as with timing `b`.

        `how` describes timing `b` for the report. Both showings are `above` levels higher than the
        usual test level.
        """
        level = self._level + above
        return self._ask_if_equal(self._at(level, a), [self._at(level, b)], f"with {how}")

    def _ask_if_equal(self, a: LevelRequest, b: list[LevelRequest], condition: str) -> bool:
        self._comparisons += 1
        question = f"Comparison {self._comparisons}: Were A and B equally bright?"
        return self._session.ask_of_two(a, b, question, condition=condition)

    def _part_fix(self, key: str, value: str) -> str:
        """Says how to change a figure of the part. A built-in part must be copied first."""
        part = self._session.chip.part
        if self._parameters["described"]:
            return f"`{key} = {value}` in [part.{part}]"
        table = f'a new [part.MINE] with like = "{part}"'
        return f'`{key} = {value}` in {table}; give the chip part = "MINE"'

    def _steps_fix(self) -> str:
        if self._parameters["groups"]:
            return "check `part` against the chip: it does not count like a CAT3616"
        return self._part_fix("steps", "[the chip's own, from its datasheet]")

    def _dark(self) -> str | None:
        return (
            None
            if self._session.is_dark_at_0()
            else f"check `{self._enable_key}` against the wiring"
        )

    def _groups(self) -> str | None:
        """Lights each group alone. Slow timing keeps a wrong time from looking like bad wiring."""
        for led in self._session.leds:
            timing = {**self._slow, "pulse_us": max(self._parameters["pulse_us"], _WIDTHS_US[0])}
            if not self._session.lights_alone(led, led.channels, timing=timing):
                request = LevelRequest(led, led.max_level, timing)
                return fix_if_nothing_lights(self._session, request, "`en`, `enm` and `ens`") or (
                    "check `enm`, `ens` and each group's `channels` against the wiring"
                )
        return None

    def _dims(self) -> str | None:
        """Checks that each pulse dims the chip. Returns None if so, and otherwise the fix.

        It tries several pulse widths, and keeps the first that works for the later checks.
        """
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
            return self._steps_fix()
        top = self._at(self._led.max_level)
        return fix_if_nothing_lights(self._session, top, f"`{self._enable_key}`") or (
            f"it ignores pulses, or has fewer `steps`; check `{self._enable_key}` and `part` "
            "against the board"
        )

    def _last_step(self) -> str | None:
        """Checks the number of steps, by asking whether level 1 is clearly dimmer than one above.

        A chip with fewer steps than described stops dimming or wraps before level 1, and one with
        more is still too bright there to show a clear difference.
        """
        above = self._at(self._clearly_above_lowest() or 2)
        question = "At the two lowest steps: were both lit, and B clearly dimmer than A?"
        return (
            None if self._session.ask_of_two(above, [self._at(1)], question) else self._steps_fix()
        )

    def _pulse_width(self) -> str | None:
        width_us = self._parameters["pulse_us"]
        how, laps = f"pulses of {width_us:g} us", {"laps": _MANY_LAPS}
        if self._same({"pulse_us": width_us}, how) and (
            not self._parameters["wraps"]
            # Many laps reveal a pulse that is lost only rarely. They end on a different level,
            # in case the first comparison matched by chance.
            or self._same(
                {"pulse_us": width_us, **laps}, f"{_MANY_LAPS} laps of {how}", a=laps, above=1
            )
        ):
            return None
        return f"`pulse_us = {self._slow['pulse_us']:g}` in the chip's table"

    def _wait(self, key: str) -> str | None:
        """Checks `setup_us` or `shutdown_ms`. On a failure, finds a longer time that works."""
        figure, slow = self._parameters[key], self._slow[key]
        if key == "setup_us":
            figure = max(figure, self._parameters["pulse_us"])  # as the daemon sends it
        if self._is_enough(key, figure):
            return None
        longer = (times * figure for times in (4, 20) if times * figure < slow)
        return self._part_fix(
            key, f"{next((f for f in longer if self._is_enough(key, f)), slow):g}"
        )

    def _is_enough(self, key: str, figure: float) -> bool:
        """Asks whether the chip counts correctly with this set-up or shutdown time."""
        level, timing = self._level, {key: figure}
        if key == "setup_us":
            how, is_short = f"a set-up of {figure:g} us", self._parameters["steps"] <= _SHORT_RING
            return self._same(timing, how) and (
                not is_short or self._same(timing, f"{how}, a step higher", above=1)
            )
        # If the shutdown is too short, the old count survives it. The result may still be the right
        # level by chance, but not from two different starting levels.
        return all(
            self._ask_if_equal(
                self._at(level),
                [self._at(start), self._at(level, timing)],
                f"after {figure:g} ms off from level {start}",
            )
            for start in (level, level + 1)
        )

    def _long_low(self, long_us: float) -> str | None:
        """Checks that a long low is still a pulse. On a failure, finds a shorter one that is."""

        def is_a_pulse(low_us: float) -> bool:
            return self._same({"last_low_us": low_us}, f"one low of {low_us:g} us")

        if is_a_pulse(long_us):
            return None
        least_us = self._slow["pulse_us"] + 10
        shorter = (low_us for low_us in (long_us // 2, long_us // 5) if low_us > least_us)
        return self._part_fix("max_low_us", f"{next(filter(is_a_pulse, shorter), least_us):g}")

    def _walk(self) -> None:
        """Shows every level, from the top down to the lowest."""
        top = self._led.max_level
        for level in range(top, 0, -1):
            self._session.show(self._at(level, {"reset": level == top}))
            self._session.operator.look(f"level {level} of {top}", min(_WALK_S / top, 1))
        self._session.note(f"each level from {top} down to 1")

    def _laps(self) -> str | None:
        """Checks that a whole lap of the ring returns to the same level."""
        if self._same({"laps": 1}, "one lap of the ring"):
            return None
        # A chip that does not wrap stays on its last step, however many pulses follow.
        stays = (self._same({"laps": n}, f"one lap and {n} laps", a={"laps": 1}) for n in (2, 4))
        if all(stays) and not self._parameters["groups"]:
            return self._part_fix("wraps", "false")
        return self._steps_fix()
