"""Has a configuration checked in a short-lived child process.

The checks use pydantic, which takes about 12 MiB. Running them in a child keeps that out of the
services' memory.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

from ledctld.config import cache
from ledctld.vocabulary.errors import ConfigError, UnavailableError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec
from ledctld.wires.pwm_controllers import identified

_TIMEOUT_S = 120


def check_files(files: Mapping[str, bytes]) -> BoardSpec:
    """Checks the files. Raises ConfigError, or UnavailableError if the child process has failed."""
    board: BoardSpec = _in_child("check_files", files)
    return board


def check_each_chip(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, ChipSpec]:
    """Checks the chip tables that the previous process handed over, and omits invalid ones."""
    chips = _in_child("check_each_chip", tables) if tables else {}
    return {name: identified(chip) for name, chip in chips.items()}


def _in_child(function: str, argument: object) -> Any:
    """Calls a function of config/loader.py in a new Python process, and returns its result."""
    # After an upgrade the child would run newer code, whose result this process may misread.
    if cache.source_stamp() != cache.STAMP_AT_START:
        raise UnavailableError(
            "ledctld's own files have changed since this service started, as in an upgrade; "
            "restart the service"
        )
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", "ledctld.config.child"],
            input=pickle.dumps((function, argument)),
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            timeout=_TIMEOUT_S,
        )
        answer = pickle.loads(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError, subprocess.TimeoutExpired) as error:
        raise UnavailableError(
            f"the process that checks the config has failed ({error}); check that memory is free, "
            "and run `ledctld --check`"
        ) from error
    if isinstance(answer, ConfigError):
        raise answer
    return answer
