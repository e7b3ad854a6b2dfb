"""Carries one problem in a config file, together with its key."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ledctld.vocabulary.errors import InvalidValueError

# Takes a key in the table being read, and what is unwise about its value.
Warn = Callable[[str, str], None]


class KeyProblemError(Exception):
    """Reports a bad key. `key` is relative to the table being read; "" is the table."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def at(key: str) -> Iterator[None]:
    """Gives a bad value its place."""
    try:
        yield
    except InvalidValueError as error:
        raise KeyProblemError(key, str(error)) from None


def join_keys(*keys: object) -> str:
    return ".".join(str(key) for key in keys if key != "")
