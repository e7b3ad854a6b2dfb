"""The rules for limits, steps and fades, on every kind of LED, judged by the simulated pins.

Each test runs on random configs. `RULES_SEEDS=30 pytest tests/lights/test_rules.py` tries more of
them. A failure prints the config and the calls that led to it.
"""

import os
import random
from itertools import accumulate, pairwise

import pytest
from lights.any_led import EXACT, KINDS, LIMIT_REASON, SETTLE_MS, Lamp

SEEDS = range(int(os.environ.get("RULES_SEEDS", "2")))
LIMITERS = ["night", "HoldLimit"]
COLOURS = ["red", "green", "blue", "white", "orange", "cyan", "magenta"]
UP = [
    ("Change", "+1", 0),
    ("Change", "+5%", 0),
    ("Change", "+0.1mA", 0),
    ("Step", 1),
    ("Adjust", 0.01),
]
DOWN = [
    ("Change", "1-", 0),
    ("Change", "5%-", 0),
    ("Change", "-0.1mA", 0),
    ("Step", -1),
    ("Adjust", -0.01),
]

under_each_limit = pytest.mark.parametrize("limiter", LIMITERS)
with_and_without_a_limit = pytest.mark.parametrize("limiter", [*LIMITERS, "unlimited"])
pytestmark = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture
def lamps(request, rig, kind, limiter):
    """Yields an LED of this kind for each seed."""
    rngs = (random.Random(f"{request.node.name} {seed}") for seed in SEEDS)
    return (Lamp(rig, KINDS[kind], limiter, rng) for rng in rngs)


def random_colour(lamp):
    rng = lamp.rng
    mixed = ",".join(str(rng.randint(1, 255)) for _ in range(3))
    return rng.choice([mixed, rng.choice(COLOURS)]) if lamp.kind.components else ""


def random_value(lamp):
    """Returns a value above 0. Faults hide at both ends of the range, so those come often."""
    percent = lamp.rng.choice([1, 5, 100, 100, *lamp.rng.sample(range(1, 101), 3)])
    return f"{percent}% {random_colour(lamp)}".strip()


def random_pattern(lamp):
    values = [lamp.rng.choice([random_value(lamp), "max", "off"]) for _ in range(3)]
    return [[value, lamp.rng.choice([40, 150])] for value in values]


def do_something(lamp, holds):
    """Makes one random request. None of them is allowed to lift a limit."""
    rng = lamp.rng
    fade_ms = rng.choice([0, 0, 300, 1000])
    action = rng.choice(["set", "set", "step", "switch", "colour", "pattern", "hold", "release"])
    if action == "set":
        lamp.call("Change", rng.choice([random_value(lamp)] * 4 + ["off"]), fade_ms)
    elif action == "step":
        lamp.call(*rng.choice(UP + DOWN))
    elif action == "switch":
        lifts_night = lamp.limiter == "night" and lamp.cap_ma == 0
        lamp.call("Switch", "off" if lifts_night else rng.choice(["on", "off", "toggle"]), fade_ms)
    elif action == "colour" and lamp.kind.components:
        lamp.call("FadeColor", random_colour(lamp), fade_ms)
    elif action == "pattern":
        lamp.call("PlayValues", random_pattern(lamp), rng.choice([1, 3]))
    elif action == "hold":
        priority = rng.choice([-1, 0, 99])
        holds.append(lamp.call("HoldValues", random_pattern(lamp), priority, 0, "test"))
    elif holds:
        lamp.call("Release", holds.pop())


def same(a, b):
    return a == pytest.approx(b, rel=EXACT, abs=1e-9)


@under_each_limit
def test_a_limit_caps_at_the_highest_level_within_it_and_keeps_the_setting(lamps):
    for lamp in lamps:
        for _ in range(2):
            lamp.call("Change", random_value(lamp), 0)
            lamp.wait()
            before, brightness = lamp.light(), lamp.get("Brightness")
            lamp.start_limit()
            light = lamp.light()
            assert same(max(light), min(max(before), lamp.cap_ma)), f"cap {lamp.cap_ma}\n{lamp}"
            assert all(a <= b * (1 + EXACT) for a, b in zip(light, before, strict=True)), str(lamp)
            assert lamp.get("Brightness") == brightness, str(lamp)
            lamp.end_limit()
            assert same(lamp.light(), before), str(lamp)


