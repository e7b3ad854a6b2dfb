"""Has a short-lived child check the config, so that no service keeps pydantic in its memory."""

import gc
import os
import pickle
import sys
import threading
from collections.abc import Mapping
from typing import Any, NoReturn

from ledctld.config.files import read_config
from ledctld.process import libraries
from ledctld.vocabulary.errors import ConfigError, UnavailableError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec

_TIMEOUT_S = 120


class ConfigReader:
    """Files that are as they were the last time are not checked again."""

    def __init__(self, path: str | None) -> None:
        self._path = path
        self._last: tuple[dict[str, bytes], BoardSpec] | None = None

    def load(self) -> BoardSpec:
        """Raises ConfigError, or UnavailableError if the child could not do its work."""
        files = read_config(self._path)
        if not self._last or self._last[0] != files:
            self._last = files, _in_child("check_files", files)
        return self._last[1]


def check_each_chip(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, ChipSpec]:
    return dict(_in_child("check_each_chip", tables)) if tables else {}


def _in_child(function: str, argument: object) -> Any:
    """Calls a function of config/loader.py."""
    try:
        # A fork spares the start a second interpreter, but is safe only before any thread.
        run = _fork if threading.active_count() == 1 else _spawn
        answer = pickle.loads(run(function, argument))
    except (OSError, EOFError, pickle.UnpicklingError) as error:
        raise UnavailableError(
            f"the process that checks the config has failed ({error}); see that memory is free, "
            "and run `ledctld --check`"
        ) from error
    if isinstance(answer, ConfigError):
        raise answer
    return answer


def _fork(function: str, argument: object) -> bytes:
    ours, theirs = os.pipe()
    if not (pid := os.fork()):
        _answer(function, argument, theirs)
    os.close(theirs)
    with open(ours, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(pid, 0)
    return answer


def _spawn(function: str, argument: object) -> bytes:
    import subprocess

    command = [sys.executable, "-P", "-m", __name__]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    request = pickle.dumps((function, argument))
    try:
        return subprocess.run(
            command, input=request, stdout=subprocess.PIPE, env=env, timeout=_TIMEOUT_S
        ).stdout
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"it took over {_TIMEOUT_S} s") from None


def _answer(function: str, argument: object, fd: int) -> NoReturn:
    """In the child."""
    gc.disable()
    libraries.defer_import("importlib.metadata")  # pydantic 2.10 wants it only for plugins
    try:
        try:
            libraries.require("pydantic")
            from ledctld.config import loader

            answer = getattr(loader, function)(argument)
        except ConfigError as error:
            answer = error
        with open(fd, "wb") as pipe:
            pickle.dump(answer, pipe)
    except Exception:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(0)


if __name__ == "__main__":
    function_name, its_argument = pickle.load(sys.stdin.buffer)
    _answer(function_name, its_argument, sys.stdout.fileno())
