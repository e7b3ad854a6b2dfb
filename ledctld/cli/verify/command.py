"""Runs `ledctl verify`: the introduction, the checks of the chip's family, and the report."""

import os
from argparse import Namespace
from collections import Counter

from ledctld import __version__
from ledctld.cli.output import print_json
from ledctld.cli.verify.checks import Result, run_checks
from ledctld.cli.verify.families import plan
from ledctld.cli.verify.session import VerifySession
from ledctld.cli.verify.terminal import Terminal
from ledctld.client.calls import Client
from ledctld.vocabulary.errors import LedError

_INTRODUCTION = (
    "This checks that chip {0.name} ({0.part}) behaves as configured. Each step tells you what to "
    "look for, shows it on the LEDs, and asks what you saw. Answer y or n, or r to see it again. "
    "No setting is changed. Press Ctrl-C to stop at any time; the lights then return to normal."
)
_MARKS = {"passed": "ok", "failed": "FAILED", "skipped": "skipped"}


def verify(client: Client, options: Namespace) -> int:
    chip, *others = client.find_chips(options.chip)
    if others:
        raise LedError(f"{options.chip} is several chips; verify one at a time")
    terminal = Terminal()
    session = VerifySession(client, chip, terminal)
    terminal.introduce([_INTRODUCTION.format(chip), *plan(session).cautions])
    results = check_chip(session)
    facts: dict[str, object] = {
        "ledctld": __version__,
        "part": chip.part,
        "board": "simulated" if client.manager().simulated else _board(),
        "figures": session.parameters,
        "counters": session.read_chip().counters,
    }
    if options.json:
        print_json({**facts, "checks": [result._asdict() for result in results]})
    else:
        _print_report(facts, results)
    return 1 if any(result.cure for result in results) else 0


def check_chip(session: VerifySession) -> list[Result]:
    try:
        return run_checks(session, plan(session).checks)
    finally:
        session.close()


def _print_report(facts: dict[str, object], results: list[Result]) -> None:
    print("\nledctl verify: paste this into a bug report, even if every check passed")
    for name, fact in facts.items():
        if isinstance(fact, dict):
            fact = ", ".join(f"{key} {value:g}" for key, value in fact.items())
        print(f"  {name}: {fact}")
    for check, result, reason, cure, sent in results:
        print(f"  {_MARKS[result]:<6} {check}")
        details = {"why": reason if result != "passed" else "", "sent": sent, "cure": cure}
        for label, text in details.items():
            if text:
                print(f"         {label}: {text}")
    counts = Counter[str](result.result for result in results)
    print(", ".join(f"{counts[result]} {result}" for result in _MARKS))
    if counts["failed"]:
        print("Make the change given for the first failure, run `ledctl reload`, and verify again.")


def _board() -> str:
    try:
        with open("/proc/device-tree/model") as file:
            model = file.read().rstrip("\0")
    except OSError:
        model = os.uname().machine
    return f"{model}, Linux {os.uname().release}"
