"""`ledctld-mqtt --pass-password`, which root runs, hands the password to the service."""

import os

import pytest

from ledctld.companions.mqtt import password
from ledctld.config import files
from ledctld.vocabulary.errors import ConfigError

from support.bridge import BOARD, mqtt, start_bridge


@pytest.fixture
def secret(world):
    (secret := world.folder / "secret").write_bytes(b"s3cret\xff\n")
    (run := world.folder / "run").mkdir()
    world.start(BOARD + mqtt(1, f'username = "me"\npassword_file = "{secret}"'))
    world.env["RUNTIME_DIRECTORY"] = str(run)
    return str(secret)


def pass_password(world):
    world.run("ledctld-mqtt", "--pass-password", "--config", world.config)
    return world.env["RUNTIME_DIRECTORY"]


@pytest.mark.parametrize(("encoding", "quote"), [("utf-8", '"'), ("utf-16", "'")])
def test_the_copy_is_made_after_a_refused_edit_and_is_read_once(world, secret, encoding, quote):
    world.config.write_text(world.config.read_text().replace('"', quote) + "[broken", encoding)
    folder = pass_password(world)
    os.remove(secret)  # the service could not read it either
    assert password.read_for_service(secret, folder) == b"s3cret\xff"
    assert os.listdir(folder) == []
    start_bridge(world)
    assert world.bridge.wait(30) == os.EX_TEMPFAIL


def test_a_copy_of_another_file_is_not_used(world, secret):
    assert password.read_for_service("/another", pass_password(world)) is None


def test_a_missing_file_stops_the_service_with_the_reason(world, secret):
    os.remove(secret)
    pass_password(world)
    assert "put the password in that file" in world.run("ledctld-mqtt", status=os.EX_CONFIG).stderr


def test_root_reads_only_a_file_that_the_config_names_or_that_is_beside_it(
    world, secret, monkeypatch
):
    world.configure(BOARD)
    folder = pass_password(world)
    with pytest.raises(ConfigError, match="no longer name"):
        password.read_for_service(secret, folder)
    monkeypatch.setattr(files, "DEFAULT_PATH", str(world.folder / "ledctld.toml"))
    password.leave_copy(secret, folder, str(world.config))
    assert password.read_for_service(secret, folder) == b"s3cret\xff"
