"""Arithmetic that people trust, on every kind of level table and with any gamma."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledctld.lights.scale import Scale
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import percent
from ledctld.vocabulary.values import parse_value

from support import boards

TABLES = [*boards.LEVELS.values(), [0, 10, 20], [20 * n / 255 for n in range(256)]]
gammas = st.floats(0.1, 10)
scales = st.builds(Scale, st.sampled_from(TABLES), gammas, st.just(1.0) | st.floats(0.01, 1))
shares = st.floats(0, 1)


@given(st.integers(0, 10_000))
def test_a_percentage_reads_back_as_typed(hundredths):
    typed = f"{hundredths / 100:g}%"
    assert percent(parse_value(typed).amount) == typed


@pytest.mark.parametrize("led", boards.LEVELS)
def test_brightness_reads_back_exactly(rig, led):
    board = rig(boards.ALL)
    board.ask(led, "set_brightness", 0.25)
    assert board.board.leds[led].resolved.brightness == 0.25


@given(st.sampled_from(TABLES), gammas, shares)
def test_the_nearest_level_is_used_and_above_0_is_never_dark(levels, gamma, brightness):
    level = Scale(levels, gamma).level(brightness)
    assert bool(level) == bool(brightness)
    errors = [abs(ma - brightness**gamma * levels[-1]) for ma in levels]
    assert not level or errors[level] == pytest.approx(min(errors[1:]))


@given(scales)
def test_each_level_has_a_brightness_that_gives_it_back(scale):
    levels = range(scale.top + 1)
    assert [scale.level(scale.brightness_of_level(level)) for level in levels] == list(levels)


@given(scales, shares, st.floats(0, 1, exclude_min=True))
def test_adjusting_down_never_brightens_and_never_sticks(scale, brightness, delta):
    for _ in range(scale.level(brightness)):
        after = scale.adjust(brightness, -delta)
        assert after <= brightness
        assert scale.level(after) < scale.level(brightness) or not brightness
        brightness = after
    assert brightness == 0


@given(scales, shares, st.floats(0, 1, exclude_min=True))
def test_adjusting_up_always_gains_a_level_until_the_top(scale, brightness, delta):
    after = scale.adjust(brightness, delta)
    assert brightness <= after <= 1
    assert scale.level(after) >= min(scale.level(brightness) + 1, scale.top)


@given(scales, shares, st.integers(-(2**31), 2**31 - 1) | st.integers(-3, 3))
def test_a_step_is_exact_and_stops_at_the_ends(scale, brightness, levels):
    after = scale.step(brightness, levels)
    assert scale.level(after) == min(max(scale.level(brightness) + levels, 0), scale.top)
    assert (after - brightness) * levels >= 0


def test_tenths_add_up():
    scale, brightness, seen = Scale(boards.LEVELS["meter"], 1), 0.0, []
    for delta in [0.1] * 3 + [-0.1] * 3:
        seen.append(brightness := scale.adjust(brightness, delta))
    assert seen == [0.1, 0.2, 0.3, 0.2, 0.1, 0]


@pytest.mark.parametrize("ma", [-1, 20.2, float("nan"), float("inf")])
def test_a_current_out_of_range_names_the_range(ma):
    with pytest.raises(InvalidValueError, match=r"valid: 0 to 20\.05 mA"):
        Scale(boards.LEVELS["meter"], 1).brightness_of_current(ma)
