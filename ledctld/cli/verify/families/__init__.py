"""Chooses the checks for a chip's family."""

from typing import assert_never

from ledctld.cli.verify.checks import Plan
from ledctld.cli.verify.families import counted, i2c, kernel, parallel, pin
from ledctld.cli.verify.session import VerifySession


def plan(session: VerifySession) -> Plan:
    """Returns the checks for the session's chip."""
    family = session.chip.family
    match family:
        case "counted":
            return counted.plan(session)
        case "parallel":
            return parallel.plan(session)
        case "i2c":
            return i2c.plan(session)
        case "pin":
            return pin.plan(session)
        case "kernel":
            return kernel.plan(session)
    assert_never(family)
