"""Every program of docs/python.md. A comment after a `print` is what it prints."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from ledctld.testing import simulator

from support.daemon import REPOSITORY

USERS_OWN = "import time\nrun_backup = play_film = wait_for_charger = lambda: time.sleep(1)\n"


def programs(page):
    return re.findall(r"(?s)```python\n(.*?)```", Path(REPOSITORY, page).read_text())


@pytest.mark.parametrize(
    "program",
    sorted({*programs("docs/python.md"), *programs("tests/client/programs-of-0.3.0.md")}),
    ids=lambda _: "",
)
def test_a_program(program, tmp_path):
    if "def test_" in program:
        (tmp_path / "test_mine.py").write_text(program)
        command = [sys.executable, "-m", "pytest", "-p", "no:xdist", "-p", "no:hypothesispytest"]
        done = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True)
        assert f"{program.count('def test_')} passed" in done.stdout, done.stdout
        return
    with simulator():
        done = subprocess.run(
            [sys.executable, "-c", USERS_OWN + program], text=True, capture_output=True
        )
    assert (done.returncode, done.stderr) == (0, "")
    if "lambda led: print" in program:
        assert done.stdout.splitlines()[-1].startswith("4.92")
    else:
        assert done.stdout.splitlines() == re.findall(r"print\(.*  # (.*)", program)
