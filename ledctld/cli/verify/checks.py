"""Defines a check and its result, and runs a list of checks."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ledctld.cli.verify.session import ChipFailedError, VerifySession


class Check(NamedTuple):
    """Describes one step: its name, what to look for, and the function that runs it."""

    name: str
    look_for: str
    run: Callable[[], str | None] | None = None  # returns the cure, if it fails
    skip: str = ""  # why it cannot be run
    is_prerequisite: bool = False  # if it fails, the later ones can tell nothing


class Plan(NamedTuple):
    """Holds one chip's checks, and what the operator must be told before they start."""

    checks: Sequence[Check]
    cautions: Sequence[str] = ()


class Result(NamedTuple):
    """Holds how one check went, for the report."""

    check: str
    result: Literal["passed", "failed", "skipped"]
    reason: str
    cure: str | None = None
    sent: str = ""


def not_checked(name: str, why: str) -> Check:
    return Check(name, "", skip=why)


def current_is_not_checked(keys: str) -> Check:
    why = f"an eye cannot measure a current; compare {keys} with the board, or use a meter"
    return not_checked("each level has its current in mA", why)


def run_checks(session: VerifySession, checks: Sequence[Check]) -> list[Result]:
    steps = [check for check in checks if not check.skip]
    results, blocked = [], ""
    for check in checks:
        if not check.run or check.skip or blocked:
            results.append(Result(check.name, "skipped", check.skip or blocked))
            continue
        session.begin(
            f"Step {steps.index(check) + 1} of {len(steps)}: {check.name}", check.look_for
        )
        try:
            cure = check.run()
        except ChipFailedError as error:
            results.append(Result(check.name, "failed", "the daemon cannot drive it", str(error)))
            blocked = "the daemon cannot drive the chip"
            continue
        if cure:
            results.append(Result(check.name, "failed", session.failure_reason, cure, session.sent))
            blocked = f'it rests on "{check.name}", which failed' if check.is_prerequisite else ""
        else:
            results.append(Result(check.name, "passed", session.pass_reason, sent=session.sent))
    return results
