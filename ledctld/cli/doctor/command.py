"""Runs the doctor's checks, and prints them. It moves no pin, and does not start the daemon."""

import grp
import os
import pwd
import resource
from argparse import Namespace
from collections.abc import Iterator

from ledctld.cli.doctor.finding import Finding
from ledctld.cli.doctor.storage import check_storage
from ledctld.cli.output import colored, print_json
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.client.errors import CallError, absent_text
from ledctld.client.records import ChipState, ManagerState
from ledctld.process import libraries
from ledctld.vocabulary.errors import ConfigError, LedError
from ledctld.vocabulary.spec import BoardSpec
from ledctld.vocabulary.text import printable
from ledctld.wires.threads import PULSE_PRIORITY

_COLORS = {"ok": 32, "warning": 33, "problem": 31}
_WORRYING_OVERRUN_SHARE = 0.05


def doctor(options: Namespace) -> int:
    findings = list(_check_libraries())
    usable = all(finding.status == "ok" for finding in findings)
    manager, chips = None, []
    client = Client(Bus(options.session), may_start=False)
    try:
        manager, chips = client.manager(), client.chips()
        simulated = ", on simulated chips" if manager.simulated else ""
        findings.append(Finding("ok", "daemon", f"ledctld {manager.version} is running{simulated}"))
    except LedError as error:
        text = str(error)
        if isinstance(error, CallError) and error.daemon_is_absent:
            text = absent_text(error, options.session)
        findings.append(Finding("problem", "daemon", text))
    findings += _check_realtime(manager)
    if not options.session:
        findings.append(_check_own_groups())
        findings += check_storage()
    # The rest imports the libraries that were just found wanting.
    if usable:
        board, about_config = _check_config(options.config)
        from ledctld.cli.doctor.companions import check_companions

        findings += about_config
        findings += check_companions(board, client)
        if not (manager and manager.simulated):
            from ledctld.cli.doctor.hardware import check_hardware

            findings += check_hardware(board, bool(manager), as_service=not options.session)
    findings += (finding for chip in chips for finding in _check_chip(chip))

    if options.json:
        print_json([finding._asdict() for finding in findings])
    else:
        for status, topic, text in findings:
            print(colored(f"{status:<7}", _COLORS[status]), printable(f"{topic}: {text}"))
    return 1 if any(finding.status == "problem" for finding in findings) else 0


def _check_libraries() -> Iterator[Finding]:
    for library in ("gpiod", "pydantic"):
        if problem := libraries.problem_with(library):
            yield Finding("problem", library, problem)
        else:
            yield Finding("ok", library, f"version {libraries.version_of(library)}")


def _check_config(path: str | None) -> tuple[BoardSpec, list[Finding]]:
    from ledctld.config.loader import load

    try:
        board = load(path)
    except ConfigError as error:
        return BoardSpec(), [Finding("problem", "config", line) for line in str(error).split("\n")]
    findings = [Finding("warning", "config", warning) for warning in board.warnings]
    if not board.chips:
        text = "there are no chips; describe the board in /etc/ledctld/ledctld.toml"
        return board, [Finding("warning", "config", text)]
    return board, [Finding("ok", "config", f"chips: {', '.join(board.chips)}"), *findings]


def _check_own_groups() -> Finding:
    if os.geteuid() == 0:
        return Finding("ok", "groups", "root may change the lights")
    groups = [group for group in grp.getgrall() if group.gr_name in ("ledctl", "gpio")]
    for group in groups:
        if group.gr_gid in (*os.getgroups(), os.getegid()):
            return Finding("ok", "groups", f"you may change the lights (group {group.gr_name})")
    user = next((user.pw_name for user in pwd.getpwall() if user.pw_uid == os.geteuid()), "")
    cure = "run `sudo usermod -aG ledctl $USER`, then log in again"
    if any(user in group.gr_mem for group in groups):
        cure = "you were added after this login, so log in again"
    return Finding("warning", "groups", f"you may read the lights but not change them; {cure}")


def _check_realtime(manager: ManagerState | None) -> Iterator[Finding]:
    cure = f"the service needs LimitRTPRIO={PULSE_PRIORITY}, a shell `ulimit -r {PULSE_PRIORITY}`"
    if manager and manager.realtime:
        yield Finding("ok", "real-time", "the pulse thread has real-time priority")
    elif manager:
        yield Finding("warning", "real-time", f"refused, so trains are replayed more often; {cure}")
    elif os.geteuid() == 0 or resource.getrlimit(resource.RLIMIT_RTPRIO)[0] >= PULSE_PRIORITY:
        yield Finding("ok", "real-time", "this user may ask for it; the service has its own limit")
    else:
        yield Finding("warning", "real-time", f"a daemon run from this shell would lack it; {cure}")


def _check_chip(chip: ChipState) -> Iterator[Finding]:
    topic, counters = f"chip {chip.name}", chip.counters
    if chip.state != "ok":
        yield Finding("problem", topic, f"{chip.state}: {chip.error}")
    overruns = f"{counters['overruns']} overruns in {counters['trains']} trains"
    if counters["overruns"] > counters["trains"] * _WORRYING_OVERRUN_SHARE:
        yield Finding(
            "warning",
            topic,
            f"{overruns} (longest low {counters['max_low_ns'] // 1000} us); each was repaired, but "
            "may show as a blink; lighten the interrupt load, or use a PREEMPT_RT kernel",
        )
    elif counters["i2c_errors"]:
        text = f"{counters['i2c_errors']} failed I2C transfers; check the pull-ups and the wires"
        yield Finding("warning", topic, text)
    elif repairs := counters.get("repairs"):
        text = f"its pins were moved and repaired {repairs} times; the journal names the cause"
        yield Finding("warning", topic, text)
    elif chip.state == "ok":
        yield Finding("ok", topic, overruns if counters["trains"] else "no errors")
