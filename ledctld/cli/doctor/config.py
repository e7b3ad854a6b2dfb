"""Checks the config files, and compares them with the configuration that is running."""

import os
import re
from collections.abc import Iterator

from ledctld.cli.doctor import Finding
from ledctld.client.records import ManagerState
from ledctld.config.files import DEFAULT_PATH, UnreadableError
from ledctld.config.loader import load
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.spec import BoardSpec

_DEFAULT_FOLDER = os.path.dirname(DEFAULT_PATH)


def check_config(path: str | None, manager: ManagerState | None) -> tuple[BoardSpec, list[Finding]]:
    """Checks the file or folder `path` or, for None, the one that the daemon reads.

    Returns the board that they describe, which is empty if they are not valid, and the findings.
    """
    daemons_path = _file_name(manager.config_path) if manager and manager.config_path else None
    chosen_path = daemons_path if path is None else path
    try:
        board = load(chosen_path)
    except ConfigError as error:
        if manager and path is None and isinstance(error, UnreadableError):
            return BoardSpec(), [_cannot_compare(error)]
        return BoardSpec(), [Finding("problem", "config", line) for line in str(error).split("\n")]
    if board.chips:
        findings = [Finding("ok", "config", f"chips: {', '.join(board.chips)}")]
        findings += (Finding("warning", "config", warning) for warning in board.warnings)
    else:
        text = f"there are no chips; describe the board in {chosen_path or DEFAULT_PATH}"
        findings = [Finding("warning", "config", text)]
    if manager:
        findings += _compare(board, chosen_path, daemons_path, manager.config_digest)
    return board, findings


def _file_name(sent: str) -> str:
    """Restores the bytes that are not UTF-8 in a path from D-Bus, where they were escaped."""
    return re.sub(r"\\u(dc[89a-f][0-9a-f])", lambda escape: chr(int(escape[1], 16)), sent)


def _compare(
    board: BoardSpec, path: str | None, daemons_path: str | None, running_digest: str
) -> Iterator[Finding]:
    """Reports a problem if a reload is due, and a warning if `path` is a copy that differs."""
    place = daemons_path or _DEFAULT_FOLDER
    try:
        daemons_digest = (board if path == daemons_path else load(daemons_path)).digest
    except UnreadableError as error:
        yield _cannot_compare(error)
        return
    except ConfigError:
        daemons_digest = None  # The running configuration is valid, so these files are not it.
    if daemons_digest != running_digest:
        yield Finding(
            "problem",
            "config",
            f"the files differ from the running configuration ({place}); run `ledctl reload`",
        )
    if board.digest not in (daemons_digest, running_digest):
        yield Finding(
            "warning",
            "config",
            f"{path} differs from the running configuration; to use it, copy it to {place} and "
            "run `ledctl reload`",
        )


def _cannot_compare(error: UnreadableError) -> Finding:
    text = "you may not read the files, so they were not checked; run `sudo ledctl doctor`"
    return Finding("warning", "config", f"{text} ({error})")
