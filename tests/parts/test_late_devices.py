"""An LED's levels are computed when its device opens, whenever that is."""

from types import SimpleNamespace

import pytest

from ledctld.config.summary import summary
from ledctld.lights.board import Board
from ledctld.wires import pwm_controllers
from ledctld.wires.linux import LinuxWires

from support.pwm_sysfs import Controller, Pca9685, Sysfs
from support.rig import VirtualWorkers, spec_of

LED = '[chip.a]\npart = "PWM"\npin = "pwmchip0:0"\nfull_scale = 100\npwm_hz = 200\n'


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    return Sysfs(tmp_path, monkeypatch)


@pytest.fixture
def plug_late(rig, sysfs):
    """Starts a config, and then adds a PCA9685 as pwmchip0."""

    def plug_late(config):
        board = rig("")
        wires = LinuxWires(VirtualWorkers(), SimpleNamespace(take_lines=lambda _: None))
        wires.now_ns = lambda: board.loop.ns
        sysfs.use_clock(wires.now_ns)
        board.board = Board(wires, board.store)
        board.reload(config)
        assert board.board.chips["a"].state == "missing"
        controller = sysfs.add(Pca9685, "99-0040")
        board.wait(6000)
        return board, controller

    return plug_late


def test_the_checked_config_does_not_depend_on_the_controllers(sysfs):
    config = LED + LED.replace("chip.a", "chip.b").replace("pwmchip0:0", "99-0040:1").replace(
        "200", "300"
    )
    before = spec_of(config)
    sysfs.add(Pca9685, "99-0040")
    assert spec_of(config) == before


def test_the_first_write_already_has_the_real_levels(plug_late):
    board, controller = plug_late(LED + 'brightness = "1"')
    assert controller.history == [(0, 1 / 4096)]
    assert board.reported_ma("a") == pytest.approx(100 / 4096)
    chip = board.board.chips["a"]
    board.reload(LED + 'brightness = "1"')
    assert board.board.chips["a"] is chip


def test_a_level_that_the_device_lacks_gives_its_top_level_and_a_warning(plug_late, caplog):
    board, controller = plug_late(LED + 'brightness = "398"\n[scene.s]\na = "397"')
    assert (controller.high[0], board.reported_ma("a")) == (1, 100)
    assert "level 398 in brightness" in caplog.text and "level 397 in scene.s" in caplog.text
    board.ask("a", "change", "off", 0)
    board.do(board.board.apply_scene, "s", 0)
    assert controller.high[0] == 1


def test_a_cap_below_the_real_lowest_level_is_a_fault_that_names_the_key(plug_late):
    board, controller = plug_late(LED + 'max_current = 0.02\nbrightness = "max"')
    chip = board.board.chips["a"]
    assert (chip.state, controller.high[0]) == ("fault", 0) and "max_current" in chip.error


def test_check_lists_the_levels_of_a_controller_that_is_there(sysfs):
    sysfs.add(Pca9685, "99-0040")
    assert "0, then 0.02" in list(summary(spec_of(LED)))[1]


@pytest.mark.parametrize(("device", "is_output"), [("1-0074", False), ("timer3", True)])
def test_the_machine_decides_whether_a_name_means_a_line(sysfs, tmp_path, device, is_output):
    (tmp_path / "i2c/1-0074").mkdir(parents=True)
    (tmp_path / "i2c/1-0074/name").write_text("pca9539\n")
    sysfs.add(Controller, "timer3")
    checked = spec_of(LED.replace("pwmchip0", device) + "en = 20")
    assert bool(checked.chips["a"].pwm_pins) != is_output
    chip = pwm_controllers.identify_pins(checked).chips["a"]
    assert list(chip.lines) == (["en"] if is_output else ["pin", "en"])
