"""The running configuration changes only when a candidate is accepted."""

import pytest

from ledctld.config.files import UnreadableError, read_config
from ledctld.config.loader import check_files, load
from ledctld.config.running import RunningConfig
from ledctld.vocabulary.errors import ConfigError

from support import boards

ON_PWM = '[chip.old]\npart = "PWM"\npin = "pwmchip0:0"\npwm_hz = 200\nfull_scale = 20\n'


def test_a_candidate_that_was_not_accepted_is_never_applied_later(tmp_path):
    (path := tmp_path / "a.toml").write_text(ON_PWM)
    config = RunningConfig(str(path))
    before = config.spec
    path.write_text(ON_PWM.replace("old", "refused") + boards.PANEL.replace("4.02k", "2.6k"))
    refused = config.read_files()
    assert (config.spec, config.spec.warnings) == (before, ())

    config.accept(refused)
    assert "recommended" in config.spec.warnings[0]
    assert config.digest == load(str(path)).digest != before.digest


def test_the_fallback_runs_while_there_are_no_chips_and_keeps_the_users_digest(tmp_path):
    (path := tmp_path / "a.toml").write_text("")
    (fallback := tmp_path / "fallback.toml").write_text(boards.METER)
    config = RunningConfig(str(path), fallback_path=str(fallback))
    assert list(config.spec.chips) == ["meter"] and config.digest == load(str(path)).digest
    path.write_text(boards.PANEL)
    assert list(config.read_files().spec.chips) == ["panel"]


def test_the_digest_covers_the_tables_but_not_comments_or_file_names():
    def digest(*texts):
        return check_files({f"{n}.toml": text.encode() for n, text in enumerate(texts)}).digest

    same = digest(boards.PANEL + boards.METER)
    assert digest(boards.METER, f"# password = hunter2\n{boards.PANEL}") == same
    assert digest(boards.PANEL + "max_current = 10\n" + boards.METER) != same
    assert digest(boards.PANEL + boards.METER, '[mqtt]\nhost = "a"') != same


def test_a_folder_is_read_like_the_one_in_etc(tmp_path):
    with pytest.raises(ConfigError, match=r"neither ledctld\.toml nor conf\.d"):
        load(str(tmp_path))
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "conf.d/meter.toml").write_text(boards.METER)
    (tmp_path / "conf.d/old.toml.bak").write_text("not TOML")
    assert list(load(str(tmp_path)).chips) == ["meter"]
    (tmp_path / "ledctld.toml").write_text(boards.PANEL)
    assert list(load(f"{tmp_path}/").chips) == ["panel", "meter"]
    assert list(load(f"{tmp_path}/ledctld.toml").chips) == ["panel"]


def test_a_file_that_this_user_may_not_read_has_its_own_error(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(UnreadableError, match="chmod"):
        patch.setattr("os.open", refuse)
        read_config(str(tmp_path / "a.toml"))
