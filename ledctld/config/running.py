"""Owns the configuration that a service is running.

A reload has two steps. `read_files` checks the files and returns a candidate, without changing
anything. The service then makes its own checks, and calls `accept` only if they pass. A candidate
that is refused at either step is forgotten, so nothing can apply it later.
"""

import os
from collections.abc import Mapping
from typing import NamedTuple

from ledctld.config import cache, reader
from ledctld.config.files import read_config
from ledctld.vocabulary.spec import BoardSpec
from ledctld.wires.pwm_controllers import identify_pins


class CheckedConfig(NamedTuple):
    """A valid configuration, with the files that it was read from."""

    files: Mapping[str, bytes]
    checked: BoardSpec  # as the checker made it, from the files alone
    spec: BoardSpec  # the same, with its pins identified on this machine


class RunningConfig:
    """Holds the accepted files, the BoardSpec that was made from them, and its warnings.

    `read_files` may block for seconds, and may run on any thread. It raises ConfigError, or
    UnavailableError if the process that checks the files has failed.
    """

    def __init__(
        self, path: str | None, cache_dir: str | None = None, fallback_path: str | None = None
    ) -> None:
        """Reads and accepts the first configuration. Raises the same errors as `read_files`.

        `path` is the argument of --config, or None for /etc/ledctld. With `cache_dir`, the result
        of an earlier process is reused. If the files define no chips, the config in `fallback_path`
        is used instead; that is how --simulate gets the demo's board.
        """
        self._path, self._cache_dir, self._fallback_path = path, cache_dir, fallback_path
        self._accepted = self._check(read_config(path))

    @property
    def spec(self) -> BoardSpec:
        return self._accepted.spec

    @property
    def digest(self) -> str:
        """The digest of the accepted files. See `BoardSpec.digest`."""
        return self.spec.digest

    @property
    def path(self) -> str:
        """The absolute path of the file or folder that is read, or "" for /etc/ledctld."""
        return "" if self._path is None else os.path.join(os.getcwd(), self._path)

    def read_files(self) -> CheckedConfig:
        """Returns a candidate made from the files as they are on disk now."""
        files, accepted = read_config(self._path), self._accepted
        if files == accepted.files:
            return accepted._replace(spec=identify_pins(accepted.checked))
        return self._check(files)

    def accept(self, candidate: CheckedConfig) -> None:
        """Makes a candidate the running configuration."""
        self._accepted = candidate

    def _check(self, files: Mapping[str, bytes]) -> CheckedConfig:
        spec = cache.load(self._cache_dir, files) if self._cache_dir else None
        if spec is None:
            spec = reader.check_files(files)
            if self._cache_dir:
                cache.save_in_background(self._cache_dir, files, spec)
        if self._fallback_path and not spec.chips:
            # The digest stays that of the user's files, which are what `ledctl doctor` compares.
            fallback = reader.check_files(read_config(self._fallback_path))
            spec = fallback._replace(digest=spec.digest)
        return CheckedConfig(files, spec, identify_pins(spec))
