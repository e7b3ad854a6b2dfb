"""Input devices and the light sensor of the lab."""

import time

from evdev import AbsInfo, UInput, ecodes

from support import machine

AXIS = AbsInfo(0, 0, 1000, 0, 0, 0)


def keyboard():
    keys = [ecodes.KEY_A, ecodes.KEY_BRIGHTNESSUP, ecodes.KEY_BRIGHTNESSDOWN]
    return _plug({ecodes.EV_KEY: keys})


def touch_screen():
    return _plug({ecodes.EV_KEY: [ecodes.BTN_TOUCH], ecodes.EV_ABS: [(ecodes.ABS_X, AXIS)]})


def multi_touch_screen():
    """With no BTN_TOUCH, so that only its slots tell of a finger."""
    slots, ids = AbsInfo(0, 0, 4, 0, 0, 0), AbsInfo(0, 0, 65535, 0, 0, 0)
    axes = {
        ecodes.ABS_MT_SLOT: slots,
        ecodes.ABS_MT_TRACKING_ID: ids,
        ecodes.ABS_MT_POSITION_X: AXIS,
    }
    return _plug({ecodes.EV_ABS: list(axes.items())})


def accelerometer():
    """As the adxl34x, which reports a tap as a touch."""
    return _plug({ecodes.EV_KEY: [ecodes.BTN_TOUCH], ecodes.EV_ABS: [(n, AXIS) for n in range(3)]})


def _plug(abilities):
    device = UInput(abilities)
    machine.run("udevadm", "settle")
    time.sleep(0.1)
    return device


def emit(device, code, *values, kind=ecodes.EV_KEY):
    """Returns the time of the first event."""
    start_ns = time.monotonic_ns()
    for value in values:
        device.write(kind, code, value)
        device.syn()
    return start_ns


def sensor(**parameters):
    for name, value in parameters.items():
        machine.write(f"/sys/module/labsensor/parameters/{name}", value)
