"""Sends the log to the journal under systemd, and otherwise to standard error."""

import logging
import os
import sys

from ledctld.vocabulary.text import printable


class _OneLineFormatter(logging.Formatter):
    """Escapes control characters in a message, so that no outside text can forge a line."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def set_up(program: str) -> None:
    logging.basicConfig(level=logging.INFO, handlers=[_journal(program) or _terminal(program)])


def log_lines(log: logging.Logger, text: object) -> None:
    """Logs each line of a text, such as the problems in a ConfigError, as an error of its own."""
    for line in str(text).split("\n"):
        log.error("%s", line)


def _journal(program: str) -> logging.Handler | None:
    # The variable is inherited, so it counts only if it names our own standard error.
    try:
        stream = os.fstat(sys.stderr.fileno())
        if os.environ.get("JOURNAL_STREAM") != f"{stream.st_dev}:{stream.st_ino}":
            return None
        from systemd.journal import JournalHandler
    except (OSError, ImportError):
        return None
    handler: logging.Handler = JournalHandler(SYSLOG_IDENTIFIER=program)
    handler.setFormatter(_OneLineFormatter("%(message)s"))
    return handler


def _terminal(program: str) -> logging.Handler:
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLineFormatter(f"{program}: %(levelname)s: %(message)s"))
    return handler