@under_each_limit
def test_nothing_exceeds_a_limit_except_a_hold_of_priority_100(lamps):
    for lamp in lamps:
        holds = []
        lamp.call("Change", "max", 0)
        lamp.wait()
        full = lamp.light()
        do_something(lamp, holds)  # so that the limit also starts in the middle of an effect
        lamp.start_limit()
        lamp.frames.clear()
        for _ in range(12):
            do_something(lamp, holds)
            lamp.wait(lamp.rng.choice([SETTLE_MS, 250]))
            highest_ma = max(max(light) for _, light in [*lamp.frames, (0, lamp.light())])
            assert highest_ma <= lamp.cap_ma * (1 + EXACT), f"cap {lamp.cap_ma}\n{lamp}"
        white = "max white" if lamp.kind.components else "max"
        lamp.call("HoldValues", [[white, 0]], 100, 0, "alarm")
        lamp.wait()
        assert same(lamp.light(), full), str(lamp)


@with_and_without_a_limit
def test_a_step_that_can_be_shown_is_shown(lamps):
    for lamp in lamps:
        lamp.start_limit()
        cap_ma = lamp.top_ma if lamp.cap_ma is None else lamp.cap_ma
        for _ in range(3):
            lamp.call("Change", f"max {random_colour(lamp)}", 0)
            lamp.wait()
            highest_ma = max(lamp.light())  # the most that this colour can show
            lamp.call("Change", f"{lamp.rng.choice([1, 100, lamp.rng.randint(1, 100)])}%", 0)
            lamp.wait()
            for _ in range(4):
                before_ma, brightness = max(lamp.light()), lamp.get("Brightness")
                step = lamp.rng.choice(UP + DOWN)
                lamp.call(*step)
                lamp.wait()
                after_ma = max(lamp.light())
                if step in UP and before_ma < highest_ma * (1 - EXACT):
                    assert before_ma * (1 + EXACT) < after_ma <= cap_ma * (1 + EXACT), str(lamp)
                elif step in DOWN and before_ma:
                    assert after_ma < before_ma * (1 - EXACT), str(lamp)
                else:
                    assert same(after_ma, before_ma), str(lamp)
                if step[1] in ("+1", "1-", 1, -1):
                    assert abs(lamp.level_at_most(after_ma) - lamp.level_at_most(before_ma)) <= 1, (
                        str(lamp)
                    )
                if step in UP and lamp.cap_ma is not None and same(before_ma, cap_ma):
                    assert lamp.get("Brightness") == brightness, str(lamp)


def range_on_the_curve(lamp, start_ma, end_ma, earliest, latest):
    """Returns the least and the most mA that a fade may show between two shares of its time.

    A fade is a straight line in brightness. Its real ends are known only to within a level, and
    it is rounded to a level on the way.
    """

    def curve(levels_off, share):
        start, end = (
            lamp.brightness_of(lamp.level_ma(lamp.level_at_most(ma) + levels_off))
            for ma in (start_ma, end_ma)
        )
        return lamp.current_of(start + (end - start) * min(max(share, 0), 1))

    least_ma = min(curve(-1, earliest), curve(-1, latest))
    most_ma = max(curve(+1, earliest), curve(+1, latest))
    return (
        lamp.level_ma(lamp.level_at_most(least_ma) - 1) - lamp.slack_ma,
        lamp.level_ma(lamp.level_at_least(most_ma) + 1) + lamp.slack_ma,
    )


def film_a_fade(lamp, fade_ms):
    """Runs a random fade, sometimes from the middle of another.

    Returns the share of its time and the light of each frame, starting with the light before it.
    """
    rng = lamp.rng
    lamp.call("Change", rng.choice([random_value(lamp)] * 4 + ["off"]), 0)
    lamp.wait()
    if interrupts := rng.random() < 0.3:
        lamp.call("Change", random_value(lamp), 2000)
        lamp.wait(rng.randint(100, 1500))
    requests = [("Change", random_value(lamp))] * 4 + [("Change", "off"), ("Switch", "off")]
    if lamp.kind.components and not interrupts:  # FadeColor would let the old fade run on
        requests += [("FadeColor", random_colour(lamp))] * 2
    start_ms, start = lamp.now_ms, lamp.light()
    lamp.frames.clear()
    lamp.call(*rng.choice(requests), fade_ms)
    if interrupts:
        # The old fade's last frames are still on their way to the pins, so the film starts later.
        lamp.wait(max(start_ms + SETTLE_MS - lamp.now_ms, 0))
        check_no_jump(lamp, start, SETTLE_MS / 2000 + SETTLE_MS / fade_ms)
        start_ms, start, fade_ms = lamp.now_ms, lamp.light(), start_ms + fade_ms - lamp.now_ms
        lamp.frames.clear()
    lamp.wait(fade_ms + SETTLE_MS)
    frames = [(start_ms, start), *lamp.frames, (lamp.now_ms, lamp.light())]
    return [((time_ms - start_ms) / fade_ms, light) for time_ms, light in frames]


