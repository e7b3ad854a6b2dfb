"""What the doctor and the pin guard make of a device tree, with a stand-in for /sys."""

import struct
from types import SimpleNamespace

import pytest

from ledctld.vocabulary.errors import MissingError
from ledctld.vocabulary.spec import LineRef, PwmRef
from ledctld.wires import device_tree, gpio, i2c, pwm_controllers
from ledctld.wires.pin_checks import on_board
from ledctld.wires.pin_checks.advice import _pwm_doubts

from support import boards
from support.rig import spec_of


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
    # As in Debian's tree for the Pi 4: a controller with no pins, and a mux that switches pins.
    for state, (phandle, names) in enumerate(
        {20: b"gpio0\0gpio1\0", 21: b"gpio44\0gpio45\0"}.items()
    ):
        write(f"tree/gpio/i2c0_{state}/phandle", phandle)
        write(f"tree/gpio/i2c0_{state}/pins", names)
        write(f"devices/i2c0mux/of_node/pinctrl-{state}", phandle)
        bus = f"devices/fe205000.i2c/i2c-0/i2c-{state + 1}"
        write(f"{bus}/of_node/reg", state)
        link(f"{bus}/mux_device", "devices/i2c0mux")
        link(f"class/i2c-dev/i2c-{state + 1}", bus)
    link("class/i2c-dev/i2c-0", "devices/fe205000.i2c/i2c-0")
    write("devices/usb1/1-1/idVendor", b"0403")
    write("devices/usb1/1-1/i2c-9/name", b"")
    link("class/i2c-dev/i2c-9", "devices/usb1/1-1/i2c-9")
    write("devices/1f00098000.pwm/pwm/pwmchip2/npwm", b"4")
    write("devices/1f00098000.pwm/pwm/pwmchip2/export", b"")
    link("devices/1f00098000.pwm/pwm/pwmchip2/device", "devices/1f00098000.pwm")
    link("class/pwm/pwmchip2", "devices/1f00098000.pwm/pwm/pwmchip2")
    monkeypatch.setattr(device_tree, "SYS", str(tmp_path))
    monkeypatch.setattr(pwm_controllers, "ROOT", f"{tmp_path}/class/pwm")
    return device_tree.PinMap("/dev/gpiochip0")


def test_who_uses_which_pin(pins, tmp_path):
    assert pins.users() == {6: "1f0007c000.i2c", 7: "1f0007c000.i2c", 18: "1f00098000.pwm"}
    assert pins.pins_of(f"{tmp_path}/devices/1f0007c000.i2c/i2c-3/i2c-21") == [6, 7]


def test_the_plain_pwm_overlay_is_output_2_on_a_pi_5(pins):
    assert list(_pwm_doubts(PwmRef("pwmchip2", 2), pins)) == []
    assert list(_pwm_doubts(PwmRef("pwmchip2", 0), pins)) == [
        'pwmchip2:0 reaches no header pin; "1f00098000.pwm:2" is on GPIO18'
    ]


def guarded(monkeypatch, config, verdict="conflict"):
    def find_adapter(bus):
        if bus == "/dev/i2c-7":
            raise MissingError("not yet")
        return bus

    monkeypatch.setattr(i2c, "find_adapter", find_adapter)
    present = SimpleNamespace(
        pi_controller=lambda: "/dev/gpiochip0",
        on_a_pi=lambda line: True,
        label=lambda line: "pinctrl-bcm2711",
        name=lambda line: f"GPIO{line.offset}",
    )
    judge = getattr(on_board.PinGuard(present, spec_of(config).chips.values()), verdict)
    return [n for n in range(46) if judge(LineRef(f"GPIO{n}"), gpio.Line("/dev/gpiochip0", n))]


@pytest.mark.parametrize(
    ("bus", "refused"), [(1, [0, 1]), (2, [44, 45]), (0, [0, 1]), (9, []), (7, [])]
)
def test_a_buss_real_pins_are_guarded_and_unknown_ones_are_not_guessed(
    pins, monkeypatch, bus, refused
):
    assert guarded(monkeypatch, boards.STATUS_EN_TIED.replace("= 0", f"= {bus}")) == refused


@pytest.mark.parametrize("bus", [7, 0])
def test_a_pin_that_a_late_or_unknown_bus_may_need_only_waits(pins, monkeypatch, bus):
    config = boards.STATUS_EN_TIED.replace("= 0", f"= {bus}")
    assert guarded(monkeypatch, config, "reason_to_wait") == [0, 1, 2, 3, 6, 7]


def test_the_pin_of_a_pwm_output_in_the_config_is_guarded(pins, monkeypatch):
    assert guarded(monkeypatch, boards.KEYS_HARD_PWM.replace("pwmchip0:0", "pwmchip2:2")) == [18]
