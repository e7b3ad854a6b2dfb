"""The lab's short run, which CI makes: it leaves out repeats, and shortens long loops."""

import os

import pytest

IS_SHORT_RUN = os.environ.get("LAB_SHORT") == "yes"
# Marks a test that only the full run needs. The short run must have another of the same kind.
repeat = pytest.mark.skipif(IS_SHORT_RUN, reason="a repeat")


def repeats(*cases):
    """Marks these cases of a test with one parameter as `repeat` does."""
    return [pytest.param(case, marks=repeat) for case in cases]
