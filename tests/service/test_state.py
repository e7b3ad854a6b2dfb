"""The settings on disk."""

import json
import os

import pytest

from ledctld.lights.setting import Amount, Setting
from ledctld.service import state_file
from ledctld.service.record_log import RecordLog
from ledctld.service.saved_settings import SavedSettings
from ledctld.service.state_file import StateFile
from ledctld.vocabulary.values import Value
from ledctld.wires.shared_slots import new_memfd

from support import boards
from support.rig import LoopWorker, Store

# Format 1, as released. Every later release must go on reading this very text.
FORMAT_1 = """{"version": 1, "leds": {
 "panel": {"brightness": 0.0, "enabled": true, "channels": null, "color": [1.0, 1.0, 1.0]},
 "status": {"brightness": 0.25, "enabled": false, "channels": ["LEDA1"],
  "color": [1.0, 0.5, 0.0]}}}"""


def setting(share, enabled=True, channels=None, color=(1, 1, 1)):
    return Setting(Amount(Value("brightness", share), share), enabled, channels, color)


SETTINGS = {"panel": setting(0), "status": setting(0.25, False, frozenset({"LEDA1"}), (1, 0.5, 0))}
# The same format with the keys that 0.6.0 added. Later releases must go on reading this too.
WITH_UNITS = """{"version": 1, "leds": {
 "strip": {"brightness": 0.0, "enabled": true, "channels": null, "color": [1.0, 1.0, 1.0],
  "unset": ["color"], "last_lit": {"brightness": 0.96, "given": {"mA": 12.0}, "color": null}},
 "panel": {"brightness": 0.0, "enabled": false, "channels": null, "color": [1.0, 1.0, 1.0],
  "unset": ["brightness", "color"]},
 "status": {"brightness": 0.5, "enabled": true, "channels": null, "color": [0.0, 0.0, 1.0],
  "given": {"level": 16, "color": [1.0, 0.5, 0.0], "channels": ["LEDB1"]}}}}"""


def test_format_1(tmp_path):
    (tmp_path / "state.json").write_text(FORMAT_1)
    assert StateFile(str(tmp_path)).read() == SETTINGS
    StateFile(str(tmp_path / "new")).write(SETTINGS)
    assert json.loads((tmp_path / "new/state.json").read_text()) == json.loads(FORMAT_1)


def test_the_first_format_shows_the_same_light_whatever_the_config_says(rig, tmp_path):
    (tmp_path / "state.json").write_text(FORMAT_1.replace('["LEDA1"]', "null"))
    config = boards.PANEL + 'brightness = "max"\n' + boards.STATUS_RGB + 'color = "blue"'
    board = rig(config, Store(StateFile(str(tmp_path)).read()))
    board.ask("status", "switch", "on", 0)
    assert (board.current_ma("panel"), board.pairs_ma("status")) == (0, [8, 4, 0])


def test_the_format_with_units(rig, tmp_path):
    (tmp_path / "state.json").write_text(WITH_UNITS)
    settings = StateFile(str(tmp_path)).read()
    StateFile(str(tmp_path)).write(settings)
    assert json.loads((tmp_path / "state.json").read_text()) == json.loads(WITH_UNITS)
    config = boards.PANEL + 'brightness = "3"\n' + boards.STRIP + boards.STATUS_RGB
    board = rig(config, Store(settings))
    for led in ("strip", "panel"):
        assert board.current_ma(led) == 0
        board.ask(led, "switch", "on", 0)
    assert board.current_ma("panel") == pytest.approx(boards.LEVELS["panel"][3])
    assert (board.current_ma("strip"), board.pairs_ma("status")) == (12, [0, 0, 16])


@pytest.mark.parametrize("bad", ["-1", "NaN", "1e999", '"12"', "null"])
def test_a_damaged_current_is_not_shown(tmp_path, bad):
    (tmp_path / "state.json").write_text(WITH_UNITS.replace("12.0", bad))
    assert StateFile(str(tmp_path)).read().keys() == {"panel", "status"}


