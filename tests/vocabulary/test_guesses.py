"""A slip of the keyboard gets a suggestion, and a different word gets none."""

import pytest

from ledctld.vocabulary.colors import COLOR_NAMES
from ledctld.vocabulary.text import did_you_mean


@pytest.mark.parametrize("word", ["locate", "blink", "breathe", "status", "fault", "lamp", ""])
def test_another_word_gets_no_guess(word):
    assert did_you_mean(word, COLOR_NAMES) == ""


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("rde", "red"), ("bleu", "blue"), ("gren", "green"), ("purpel", "purple"), ("PINC", "pink")],
)
def test_a_slip_gets_the_word_that_was_meant(typed, meant):
    assert did_you_mean(typed, COLOR_NAMES) == f'did you mean "{meant}"? '


def test_the_closest_of_many_similar_names_is_found():
    names = [f"shelf_light_{n}" for n in range(500)]
    assert did_you_mean("shelf-light-321", names) == 'did you mean "shelf_light_321"? '
