"""What is handed to the kernel, by <linux/gpio.h> and the PWM sysfs interface."""

import fcntl
import os
import struct

import pytest

from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import PwmRef
from ledctld.wires import hard_pwm, i2c
from ledctld.wires.gpio import ControllerTraits
from ledctld.wires.lines import GpioLines
from ledctld.wires.shared_slots import SharedSlots

from support import boards
from support.rig import spec_of

SET_VALUES = 0xC010B40F


def test_a_write_moves_the_lines_of_its_mask_and_no_others(monkeypatch):
    levels = 0b0110

    def ioctl(_fd, request, argument):
        nonlocal levels
        bits, mask = struct.unpack("QQ", argument)
        if request == SET_VALUES:
            levels = levels & ~mask | bits & mask
        return struct.pack("QQ", levels & mask, mask)

    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    chip = spec_of(boards.KEYS).chips["keys"]
    lines = GpioLines(
        chip, os.memfd_create("lines"), SharedSlots(1), ControllerTraits(False, (15,))
    )
    lines.write(mask=0b0011, bits=0b1001)
    assert lines.read() == 0b0101
    lines.close()


@pytest.mark.parametrize("old_period_ns", [0, 1_000_000, 5_000_000])
def test_a_pwm_output_gets_its_period_and_duty(tmp_path, monkeypatch, old_period_ns):
    output, pwm = tmp_path / "pwmchip0/pwm1", PwmRef("pwmchip0", 1)
    output.mkdir(parents=True)
    files = {"period": old_period_ns, "duty_cycle": 0, "polarity": "inversed", "enable": 0}
    for name, value in {**files, "../npwm": 2, "../export": ""}.items():
        (output / name).write_text(str(value))
    monkeypatch.setattr(hard_pwm, "_ROOT", tmp_path)
    # sysfs replaces a value whole, where a plain file would keep the tail of a longer one.
    monkeypatch.setattr(os, "O_WRONLY", os.O_WRONLY | os.O_TRUNC)
    outputs = hard_pwm.Outputs()
    list(outputs.set(pwm, 1_000_000, 250_000))
    assert [(output / name).read_text() for name in files] == ["1000000", "250000", "normal", "1"]
    list(outputs.set(pwm, 1_000_000, 40_000))
    outputs.check(pwm, 1_000_000, 40_000)
    with pytest.raises(WireError, match="changed by another program"):
        outputs.check(pwm, 1_000_000, 1)


def test_an_adapters_name_is_looked_up_again_only_once_its_device_has_gone(tmp_path, monkeypatch):
    def adapters():
        looks.append(dict(present))
        return present

    first, second = (os.fspath(tmp_path / name) for name in ("i2c-3", "i2c-4"))
    looks, present = [], {first: "ours", second: "another"}
    monkeypatch.setattr(i2c, "adapters", adapters)
    for name in ("i2c-3", "i2c-4", "new"):
        (tmp_path / name).touch()
    paths = i2c.Paths()
    assert [paths.of("ours") for _ in range(3)] == [first] * 3 and len(looks) == 1
    (tmp_path / "new").rename(first)  # both were plugged in again, in the other order
    present = {first: "another", second: "ours"}
    assert paths.of("ours") == second
