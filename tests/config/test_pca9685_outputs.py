"""An output of a PCA9685 is one wire, whether it is named as a line or as a PWM output."""

import pytest

from ledctld.wires.pin_checks.on_board import find_conflicts

from support import boards
from support.pwm_sysfs import RewrittenPca9685, Sysfs
from support.rig import spec_of


@pytest.mark.parametrize(("output", "refused"), [("pwmchip0:5", ["b"]), ("pwmchip0:6", [])])
def test_one_output_cannot_be_both(tmp_path, monkeypatch, output, refused):
    Sysfs(tmp_path, monkeypatch).add(RewrittenPca9685, "99-0040")
    switched = boards.PIN.replace("GPIO18", "99-0040:5")
    dimmed = boards.PIN_SOFT.replace("chip.led", "chip.b").replace("GPIO18", output)
    chips = list(spec_of(switched + dimmed).chips.values())
    assert [finding.use.chip for finding in find_conflicts(chips)] == refused
