"""What the doctor makes of a Pi 5's device tree, with a stand-in for /sys."""

import struct

import pytest

from ledctld.cli.tools import doctor_pins
from ledctld.vocabulary.spec import PwmRef
from ledctld.wires import device_tree, hard_pwm


@pytest.fixture
def pins(tmp_path, monkeypatch):
    def write(path, data):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_bytes(data if isinstance(data, bytes) else struct.pack(">I", data))

    def link(path, target):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).symlink_to(tmp_path / target)

    write("tree/gpio/i2c3/phandle", 7)
    write("tree/gpio/i2c3/pins", b"gpio6\0gpio7\0")
    write("tree/gpio/pwm/phandle", 8)
    write("tree/gpio/pwm/brcm,pins", 18)
    link("bus/gpio/devices/gpiochip0/of_node", "tree/gpio")
    for device, phandle in (("1f0007c000.i2c", 7), ("1f00098000.pwm", 8)):
        write(f"devices/{device}/of_node/pinctrl-0", phandle)
        write(f"devices/{device}/driver", b"")
        link(f"bus/platform/devices/{device}", f"devices/{device}")
    write("devices/1f0007c000.i2c/i2c-3/i2c-21/name", b"a mux's bus")
    write("devices/1f00098000.pwm/pwm/pwmchip2/npwm", b"4")
    write("devices/1f00098000.pwm/pwm/pwmchip2/export", b"")
    link("devices/1f00098000.pwm/pwm/pwmchip2/device", "devices/1f00098000.pwm")
    link("class/pwm/pwmchip2", "devices/1f00098000.pwm/pwm/pwmchip2")
    monkeypatch.setattr(device_tree, "SYS", str(tmp_path))
    monkeypatch.setattr(hard_pwm, "_ROOT", f"{tmp_path}/class/pwm")
    return device_tree.PinMap("/dev/gpiochip0")


def test_who_uses_which_pin(pins, tmp_path):
    assert pins.users() == {6: "1f0007c000.i2c", 7: "1f0007c000.i2c", 18: "1f00098000.pwm"}
    assert pins.pins_of(f"{tmp_path}/devices/1f0007c000.i2c/i2c-3/i2c-21") == [6, 7]


def test_the_plain_pwm_overlay_is_output_2_on_a_pi_5(pins):
    assert list(doctor_pins._pwm_doubts(PwmRef("pwmchip2", 2), pins)) == []
    assert list(doctor_pins._pwm_doubts(PwmRef("pwmchip2", 0), pins)) == [
        'pwmchip2:0 reaches no header pin; "1f00098000.pwm:2" is on GPIO18'
    ]