def test_forget_removes_the_entry_from_the_file(world):
    world.start(boards.PANEL + boards.STRIP, "--state-dir", world.folder)
    for led in ("panel", "strip"):
        world.bus.led(led, "Change", "2mA", 0)
    world.bus.led("panel", "Forget")
    world.stop()
    assert json.loads((world.folder / "state.json").read_text())["leds"].keys() == {"strip"}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "\0" * 100,
        "[" * 100_000,
        "[]",
        FORMAT_1[:90],
        FORMAT_1.replace('"version": 1', '"version": 2'),
        '{"version": 1, "leds": []}',
    ],
    ids=range(7),
)
def test_a_corrupt_or_newer_file_is_set_aside_and_never_overwritten(tmp_path, caplog, text):
    (tmp_path / "state.json.aside-1").write_text("from before")
    (tmp_path / "state.json").write_text(text)
    file = StateFile(str(tmp_path))
    assert file.read() == {}
    file.write(SETTINGS)
    assert (tmp_path / "state.json.aside-1").read_text() == "from before"
    assert (tmp_path / "state.json.aside-2").read_text() == text
    assert ("newer ledctld (format 2)" if '"version": 2' in text else "is corrupt") in caplog.text


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("0.25", "NaN"),
        ("0.25", "1.5"),
        ("0.25", "1" + "0" * 400),
        ("false", '"no"'),
        ('["LEDA1"]', "[1]"),
        ("[1.0, 0.5, 0.0]", "[1.0]"),
        ('"enabled": false,', ""),
    ],
    ids=range(7),
)
def test_a_damaged_entry_is_the_only_one_that_is_lost(tmp_path, caplog, good, bad):
    (tmp_path / "state.json").write_text(FORMAT_1.replace(good, bad))
    assert StateFile(str(tmp_path)).read() == {"panel": SETTINGS["panel"]}
    assert '"status" is damaged' in caplog.text and os.listdir(tmp_path) == ["state.json"]


def test_many_damaged_entries_do_not_flood_the_log(tmp_path, caplog):
    leds = dict.fromkeys(map(str, range(1000)))
    (tmp_path / "state.json").write_text(json.dumps({"version": 1, "leds": leds}))
    assert StateFile(str(tmp_path)).read() == {}
    assert len(caplog.records) == 21 and "980 more" in caplog.text


def test_a_full_file_keeps_the_leds_in_use_and_can_be_read(rig, tmp_path, monkeypatch, caplog):
    entry = json.loads(FORMAT_1)["leds"]["status"]
    leds = dict.fromkeys(["in_use", *map(str, range(200))], entry)
    text = json.dumps({"version": 1, "leds": leds}, separators=(",", ":"))
    (tmp_path / "state.json").write_text(text)
    monkeypatch.setattr(state_file, "MAX_BYTES", len(text))
    board = rig("")
    settings = board.do(SavedSettings, StateFile(str(tmp_path)), None, LoopWorker)
    assert settings.load("in_use") == SETTINGS["status"]
    board.do(settings.save, "new", SETTINGS["panel"])
    board.do(settings.close)
    saved = StateFile(str(tmp_path)).read()
    assert {"in_use", "new", "199"} < saved.keys() and "0" not in saved
    assert f"the {202 - len(saved)} settings" in caplog.text
    monkeypatch.setattr(state_file, "MAX_BYTES", 1000)
    assert StateFile(str(tmp_path)).read() == {} and "the limit" in caplog.text


@pytest.mark.parametrize("exists", [False, True])
def test_a_save_goes_to_the_target_of_a_link(tmp_path, exists):
    (target := tmp_path / "data/leds.json").parent.mkdir()
    if exists:
        target.write_text('{"version": 1, "leds": {}}')
    (link := tmp_path / "state.json").symlink_to(target)
    StateFile(str(tmp_path)).write(SETTINGS)
    assert link.is_symlink() and json.loads(target.read_text()) == json.loads(FORMAT_1)


def test_the_target_of_another_users_link_is_left_alone(tmp_path, monkeypatch):
    (target := tmp_path / "precious").write_text("precious")
    (link := tmp_path / "state.json").symlink_to(target)
    if os.geteuid() == 0:
        os.lchown(link, 12345, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 0)
    file = StateFile(str(tmp_path))
    file.read()
    file.write(SETTINGS)
    assert target.read_text() == "precious"


@pytest.mark.parametrize("is_linked", [False, True])
def test_a_fifo_is_set_aside(tmp_path, is_linked):
    os.mkfifo(tmp_path / ("fifo" if is_linked else "state.json"))
    if is_linked:
        (tmp_path / "state.json").symlink_to("fifo")
    assert StateFile(str(tmp_path)).read() == {}
    assert (tmp_path / "state.json.aside-1").is_fifo()


def test_a_folder_that_cannot_be_written_is_known_before_the_first_save(world):
    (world.folder / "file").touch()
    world.start(boards.PANEL, "--state-dir", world.folder / "file/state")
    assert "file/state/state.json: its folder is not writable" in world.bus.manager("Saving")
    world.stop()
    world.start(boards.PANEL, "--state-dir", world.folder / "new/state")
    assert world.bus.manager("Saving") == ""


def refuse(*_):
    raise OSError(28, "No space left on device")


def test_a_file_that_cannot_be_set_aside_is_left_alone(tmp_path, monkeypatch):
    (tmp_path / "state.json").write_text("corrupt")
    monkeypatch.setattr(os, "rename", refuse)
    file = StateFile(str(tmp_path))
    assert file.read() == {}
    with pytest.raises(OSError):
        file.write(SETTINGS)
    assert (tmp_path / "state.json").read_text() == "corrupt"


