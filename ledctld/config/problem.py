"""How the reader of a table reports an error or a warning about one of its keys."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ledctld.vocabulary.errors import InvalidValueError

# Records a warning. Its arguments are a key in the table being read, and the message.
Warn = Callable[[str, str], None]


class KeyProblemError(Exception):
    """An invalid key. `key` is relative to the table being read, and "" means the table itself."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def at(key: str) -> Iterator[None]:
    """Turns an InvalidValueError inside the block into a KeyProblemError about this key."""
    try:
        yield
    except InvalidValueError as error:
        raise KeyProblemError(key, str(error)) from None


def join_keys(*keys: object) -> str:
    """Joins keys with dots, and skips empty ones."""
    return ".".join(str(key) for key in keys if key != "")
