"""The errors of the value parser, whose suggestions must themselves be accepted."""

import re

import pytest

from ledctld.vocabulary import values
from ledctld.vocabulary.errors import InvalidValueError

PARSERS = [values.parse_value, values.parse_limit, values.parse_target, values.parse_step]
MISTAKES = ["red", "rde", "maz", "of", "red 50%", "50% max", "ful", "10% red", "blu e", "half"]


@pytest.mark.parametrize("parse", PARSERS)
def test_every_suggested_value_is_accepted(parse):
    suggestions = set()
    for typed in MISTAKES:
        try:
            parse(typed)
        except InvalidValueError as error:
            suggestions.update(re.findall(r'"(.*?)"', str(error).partition("; ")[2]))
    assert {"max", "off"} <= suggestions
    for suggestion in suggestions:
        parse(suggestion)


@pytest.mark.parametrize("text", ["red", "10% red", "#ff8000", "black"])
def test_a_limit_has_no_colour(text):
    with pytest.raises(InvalidValueError, match="a limit has no colour"):
        values.parse_limit(text)


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("60fab", '"60fab" is read as level 60 in the colour #ffaabb'),
        ("50% fed", '"50% fed" is read as 50% in the colour #ffeedd'),
        ("50% #fed", None),
        ("50% red", None),
        ("max", None),
        ("12mA", None),
    ],
)
def test_hex_digits_without_a_hash_are_doubted(text, reading):
    assert values.doubt_about_target(text) == reading
