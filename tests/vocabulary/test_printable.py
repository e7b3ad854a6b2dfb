"""Users' text stays readable in every language, and cannot control a terminal or forge a line."""

import pytest

from ledctld.vocabulary.text import printable, shortened


@pytest.mark.parametrize(
    "text",
    [
        "Sicherung\xa0läuft",
        "\U0001f468\u200d\U0001f4bb",  # an emoji with a joiner
        "\u0645\u06cc\u200c\u0634\u0648\u062f\u200f",  # Persian, with a non-joiner and a mark
        "電源\u3000オン",
        "batterie\u202f: faible",
    ],
)
def test_text_in_any_language_is_unchanged(text):
    assert printable(text) == text


@pytest.mark.parametrize("control", "\0\n\r\t\x1b\x7f\x85\x9b\u2028\u202e\u2066\udcff", ids=ord)
def test_a_control_character_is_escaped(control):
    shown = printable(f"a{control}b")
    assert shown.isascii()
    assert shown.isprintable()
    assert shown.encode().decode("unicode_escape") == f"a{control}b"


def test_long_text_is_cut_off():
    assert shortened("a\n" * 100, 3) == "a\\na..."
    assert shortened("abc", 3) == "abc"
