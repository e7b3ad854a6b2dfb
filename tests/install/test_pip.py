"""Both pip routes work outside the checkout."""

import glob
import shutil
import subprocess
import sys

import pytest

from support.daemon import REPOSITORY


def run(*command, cwd):
    done = subprocess.run(
        command, cwd=cwd, text=True, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.timeout(600)
def test_it_installs_and_runs_from_git_and_from_a_wheel(tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_COMPILE", "no")  # also for the build's own copy of setuptools
    monkeypatch.setenv("PIP_DISABLE_PIP_VERSION_CHECK", "yes")
    source = tmp_path / "source"
    shutil.copytree(
        f"{REPOSITORY}/ledctld",
        source / "ledctld",
        ignore=shutil.ignore_patterns("*.so", "__pycache__"),
    )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(f"{REPOSITORY}/{name}", source)
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    pip = (sys.executable, "-m", "pip", "--python", "venv/bin/python")
    run(*pip, "wheel", "--no-deps", "./source", cwd=tmp_path)
    (wheel,) = glob.glob(f"{tmp_path}/ledctld-*-cp311-abi3-*.whl")
    identity = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), (*identity, "commit", "-m", "test")):
        run("git", *step, cwd=source)
    run(*pip, "install", f"git+file://{source}", cwd=tmp_path)
    shutil.rmtree(source)
    assert_it_runs(tmp_path)
    # The same venv, since finding the dependencies takes as long as all the rest.
    run(*pip, "uninstall", "--yes", "ledctld", cwd=tmp_path)
    assert not glob.glob(f"{tmp_path}/venv/lib/*/site-packages/ledctld*")
    run(*pip, "install", wheel, cwd=tmp_path)
    assert_it_runs(tmp_path)


def assert_it_runs(tmp_path):
    assert "CAT3604A ok" in run("venv/bin/ledctl", "demo", cwd=tmp_path)
    assert "complete -F" in run("venv/bin/ledctl", "completion", "bash", cwd=tmp_path)
    user = "import ledctld.client as c, ledctld.testing as t\nwith t.simulator(): print(c.leds())"
    assert "Led('panel')" in run("venv/bin/python", "-c", user, cwd=tmp_path)
    assert glob.glob(f"{tmp_path}/venv/lib/*/site-packages/ledctld/py.typed")
    assert "abi3" in run(
        "venv/bin/python", "-c", "import ledctld.wires._pulse as p; print(p)", cwd=tmp_path
    )
