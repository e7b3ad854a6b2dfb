"""Values as text: their maximum length, and the way back from a value to its text."""

import random

import pytest

from ledctld.vocabulary import colors, values
from ledctld.vocabulary.errors import InvalidValueError


@pytest.mark.parametrize(
    ("parse", "start", "end"),
    [
        (values.parse_value, "1", "%"),
        (values.parse_limit, "1", "mA"),
        (values.parse_target, "1%", "red"),
        (values.parse_step, "last", "red"),
        (values.parse_duration_ms, "1", "s"),
        (colors.parse_color, "1,2,", "3"),
    ],
)
def test_a_text_has_at_most_100_characters(parse, start, end):
    assert parse(start.ljust(100 - len(end)) + end) == parse(f"{start} {end}")
    for length in (101, 32_000):
        with pytest.raises(InvalidValueError, match=r"too long.*100 characters"):
            parse(start.ljust(length - len(end)) + end)


@pytest.mark.parametrize("text", ["0%", "100%", "50%", "33.3%", "0.001%", "120mA", "0.25mA", "70"])
def test_a_value_is_written_as_it_was_typed(text):
    assert values.value_text(values.parse_value(text)) == text


def test_a_written_value_reads_back_exactly():
    rng = random.Random(1)
    for _ in range(2000):
        share = rng.random() * 10 ** -rng.randrange(20)
        for value in (values.Value("brightness", share), values.Value("mA", share * 5000)):
            assert values.parse_target(values.value_text(value)) == (value, None)


def test_an_extreme_amount_is_written_as_a_valid_and_lit_value():
    for value in (values.Value("brightness", 5e-324), values.Value("mA", 1e108)):
        assert values.parse_value(values.value_text(value)).amount > 0
