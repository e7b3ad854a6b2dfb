"""Values as text: their maximum length, and the way back from a value to its text."""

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
        with pytest.raises(InvalidValueError, match="too long.*100 characters"):
            parse(start.ljust(length - len(end)) + end)
