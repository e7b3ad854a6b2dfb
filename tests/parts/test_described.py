"""Parts that are data: built in beside the five, or described in the config."""

import json
from itertools import pairwise, permutations

import pytest

from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.rig import spec_of

XY = boards.XY3000
ON_XY = XY + boards.one_pin("XY3000")
NO_WRAP = '[part.MY3647]\nlike = "CAT3647"\nwraps = false\n' + boards.one_pin(
    "my3647", "rset = 3740"
)


def lows_ns(board):
    return [b[0] - ns for (ns, bits), b in pairwise(board.sim_chip("x").edges) if not bits]


@pytest.mark.parametrize("part", boards.SIBLINGS)
def test_a_built_in_sibling_has_its_sources_levels_and_waits(rig, part):
    keys, channels, currents_ma, setup_us, _, _, shutdown_ms = boards.SIBLINGS[part]
    board = rig(boards.one_pin(part, keys))
    edges = board.sim_chip("x").edges
    for pulses, current_ma in enumerate(currents_ma):
        if current_ma:
            board.ask("x", "set_level", 0)
            fell = edges[-1][0] if edges else 0
            edges.clear()
            board.ask("x", "set_current", current_ma)
            assert len(edges) == 1 + 2 * pulses and edges[0][0] - fell >= shutdown_ms * 1e6
            assert not pulses or edges[1][0] - edges[0][0] >= setup_us * 1000
            assert list(board.channels_ma("x").values()) == pytest.approx([current_ma] * channels)


@pytest.mark.parametrize(
    ("change", "levels_ma"),
    [
        (("", ""), [0, 2.5, 5, 10, 15, 20]),
        (("wraps = true", "wraps = false"), [0, 2.5, 5, 10, 15, 20]),
        (("[8, 6, 4, 2, 1]", "[0, 1, 1, 4, 0, 2]"), [0, 5, 10, 20]),
        (("min_pulse_us = 0.5", "min_pulse_us = 30"), [0, 2.5, 5, 10, 15, 20]),
    ],
)
def test_every_level_from_every_other(rig, change, levels_ma):
    board = rig(ON_XY.replace(*change))
    for pair in permutations(range(len(levels_ma)), 2):
        for level in pair:
            board.ask("x", "set_level", level)
            assert board.current_ma("x") == board.reported_ma("x") == levels_ma[level]
    assert board.sim_chip("x").model.violations == 0


@pytest.mark.parametrize(("stall_us", "overruns"), [(450, 0), (550, 1)])
def test_its_lows_are_timed_against_its_own_limit(rig, stall_us, overruns):
    board = rig(ON_XY)
    board.sim_chip("x").stall_ns, board.sim_chip("x").stall_after = stall_us * 1000, 2
    board.ask("x", "set_level", 1)
    assert (board.board.chips["x"].counters["overruns"], board.current_ma("x")) == (overruns, 2.5)


@pytest.mark.parametrize(
    ("request_", "blinks"),
    [
        (("fade", 1.0, 1000), 1),
        (("fade", 0.1, 1000), 0),
        (("play", [(1.0, 500), (0.1, 500)], 2), 3),
    ],
)
def test_without_a_wrap_a_fade_upward_blinks_once(rig, request_, blinks):
    board = rig(NO_WRAP)
    board.ask("x", "set_level", 15)
    board.sim_chip("x").edges.clear()
    board.ask("x", *request_)
    board.wait(2100)
    assert sum(low_ns > 100_000 for low_ns in lows_ns(board)) == blinks
    assert board.current_ma("x") == pytest.approx(board.reported_ma("x"))
    assert blinks or len(lows_ns(board)) == 12  # downward, it shows each level