def test_a_full_disk_keeps_the_old_file_warns_once_and_is_tried_again(
    rig, tmp_path, monkeypatch, caplog
):
    (tmp_path / "state.json").write_text(FORMAT_1)
    board = rig("")
    settings = board.do(SavedSettings, StateFile(str(tmp_path)), None, LoopWorker)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", refuse)
        board.do(settings.save, "panel", setting(0.5))
        board.wait(100_000)
    assert os.listdir(tmp_path) == ["state.json"] and len(caplog.records) == 1
    assert (tmp_path / "state.json").read_text() == FORMAT_1
    assert settings.problem.endswith("state.json: No space left on device")
    board.wait(30_000)
    assert settings.problem == ""
    assert StateFile(str(tmp_path)).read() == SETTINGS | {"panel": setting(0.5)}


def test_it_is_written_at_most_once_in_5_s_and_at_the_end(rig, tmp_path):
    board, file, writes = rig(""), StateFile(str(tmp_path)), []
    file.write = lambda settings: writes.append((board.loop.time(), settings["a"].brightness.share))
    settings = board.do(SavedSettings, file, None, LoopWorker)
    for n in range(121):
        board.do(settings.save, "a", setting(n / 120))
        board.wait(100)
    board.do(settings.close)
    assert [time - writes[0][0] for time, _ in writes] == pytest.approx([0, 5, 10, 12.1], abs=0.01)
    assert writes[-1][1] == 1


def test_what_is_handed_over_is_newer_than_the_file(rig, tmp_path):
    board, fd = rig(""), new_memfd("test")
    first = board.do(SavedSettings, None, RecordLog(fd), LoopWorker)
    for name in SETTINGS:
        board.do(first.save, name, SETTINGS[name])
    RecordLog(fd).save("other", {"from": "a newer release"})
    StateFile(str(tmp_path)).write(dict.fromkeys(["status", "other"], SETTINGS["panel"]))
    second = board.do(SavedSettings, StateFile(str(tmp_path)), RecordLog(fd), LoopWorker)
    expected = SETTINGS | {"other": SETTINGS["panel"]}
    assert {name: second.load(name) for name in expected} == expected


def test_the_daemon_comes_back_as_last_set(world):
    config = boards.PANEL + 'brightness = "max"\n' + boards.STATUS_RGB
    world.start(config, "--state-dir", world.folder)
    wanted = [
        ("panel", "Brightness", 0),
        ("status", "Color", [0.5, 0, 1]),
        ("status", "Enabled", False),
        ("status", "Automatic", False),
        ("status", "EnabledChannels", ["LEDC2"]),
    ]
    for change in wanted:
        world.bus.set(*change)
    world.stop()
    world.start(config, "--state-dir", world.folder)
    assert [(led, name, world.bus.get(led, name)) for led, name, _ in wanted] == wanted


def test_turning_restore_on_saves_the_present_setting(rig):
    board = rig(boards.PANEL + "restore = false")
    board.ask("panel", "set_brightness", 0.5)
    assert board.store == {}
    board.reload(boards.PANEL)
    assert board.store["panel"].brightness.share == 0.5


def test_a_first_choice_that_equals_the_default_outlives_a_new_default(rig):
    board = rig(boards.STRIP + 'brightness = "20mA"')
    board.ask("strip", "change", "20mA", 0)
    assert rig(boards.STRIP + 'brightness = "5mA"', board.store).current_ma("strip") == 20


def test_a_run_by_root_with_a_strict_umask_leaves_a_file_that_the_service_can_read(tmp_path):
    owner = 12345 if os.geteuid() == 0 else os.geteuid()
    os.chown(tmp_path, owner, -1)
    (tmp_path / "state.json.new").symlink_to(other := tmp_path / "other")
    old_umask = os.umask(0o077)
    try:
        StateFile(str(tmp_path)).write(SETTINGS)
    finally:
        os.umask(old_umask)
    status = (tmp_path / "state.json").stat()
    assert (status.st_uid, status.st_mode & 0o777, other.exists()) == (owner, 0o644, False)


@pytest.mark.parametrize("bad", [b"9" * 5000, b'"\xff"'], ids=["digits", "byte"])
def test_an_entry_that_json_cannot_read_is_the_only_one_that_is_lost(tmp_path, bad):
    text = FORMAT_1.replace('"leds": {', '"leds": {"bad": {"brightness": BAD}, ', 1)
    assert "BAD" in text
    (tmp_path / "state.json").write_bytes(text.encode().replace(b"BAD", bad))
    assert StateFile(str(tmp_path)).read() == SETTINGS
