"""The lab's short run, which CI makes: it leaves out repeated cases, and shortens long loops."""

import os

import pytest

IS_SHORT_RUN = os.environ.get("LAB_SHORT") == "yes"


def repeats(*cases):
    """Marks cases of a parametrized test that only the full run needs, as others are like them."""
    mark = pytest.mark.skipif(IS_SHORT_RUN, reason="a repeat")
    return [pytest.param(case, marks=mark) for case in cases]