def test_like_copies_what_is_not_given():
    parts = spec_of(
        '[part.A]\nlike = "cat4004vp2-gt3"\nfull_scale = 8\n'
        '[part.B]\nlike = "A"\nrset_gain = 100\nlimit = 50\nshutdown_ms = 9\n'
    ).parts
    assert parts["A"][1:10] == (
        ("LED1", "LED2", "LED3", "LED4"),
        (32, 16, 8, 4, 2, 1),
        8,
        10_000,
        200,
        100_000,
        1_500_000,
        True,
        0,
    )
    assert parts["B"] == parts["A"]._replace(
        name="B", rset_gain=100, limit_ma=50, shutdown_ns=9_000_000
    )


@pytest.mark.parametrize(
    ("old", "new", "key", "cure"),
    [
        ("steps =", "step =", "part.XY3000.step", 'did you mean "steps"'),
        ("[8, 6, 4, 2, 1]", "[0, 0]", "part.XY3000.steps", "at least one step above 0"),
        ("[8, 6, 4, 2, 1]", "[8, -1]", "part.XY3000.steps", "from 0 to"),
        ("[8, 6, 4, 2, 1]", str([1] * 257), "part.XY3000.steps", "limit is 256"),
        ("shutdown_ms = 2.5", "", "part.XY3000.shutdown_ms", "add shutdown_ms = 2.5"),
        (
            "shutdown_ms = 2.5",
            "shutdown_ms = 0.4",
            "part.XY3000.shutdown_ms",
            "longer than max_low",
        ),
        ("shutdown_ms = 2.5", "shutdown_ms = 2500", "part.XY3000.shutdown_ms", "to 100"),
        ("setup_us = 20", "setup_us = 1e6", "part.XY3000.setup_us", "to 1000"),
        ("max_low_us = 500", "max_low_us = 5", "part.XY3000.max_low_us", "at least 10 us more"),
        ("wraps = true", "rset_gain = 125", "part.XY3000.rset_gain", "remove it or full_scale"),
        ('full_scale = "20mA"', "rset_gain = 125", "part.XY3000.limit", 'add limit = "30mA"'),
        ('"LED2"', '"led1"', "part.XY3000.channels", "appears twice"),
        ("wraps = true", 'like = "CAT3616"', "part.XY3000.like", "no one-pin part"),
        ("wraps = true", 'like = "XY3000"', "part.XY3000.like", "described above"),
        ("part.XY3000", "part.cat3647", "part.cat3647", 'add like = "CAT3647"'),
        ("part.XY3000", "part", "part", "[part.NAME]"),
        ('part = "XY3000"', 'part = "XY300"', "chip.x.part", 'did you mean "XY3000"'),
        ("en_dim", "rset = 3740\nen_dim", "chip.x.rset", "fixed full scale"),
        ('full_scale = "20mA"', "rset_gain = 125\nlimit = 30", "chip.x.rset", "is missing"),
    ],
)
def test_refusal(old, new, key, cure):
    with pytest.raises(ConfigError) as refusal:
        spec_of(ON_XY.replace(old, new))
    assert str(refusal.value).startswith(f"test.toml: {key}: ") and cure in str(refusal.value)


def test_no_description_may_hog_the_pulse_thread():
    long = ON_XY.replace("[8, 6, 4, 2, 1]", str(list(range(200, 0, -1))))
    for config in (long + "pulse_us = 11", long.replace("= 0.5", "= 11")):
        with pytest.raises(ConfigError, match="over 4 ms, which is the limit; valid: up to 10 us"):
            spec_of(config)


def test_ledctl_parts_needs_no_daemon(world):
    world.config.write_text(ON_XY)
    names = [
        line.split()[0] for line in world.ledctl("parts", "--config", world.config).splitlines()
    ]
    assert names[1:6] == ["CAT3643", "CAT3647", "CAT3616", "CAT3604A", "CAT3626"]
    assert names[6:] == [*boards.SIBLINGS, "PWM", "backlight", "kernel-led", "XY3000"]
    described = json.loads(world.ledctl("--json", "parts", "--config", world.config))[-1]
    assert (described["steps"], described["shutdown_ms"]) == ([8, 6, 4, 2, 1], 2.5)
