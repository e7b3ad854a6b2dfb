"""An unchanged config is not checked again, and a kept result is used only if it can be trusted."""

import os
import subprocess
import sys

import pytest

import ledctld
from ledctld.config import cache
from ledctld.config.running import RunningConfig
from ledctld.vocabulary.errors import UnavailableError

from support import boards
from support.client import wait_until
from support.rig import spec_of

FILES = {"/etc/a.toml": boards.ALL.encode()}
BOARD = spec_of(boards.ALL)


@pytest.fixture
def kept(tmp_path):
    cache.save(tmp_path, FILES, BOARD)
    assert cache.load(tmp_path, FILES) == BOARD
    return tmp_path / cache.FILE_NAME


def test_other_bytes_another_path_or_one_more_file_are_stale(kept):
    (data,) = FILES.values()
    for files in ({"/etc/a.toml": data + b" "}, {"/etc/b.toml": data}, {**FILES, "/b.toml": b""}):
        assert cache.load(kept.parent, files) is None


@pytest.mark.parametrize(("owner", "name"), [(ledctld, "__version__"), (cache, "STAMP_AT_START")])
def test_another_version_or_build_is_stale(kept, monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, "other")
    assert cache.load(kept.parent, FILES) is None


def test_any_flipped_bit_or_lost_tail_is_ignored(kept):
    good = kept.read_bytes()
    for place in range(0, len(good), 97):
        for damaged in (good[:place], good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :]):
            kept.write_bytes(damaged)
            assert cache.load(kept.parent, FILES) is None


def test_only_its_owner_can_write_it_and_anothers_is_ignored(kept, monkeypatch):
    assert kept.stat().st_mode & 0o777 == 0o600
    kept.chmod(0o620)
    assert cache.load(kept.parent, FILES) is None
    kept.chmod(0o600)
    monkeypatch.setattr(os, "geteuid", lambda: kept.stat().st_uid + 1)
    assert cache.load(kept.parent, FILES) is None


def test_a_link_is_neither_read_nor_written_through(kept):
    target = kept.rename(kept.with_name("other"))
    before = target.read_bytes()
    for path in (kept, kept.with_name(f"{kept.name}.new")):
        path.symlink_to(target)
    assert cache.load(kept.parent, FILES) is None
    cache.save(kept.parent, {}, BOARD)
    assert target.read_bytes() == before and cache.load(kept.parent, {}) == BOARD


def test_a_folder_that_cannot_be_written_costs_only_time(world):
    world.start(boards.PANEL, "--state-dir", "/dev/null/state")
    assert world.bus.chip("panel", "State") == "ok" and "cache" not in world.log.read_text()


def test_the_second_start_needs_no_pydantic_and_keeps_its_warnings(world):
    config, arguments = boards.PANEL.replace("4.02k", "2.64k"), ("--state-dir", world.folder)
    world.start(config, *arguments)
    wait_until((world.folder / cache.FILE_NAME).exists)
    world.stop()
    (world.folder / "pydantic.py").write_text("raise ImportError")
    world.env["PYTHONPATH"] = str(world.folder)
    world.start(config, *arguments)
    assert world.bus.get("panel", "Levels")[-1] == pytest.approx(132 * 0.6 / 2.64)
    assert world.log.read_text().count("above the 25 mA recommended") == 2
    world.config.write_text(boards.METER)
    assert "pydantic" in world.ledctl("reload", status=1)


@pytest.mark.parametrize("output", [b"", b"\x80\x04\x95 cut short"])
def test_a_child_that_dies_is_explained(monkeypatch, output):
    monkeypatch.setattr(
        subprocess, "run", lambda *a, **_: subprocess.CompletedProcess(a, -9, output)
    )
    with pytest.raises(UnavailableError, match="check that memory is free"):
        RunningConfig(os.devnull)


def test_a_reload_after_the_installed_files_have_changed_asks_for_a_restart(world):
    copy = world.folder / "ledctld"
    subprocess.run(["cp", "-a", ledctld.__path__[0], copy], check=True)
    world.env["PYTHONPATH"] = os.pathsep.join([str(world.folder), *sys.path])
    world.start(boards.PANEL)
    (copy / "vocabulary/spec.py").write_text("")
    world.config.write_text(boards.METER)
    assert (
        "restart the service"
        in world.run(
            "busctl",
            f"--address={world.address}",
            "call",
            "org.ledctld1",
            "/org/ledctld1",
            "org.ledctld1.Manager",
            "Reload",
            status=1,
        ).stderr
    )
    assert world.bus.chip("panel", "State") == "ok"


@pytest.mark.parametrize("text, expected", [(boards.PANEL, "panel"), ("", "meter")])
def test_an_edit_after_the_first_read_does_not_change_what_starts(tmp_path, text, expected):
    config, fallback = tmp_path / "config.toml", tmp_path / "fallback.toml"
    config.write_text(text)
    fallback.write_text(boards.METER)
    running = RunningConfig(str(config), fallback_path=str(fallback))
    config.write_text("half of an edit = ")
    assert list(running.spec.chips) == [expected]
