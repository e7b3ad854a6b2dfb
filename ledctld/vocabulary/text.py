"""Wording shared by error messages, logs and tables."""

from collections.abc import Iterable

_QUOTED_CHARS = 60


def plain(text: str) -> str:
    """Spells out control characters, so that foreign text cannot steer a terminal or a log."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object) -> str:
    """A user's value, short and safe to show."""
    if isinstance(value, bool):
        return str(value).lower()
    text = str(value)
    text = plain(text[:_QUOTED_CHARS]) + "..." * (len(text) > _QUOTED_CHARS)
    return f'"{text}"' if isinstance(value, str) else text


def choices(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likeliest one, and what is valid."""
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in known}
    if not by_folded:
        return "there are none"
    names = list(by_folded.values())
    valid = "valid: " + ", ".join(names[:20]) + ", ..." * (len(names) > 20)
    close = get_close_matches(word[:_QUOTED_CHARS].casefold(), by_folded, n=1)
    return f'did you mean "{by_folded[close[0]]}"? ({valid})' if close else valid


def number(value: float) -> str:
    """Two decimals at most, yet a value above 0 never reads as 0."""
    return f"{value:.2g}" if 0 < value < 0.1 else f"{round(value, 2):g}"


def percent(brightness: float) -> str:
    return f"{number(brightness * 100)}%"


def channel_set(channels: Iterable[str]) -> str:
    return "[" + ", ".join(sorted(channels)) + "]"
