"""Loads the config for a service, by way of a short-lived child that checks it.

The child exists so that no service keeps pydantic, some 12 MiB, in its memory.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

from ledctld.config import cache
from ledctld.config.files import read_config
from ledctld.vocabulary.errors import ConfigError, UnavailableError
from ledctld.vocabulary.spec import BoardSpec, ChipSpec
from ledctld.wires import pwm_controllers

_TIMEOUT_S = 120


class ConfigReader:
    """Reads the config, and has it checked unless its files are as they were the last time."""

    def __init__(self, path: str | None, cache_dir: str | None = None) -> None:
        """Makes a reader. With `cache_dir`, it also reuses the result of an earlier process."""
        self._path, self._cache_dir = path, cache_dir
        self.fallback: ConfigReader | None = None  # read instead while there are no chips
        self._last: tuple[cache.Inputs, BoardSpec] | None = None

    def load(self) -> BoardSpec:
        """Returns the config. Raises ConfigError, or UnavailableError if the child has failed."""
        return self._load(read_config(self._path))

    @property
    def is_outdated(self) -> bool:
        """Tells whether a PWM controller has come since `load`, and is not of the kind assumed."""
        return bool(self._last and self._last[0] != _inputs(self._last[0].files))

    def load_same_files(self) -> BoardSpec:
        """Returns the config as `load` last read it, for the controllers that are there now."""
        return self._load(self._last[0].files) if self._last else self.load()

    def _load(self, files: Mapping[str, bytes]) -> BoardSpec:
        inputs = _inputs(files)
        if not self._last or self._last[0] != inputs:
            self._last = inputs, self._check(inputs)
        board = self._last[1]
        return self.fallback.load() if self.fallback and not board.chips else board

    def _check(self, inputs: cache.Inputs) -> BoardSpec:
        if self._cache_dir and (cached := cache.load(self._cache_dir, inputs)):
            return cached
        board: BoardSpec = _in_child("check_files", inputs.files)
        if self._cache_dir and inputs == _inputs(inputs.files):
            cache.save_in_background(self._cache_dir, inputs, board)
        return board


def _inputs(files: Mapping[str, bytes]) -> cache.Inputs:
    return cache.Inputs(files, pwm_controllers.survey(files.values()))


def check_each_chip(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, ChipSpec]:
    """Checks the chips' tables of a hand-over, and leaves the bad ones out."""
    return dict(_in_child("check_each_chip", tables)) if tables else {}


def _in_child(function: str, argument: object) -> Any:
    """Calls a function of config/loader.py in a new Python."""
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
            f"the process that checks the config has failed ({error}); see that memory is free, "
            "and run `ledctld --check`"
        ) from error
    if isinstance(answer, ConfigError):
        raise answer
    return answer
