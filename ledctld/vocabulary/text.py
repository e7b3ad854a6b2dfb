"""Formats values for error messages, logs and tables."""

from collections.abc import Iterable

from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError

_QUOTED_CHARS = 60
_NAMES_LISTED = 20
_LEAST_LIKENESS = 0.75  # one wrong letter in four
# Beside the C0 and C1 controls, these are the line and paragraph separators, the controls that
# reorder the rest of a line, and the surrogates that stand for the bytes of a non-UTF-8 file name.
_CONTROLS = (
    *(range(0x20), range(0x7F, 0xA0)),
    *(range(0x2028, 0x202F), range(0x2066, 0x206A), range(0xD800, 0xE000)),
)


def printable(text: str) -> str:
    """Escapes control characters, so that outside text cannot control a terminal or forge a log."""
    if text.isprintable():
        return text
    return "".join(c.encode("unicode_escape").decode() if _is_control(c) else c for c in text)


def _is_control(character: str) -> bool:
    return not character.isprintable() and any(ord(character) in span for span in _CONTROLS)


def shortened(text: str, most_chars: int = _QUOTED_CHARS) -> str:
    """Returns outside text with its control characters escaped, cut off with ... if it is long."""
    return printable(text if len(text) <= most_chars else text[:most_chars] + "...")


def quoted(value: object) -> str:
    """Returns a user's value in a form that is short and safe to show."""
    if isinstance(value, bool):
        return str(value).lower()
    text = shortened(str(value))
    return f'"{text}"' if isinstance(value, str) else text


def check_length(text: str, most_chars: int, what: str) -> None:
    """Raises InvalidValueError if the text is too long. `what` is a phrase such as "a colour"."""
    if len(text) > most_chars:
        raise InvalidValueError(
            f"{quoted(text)} is too long for {what}; the limit is {most_chars} characters"
        )


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Returns 'did you mean "X"? ' for the closest known word, or "" if none is close."""
    from difflib import SequenceMatcher
    from heapq import nlargest

    typed = word[: limits.VALUE_CHARS].casefold()
    matcher = SequenceMatcher(b=typed)

    def shared_letters(name: str) -> float:
        matcher.set_seq1(name.casefold())
        return matcher.quick_ratio()

    def likeness(name: str) -> float:
        # Swapped characters are the likeliest mistake, and a wrong first one the least likely.
        is_swap, starts_alike = shared_letters(name) == 1, name[:1].casefold() == typed[:1]
        return matcher.ratio() + 0.1 * (is_swap + starts_alike)

    # The full comparison is slow, so only the names that share the most letters get it.
    best = max(nlargest(_NAMES_LISTED, known, key=shared_letters), key=likeness, default="")
    return f'did you mean "{best}"? ' if best and likeness(best) >= _LEAST_LIKENESS else ""


def choices(word: str, known: Iterable[str]) -> str:
    """Returns the end of a message about an unknown word: the best match, and the valid words."""
    names = list(known)
    if not names:
        return "there are none"
    valid = "valid: " + ", ".join(names[:_NAMES_LISTED])
    if len(names) > _NAMES_LISTED:
        valid += ", ..."
    question = did_you_mean(word, names)
    return f"{question}({valid})" if question else valid


def number(value: float) -> str:
    """Formats a number with two decimals at most. A value above 0 never reads as 0."""
    return f"{value:.2g}" if 0 < value < 0.1 else f"{round(value, 2):g}"


def percent(brightness: float) -> str:
    return f"{number(brightness * 100)}%"


def grant_command(group: str, path: str) -> str:
    """Returns a shell command that lets a group use a device at once, without a udev rule."""
    return f"`sudo chgrp {group} {path} && sudo chmod g+rw {path}`"


def channel_set(channels: Iterable[str]) -> str:
    return "[" + ", ".join(sorted(channels)) + "]"
