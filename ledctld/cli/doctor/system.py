"""Checks the operating system: libraries, groups, real-time priority and storage."""

import grp
import os
import pwd
import resource
from collections.abc import Iterator

from ledctld.cli.doctor import Finding
from ledctld.client.records import ManagerState
from ledctld.process import libraries
from ledctld.wires.threads import PULSE_PRIORITY

STATE_DIR = "/var/lib/ledctld"
MOUNTS = "/proc/self/mounts"
# The file systems that may lose their files at a reboot.
_VOLATILE = {"overlay": "under an overlay", "tmpfs": "in memory", "ramfs": "in memory"}
_OVERLAYROOT = (
    ". Raspberry Pi OS's overlayroot=tmpfs overlays that partition too, unless you write "
    "overlayroot=tmpfs:recurse=0, which reportedly stops raspi-config from removing the overlay"
)


def check_libraries() -> Iterator[Finding]:
    for library in ("gpiod", "pydantic"):
        if problem := libraries.problem_with(library):
            yield Finding("problem", library, problem)
        else:
            yield Finding("ok", library, f"version {libraries.version_of(library)}")


def check_own_groups() -> Finding:
    if os.geteuid() == 0:
        return Finding("ok", "groups", "root may change the lights")
    groups = [group for group in grp.getgrall() if group.gr_name in ("ledctl", "gpio")]
    for group in groups:
        if group.gr_gid in (*os.getgroups(), os.getegid()):
            return Finding("ok", "groups", f"you may change the lights (group {group.gr_name})")
    user = next((user.pw_name for user in pwd.getpwall() if user.pw_uid == os.geteuid()), "")
    fix = "run `sudo usermod -aG ledctl $USER`, then log in again"
    if any(user in group.gr_mem for group in groups):
        fix = "you were added to the group after this login, so log in again"
    return Finding("warning", "groups", f"you may read the lights but not change them; {fix}")


def check_realtime(manager: ManagerState | None) -> Iterator[Finding]:
    fix = (
        f"give the service LimitRTPRIO={PULSE_PRIORITY}, or in a shell run "
        f"`ulimit -r {PULSE_PRIORITY}`"
    )
    if manager and manager.realtime:
        yield Finding("ok", "real-time", "the pulse thread has real-time priority")
    elif manager:
        text = f"the daemon was refused this priority, so it repeats more pulse trains; {fix}"
        yield Finding("warning", "real-time", text)
    elif os.geteuid() == 0 or resource.getrlimit(resource.RLIMIT_RTPRIO)[0] >= PULSE_PRIORITY:
        yield Finding("ok", "real-time", "this user may use real-time priority")
    else:
        text = f"a daemon started from this shell would not get real-time priority; {fix}"
        yield Finding("warning", "real-time", text)


def check_storage() -> Iterator[Finding]:
    """Warns if the saved settings would not survive a reboot."""
    folder = os.path.realpath(STATE_DIR)
    try:
        with open(MOUNTS, errors="replace") as file:
            mounts = [line.split()[1:4] for line in file]
    except OSError:
        return
    above = [mount for mount in mounts if f"{folder}/".startswith(mount[0].rstrip("/") + "/")]
    if not above:
        return
    # The longest mount point applies. Of several at the same place, the last one does.
    _, kind, options = max(reversed(above), key=lambda mount: len(mount[0]))
    if where := _VOLATILE.get(kind) or ("read-only" if "ro" in options.split(",") else ""):
        text = (
            f"{STATE_DIR} is {where}, so a reboot may forget the settings; give each LED its "
            "`brightness` in the config, or mount a writable partition there"
        )
        yield Finding("warning", "settings", text + _OVERLAYROOT * (kind == "overlay"))


def check_saving(manager: ManagerState | None) -> Iterator[Finding]:
    """Reports a daemon that cannot write its state file."""
    if manager and manager.saving:
        text = f"they are not being saved, so a reboot will lose them: {manager.saving}"
        yield Finding("problem", "settings", text)
