"""An upgrade lengthens the AW9364's times, and does not blink a chip that is lit."""

import pytest

from ledctld.config.loader import check_each_chip

from support import boards
from support.rig import spec_of

# The description of a copy of the AW9364, as release 0.4.0 hands it over.
RELEASED = {
    "steps": list(range(16, 0, -1)),
    "full_scale": 20,
    "channels": ["LED1", "LED2", "LED3", "LED4"],
    "wraps": True,
    "setup_us": 20.0,
    "min_pulse_us": 0.5,
    "max_low_us": 500.0,
    "shutdown_ms": 2.5,
}


def copy_with(keys):
    return spec_of(f'[part.MINE]\nlike = "AW9364"\n{keys}\n' + boards.one_pin("MINE")).chips["x"]


def handed_over(**changes):
    table = {"part": "MINE", "en_dim": 26, "described": {"MINE": RELEASED | changes}}
    return check_each_chip({"x": table})["x"]


def test_the_built_in_part_keeps_its_count():
    inherited = check_each_chip({"x": {"part": "AW9364", "en_dim": 26}})["x"]
    assert spec_of(boards.one_pin("AW9364")).chips["x"].counts_like(inherited)


@pytest.mark.parametrize(
    ("keys", "changes"),
    [("", {}), ("wraps = false", {"wraps": False}), ("setup_us = 80", {"setup_us": 80})],
)
def test_an_unchanged_copy_keeps_its_count(keys, changes):
    chip = copy_with(keys)
    assert chip.counting.shutdown_ns == 3_000_000 and chip.counts_like(handed_over(**changes))


@pytest.mark.parametrize("keys", ["setup_us = 30", "shutdown_ms = 6", "wraps = false"])
def test_a_figure_that_the_user_has_changed_still_resets_it(keys):
    assert not copy_with(keys).counts_like(handed_over())


def test_removing_a_short_time_at_a_reload_resets_it():
    assert not copy_with("").counts_like(copy_with("setup_us = 20\nshutdown_ms = 2.5"))
