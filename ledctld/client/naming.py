"""Matches names and globs, as users give them for LEDs and chips."""

from ledctld.vocabulary import names


def is_name(pattern: str) -> bool:
    return pattern.isascii() and pattern.replace("-", "a").replace("_", "a").isalnum()


def is_glob(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


def matches(name: str, pattern: str) -> bool:
    """Tells whether the pattern stands for this name, in which - and _ are the same."""
    if is_name(pattern):
        return names.led_path(name) == names.led_path(pattern)
    from fnmatch import fnmatchcase

    return fnmatchcase(name, pattern)
