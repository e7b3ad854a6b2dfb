"""Checks, for the doctor, that the saved settings will outlive a reboot."""

import os
from collections.abc import Iterator

from ledctld.cli.doctor.finding import Finding

STATE_DIR = "/var/lib/ledctld"
MOUNTS = "/proc/self/mounts"
_FORGETFUL = {"overlay": "under an overlay", "tmpfs": "in memory", "ramfs": "in memory"}


def check_storage() -> Iterator[Finding]:
    folder = os.path.realpath(STATE_DIR)
    try:
        with open(MOUNTS, errors="replace") as file:
            mounts = [line.split()[1:4] for line in file]
    except OSError:
        return
    above = [mount for mount in mounts if f"{folder}/".startswith(mount[0].rstrip("/") + "/")]
    if not above:
        return
    _, kind, options = max(reversed(above), key=lambda mount: len(mount[0]))
    if where := _FORGETFUL.get(kind) or ("read-only" if "ro" in options.split(",") else ""):
        yield Finding(
            "warning",
            "settings",
            f"{STATE_DIR} is {where}, so a reboot may forget the settings; mount a writable "
            "partition there, or give each LED its `brightness` in the config",
        )
