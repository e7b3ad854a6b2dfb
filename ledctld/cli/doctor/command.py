"""Runs the doctor's checks and prints the findings. It does not start the daemon."""

from argparse import Namespace
from collections.abc import Iterator

from ledctld.cli.doctor import Finding, system
from ledctld.cli.notices.light import color_and_channel_problems, is_set_to_light, why_dark
from ledctld.cli.output import colored, print_json
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.client.errors import CallError, absent_text
from ledctld.client.records import ChipState, LedState, ManagerState
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import printable

_ANSI_COLORS = {"ok": 32, "warning": 33, "problem": 31}
_WORRYING_OVERRUN_SHARE = 0.05


def doctor(options: Namespace) -> int:
    findings = list(system.check_libraries())
    has_libraries = all(finding.status == "ok" for finding in findings)
    manager, chips, leds = None, [], []
    client = Client(Bus(options.session), may_start=False)
    try:
        manager, chips, leds = client.manager(), client.chips(), client.leds()
        simulated = ", on simulated chips" if manager.simulated else ""
        findings.append(Finding("ok", "daemon", f"ledctld {manager.version} is running{simulated}"))
    except LedError as error:
        text = str(error)
        if isinstance(error, CallError) and error.daemon_is_absent:
            text = absent_text(error, options.session)
        findings.append(Finding("problem", "daemon", text))
    findings += system.check_realtime(manager)
    findings += system.check_saving(manager)
    if not options.session:
        findings.append(system.check_own_groups())
        findings += system.check_storage()
    if has_libraries:
        findings += _check_board(options, client, manager)
    findings += (finding for chip in chips for finding in _check_chip(chip))
    for led, chip in leds:
        if chip.state == "ok":
            findings += _check_led(led, client, options.session)

    if options.json:
        print_json([finding._asdict() for finding in findings])
    else:
        for status, topic, text in findings:
            print(colored(f"{status:<7}", _ANSI_COLORS[status]), printable(f"{topic}: {text}"))
    return 1 if any(finding.status == "problem" for finding in findings) else 0


def _check_board(options: Namespace, client: Client, manager: ManagerState | None) -> list[Finding]:
    # These modules need gpiod and pydantic, so they are imported only once both have been checked.
    from ledctld.cli.doctor.companions import check_companions
    from ledctld.cli.doctor.config import check_config
    from ledctld.cli.doctor.hardware import check_hardware

    board, findings = check_config(options.config, manager)
    findings += check_companions(board, client)
    if not (manager and manager.simulated):
        findings += check_hardware(board, bool(manager), as_service=not options.session)
    return findings


def _check_led(led: LedState, client: Client, is_session: bool) -> Iterator[Finding]:
    """Says why an LED that is switched on is dark.

    A black colour or missing channels are probably a mistake. Idle, night and the like are not.
    """
    if is_set_to_light(led):
        mistakes = list(color_and_channel_problems(led))
        for notice in why_dark(led, client.holds(led.name)):
            text = notice.text(is_session)
            yield Finding("warning" if notice in mistakes else "ok", f"LED {led.name}", text)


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
        text = f"{counters['i2c_errors']} failed I2C transfers; check the pull-ups and the wiring"
        yield Finding("warning", topic, text)
    elif repairs := counters["repairs"]:
        text = (
            f"something else changed its pins, which were repaired {repairs} times; see the journal"
        )
        yield Finding("warning", topic, text)
    elif chip.state == "ok":
        yield Finding("ok", topic, overruns if counters["trains"] else "no errors")
