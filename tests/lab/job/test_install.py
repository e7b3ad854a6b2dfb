"""The package as it comes, before any other test has touched it."""

import os
import re
import subprocess
from pathlib import Path

from support import machine
from support.client import Client


def test_installing_starts_the_service_with_no_chips_and_moves_no_pin(judge):
    assert (machine.unit("ActiveState"), machine.unit("UnitFileState")) == ("active", "enabled")
    assert machine.unit("NRestarts") == "0"
    with Client() as bus:
        assert bus.objects() == {}
    assert judge.since(*"GWRNP") == []


def test_the_packaged_config_works_once_uncommented(judge):
    text = machine.read(machine.CONFIG)
    machine.write(
        "/etc/ledctld/conf.d/board.toml", text[text.index("#[chip") - 1 :].replace("\n#", "\n")
    )
    machine.systemctl("reload")
    assert judge.current_ma("meter") > 0
    os.unlink("/etc/ledctld/conf.d/board.toml")


def test_the_demo_runs_from_the_package():
    assert "CAT3626" in machine.run("ledctl", "demo", stdin=subprocess.DEVNULL).stdout


def test_every_link_in_the_installed_manual_leads_to_a_file():
    folder = Path("/usr/share/doc/ledctld")
    text = "".join(page.read_text() for page in folder.glob("*.md"))
    targets = set(re.findall(r"\]\((?!https?:)([^)#]+)", text))
    assert "installing.md" in targets
    assert [target for target in targets if not (folder / target).exists()] == []
