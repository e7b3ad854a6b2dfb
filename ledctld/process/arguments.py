"""The argument parser of the daemon and the companions."""

import argparse
import sys
from collections.abc import Sequence
from typing import NoReturn

from ledctld.vocabulary import limits
from ledctld.vocabulary.text import quoted, shortened

_ERROR_CHARS = 200


class Parser(argparse.ArgumentParser):
    """Limits the size of the arguments, and escapes and shortens the errors that repeat them."""

    def parse_words(self, words: Sequence[str] | None) -> argparse.Namespace:
        """Returns the options. Prints the usage and exits with status 2 if they are not valid.

        None stands for this process's own arguments.
        """
        words = sys.argv[1:] if words is None else words
        if len(words) > limits.ARGUMENTS:
            self.error(f"too many arguments; the limit is {limits.ARGUMENTS}")
        for word in words:
            if len(word) > (most := limits.TEXT_CHARS):
                self.error(f"{quoted(word)} is too long; the limit is {most} characters")
        return self.parse_args(words)

    def error(self, message: str) -> NoReturn:
        super().error(shortened(message, _ERROR_CHARS))
