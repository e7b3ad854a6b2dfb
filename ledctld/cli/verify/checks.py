"""What a check is, and how a list of them is run."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ledctld.cli.verify.bench import Bench, ChipFailedError


class Check(NamedTuple):
    name: str
    look_for: str
    run: Callable[[], str | None] | None = None  # returns the cure, if it fails
    skip: str = ""  # why it cannot be run
    is_basic: bool = False  # if it fails, the later ones can tell nothing


class Result(NamedTuple):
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


def run_checks(bench: Bench, checks: Sequence[Check]) -> list[Result]:
    steps = [check for check in checks if not check.skip]
    results, blocked = [], ""
    for check in checks:
        if not check.run or check.skip or blocked:
            results.append(Result(check.name, "skipped", check.skip or blocked))
            continue
        bench.begin(f"Step {steps.index(check) + 1} of {len(steps)}: {check.name}", check.look_for)
        try:
            cure = check.run()
        except ChipFailedError as error:
            results.append(Result(check.name, "failed", "the daemon cannot drive it", str(error)))
            blocked = "the daemon cannot drive the chip"
            continue
        if cure:
            results.append(Result(check.name, "failed", bench.objection, cure, bench.sent))
            blocked = f'it rests on "{check.name}", which failed' if check.is_basic else ""
        else:
            results.append(Result(check.name, "passed", bench.agreement, sent=bench.sent))
    return results
