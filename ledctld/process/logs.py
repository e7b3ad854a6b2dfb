"""Sends the log to the journal under systemd, and otherwise to standard error."""

import logging
import os
import sys


def set_up(program: str) -> None:
    logging.basicConfig(level=logging.INFO, handlers=[_journal(program) or _terminal(program)])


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
    handler.setFormatter(logging.Formatter("%(message)s"))
    return handler


def _terminal(program: str) -> logging.Handler:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter(f"{program}: %(levelname)s: %(message)s"))
    return handler
