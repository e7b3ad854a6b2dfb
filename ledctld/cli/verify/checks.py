"""What a check is, and how a list of checks is run."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ledctld.cli.verify.session import ChipFailedError, VerifySession


class Check(NamedTuple):
    """One thing that `ledctl verify` tests. The user sees each as a numbered step."""

    name: str
    look_for: str
    run: Callable[[], str | None] | None = None  # returns None if it passes, or else the fix
    skip: str = ""  # if not empty, the reason why it cannot be run
    is_prerequisite: bool = False  # if it fails, the later checks would be meaningless


class Plan(NamedTuple):
    """The checks for one chip, and the cautions to show before they start."""

    checks: Sequence[Check]
    cautions: Sequence[str] = ()


class Result(NamedTuple):
    """The outcome of one check. Its field names are the keys of the JSON report."""

    check: str
    result: Literal["passed", "failed", "skipped"]
    reason: str
    cure: str | None = None  # how to fix a failure
    sent: str = ""


def not_checked(name: str, why: str) -> Check:
    return Check(name, "", skip=why)


def current_checks(session: VerifySession, keys: str) -> list[Check]:
    """Returns the report's entry that says that the currents were not checked.

    `keys` names the config keys that set the currents. An LED of unknown current gets no entry.
    """
    if session.leds[0].current_unit != "mA":
        return []
    why = f"an eye cannot measure a current; compare {keys} with the board, or use a meter"
    return [not_checked("each level has its current in mA", why)]


def run_checks(session: VerifySession, checks: Sequence[Check]) -> list[Result]:
    """Runs the checks in order. After a prerequisite fails, the remaining ones are skipped."""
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
            fix = check.run()
        except ChipFailedError as error:
            results.append(Result(check.name, "failed", "the daemon cannot drive it", str(error)))
            blocked = "the daemon cannot drive the chip"
            continue
        if fix:
            results.append(Result(check.name, "failed", session.failure_reason, fix, session.sent))
            blocked = f'it depends on "{check.name}", which failed' if check.is_prerequisite else ""
        else:
            results.append(Result(check.name, "passed", session.pass_reason, sent=session.sent))
    return results