def check_no_jump(lamp, before, most_brightness):
    """Checks that each component has moved by no more than this, give or take a level."""
    for currents_ma in zip(before, lamp.light(), strict=True):
        low, high = sorted(map(lamp.level_at_most, currents_ma))
        low_ma, high_ma = lamp.level_ma(low + 1), lamp.level_ma(high - 1) - lamp.slack_ma
        moved = lamp.brightness_of(high_ma) - lamp.brightness_of(low_ma)
        assert moved <= most_brightness, str(lamp)


@with_and_without_a_limit
def test_a_fade_moves_one_way_from_the_light_that_was_showing_and_is_never_dark_between(lamps):
    for lamp in lamps:
        lamp.start_limit()
        for _ in range(3):
            film = film_a_fade(lamp, fade_ms := lamp.rng.choice([300, 800]))
            lights = [light for _, light in film]
            for currents_ma in zip(*lights, strict=True):
                if currents_ma[0] > currents_ma[-1]:
                    currents_ma = currents_ma[::-1]
                for ma, highest_ma in zip(currents_ma, accumulate(currents_ma, max), strict=True):
                    assert ma >= highest_ma * (1 - EXACT) - lamp.slack_ma, f"{lights}\n{lamp}"
            if any(lights[-1]):
                # From dark, the lowest level lights at once.
                lit_from = 0 if any(lights[0]) else SETTLE_MS / fade_ms
                assert any([light for share, light in film if share <= lit_from][-1]), str(lamp)
                assert all(any(light) for share, light in film if share > lit_from), str(lamp)


@with_and_without_a_limit
def test_a_fade_follows_the_gamma_curve_for_its_whole_time(lamps):
    for lamp in lamps:
        lamp.start_limit()
        for fade_ms in (1000, lamp.rng.choice([1000, 1000, 12_000])):
            film = film_a_fade(lamp, fade_ms)
            start, end, slack = film[0][1], film[-1][1], lamp.lag_ms / fade_ms
            # Each frame must be right both when it appears and when it is replaced.
            for (appears, light), (ends, _) in pairwise(film):
                for share in (appears, ends):
                    for start_ma, end_ma, ma in zip(start, end, light, strict=True):
                        least_ma, most_ma = range_on_the_curve(
                            lamp, start_ma, end_ma, share - slack, share + slack
                        )
                        assert least_ma * (1 - EXACT) <= ma <= most_ma * (1 + EXACT), (
                            f"{ma} mA at {share:.1%} of the way from {start} to {end}\n{lamp}"
                        )


def reasons_for_dark(lamp):
    source = lamp.get("Source")
    reasons = {
        "the chip is not ok": lamp.get("State") != "ok",
        "switched off": not lamp.get("Enabled"),
        "at 0%": lamp.get("Brightness") == 0,
        "black": lamp.kind.components and not any(lamp.get("Color")),
        "no channels": not lamp.get("EnabledChannels"),
        "a hold or a pattern": source in ("hold: test", "pattern"),
        "a limit of off": lamp.cap_ma == 0 and ("night" in source or LIMIT_REASON in source),
    }
    return [reason for reason, applies in reasons.items() if applies]


@with_and_without_a_limit
def test_every_dark_led_has_a_reason_on_the_bus(lamps):
    for lamp in lamps:
        rng, holds = lamp.rng, []
        lamp.call("Change", random_value(lamp), 0)
        lamp.start_limit()
        for turn in range(15):
            if turn == 14:
                lamp.unplug()
            elif (chance := rng.random()) < 0.1:
                lamp.set("EnabledChannels", rng.choice([[], ["all"], ["all"]]))
            elif chance < 0.15 and lamp.kind.components:
                lamp.call("FadeColor", "black", rng.choice([0, 300]))
            else:
                do_something(lamp, holds)
            lamp.wait()
            if not any(lamp.light()):
                reasons = reasons_for_dark(lamp)
                assert reasons, str(lamp)
                if "a hold or a pattern" not in reasons or lamp.get("State") != "ok":
                    assert (lamp.get("On"), lamp.get("Level")) == (False, 0), str(lamp)
                    assert lamp.get("DarkReason"), str(lamp)
            elif lamp.get("Source") == "setting":
                assert not lamp.get("DarkReason"), str(lamp)
                assert lamp.get("On") and same(lamp.get("Current"), max(lamp.light())), str(lamp)
