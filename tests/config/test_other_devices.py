"""A `pin` that names a PCA9685 or a kernel's light is told how to write that device."""

import pytest

from support import boards
from support.rig import spec_of


def warnings(pin):
    return spec_of(boards.PIN.replace("GPIO18", pin)).warnings


@pytest.mark.parametrize(
    ("pin", "meant"),
    [
        *((pin, "1-0040:0") for pin in ("pca9685:0", "PCA9685/0", "0x40:0", "1-40:0", "1-0x40:0")),
        ("3-41:15", "3-0041:15"),
    ],
)
def test_a_pca9685s_output(pin, meant):
    (warning,) = warnings(pin)
    assert f'part = "PWM" and pin = "{meant}"' in warning
    assert warnings(meant) == ()


@pytest.mark.parametrize(
    ("pin", "part"),
    [
        *((pin, "kernel-led") for pin in ("ACT", "PWR", "led0", "led1", "/sys/class/leds/ACT")),
        *((pin, "backlight") for pin in ("rpi_backlight", "10-0045", "panel_backlight@1")),
    ],
)
def test_a_light_that_a_kernel_driver_owns(pin, part):
    (warning,) = warnings(pin)
    assert f'part = "{part}"' in warning and "ledctl detect" in warning
