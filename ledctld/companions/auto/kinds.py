"""Classifies an input device by its capabilities. The numbers are <linux/input.h>'s."""

import glob
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

SYSFS = "/sys/class/input"

_BTN_LEFT, _BTN_TOUCH = 0x110, 0x14A
# KEY_POWER, KEY_SLEEP, KEY_WAKEUP, KEY_SUSPEND, KEY_RFKILL and KEY_POWER2.
_POWER_KEYS = {116, 142, 143, 205, 247, 356}
_X, _XYZ, _ABS_MISC, _ABS_MT_POSITION_X = 0, {0, 1, 2}, 0x28, 0x35
_PROP_DIRECT, _PROP_ACCELEROMETER = 1, 6
_BUS_HOST, _BUS_CEC = 0x19, 0x1E
# From KEY_ESC to the arrows, the brightness keys, and the buttons of mice and gamepads.
_USER_KEYS = {*range(1, 112), 224, 225, *range(0x110, 0x140)}
# The share of its range that an axis must move, so that drift and noise do not count as use.
_STICK_SHARE, _KNOB_SHARE = 0.12, 0.03
# An axis with no more positions than this clicks from one to the next, as a d-pad does.
_CLICKS = 64


class Capabilities(NamedTuple):
    """The events that a device says it can send."""

    keys: frozenset[int]
    relative: frozenset[int]
    absolute: frozenset[int]
    properties: frozenset[int]
    bus: int

    @property
    def is_accelerometer(self) -> bool:
        """Tells whether it is an accelerometer; some report a tap as BTN_TOUCH."""
        three_axes = _XYZ in (self.absolute, self.relative) and self.keys <= {_BTN_TOUCH}
        return _PROP_ACCELEROMETER in self.properties or (
            three_axes and _PROP_DIRECT not in self.properties
        )

    @property
    def is_touch(self) -> bool:
        """Tells whether it is a touch screen, even one that reports itself as a mouse."""
        points = _X in self.absolute and not self.keys.isdisjoint({_BTN_TOUCH, _BTN_LEFT})
        return (points or _ABS_MT_POSITION_X in self.absolute) and not self.is_accelerometer

    @property
    def shows_use(self) -> bool:
        return bool(self.keys or self.relative or self.absolute) and not self.is_accelerometer

    @property
    def has_controls(self) -> bool:
        has_any = self.keys - _POWER_KEYS or self.relative or self.absolute
        return self.shows_use and bool(has_any) and self.bus != _BUS_CEC

    @property
    def can_wake_a_panel(self) -> bool:
        """Tells whether a user can be expected to wake the panel with it.

        A USB sound card or a webcam declares media keys, which it need not even have.
        """
        is_for_users = (
            self.bus == _BUS_HOST  # such as buttons on GPIO lines
            or self.is_touch
            or not self.keys.isdisjoint(_USER_KEYS)
            or _X in self.relative | self.absolute
            or not self.keys  # a knob
        )
        return self.has_controls and is_for_users

    def least_move(self, axis: int, positions: int) -> float:
        """Returns how far an absolute axis must move to count as use, in the axis's own units.

        `positions` is the size of the axis's range.
        """
        if self.is_touch:
            return 0
        if axis >= _ABS_MISC and len(self.absolute) > 1:
            return float("inf")  # a gamepad's own sensors
        if positions <= _CLICKS:
            return 1
        return positions * (_KNOB_SHARE if len(self.absolute) == 1 else _STICK_SHARE)


def devices_in_sysfs() -> Iterator[Capabilities]:
    """Lists the devices without opening them, because `ledctl doctor` may lack permission."""
    for folder in glob.glob(f"{SYSFS}/event*/device"):
        with suppress(OSError, ValueError), open(f"{folder}/id/bustype") as bus:
            names = ("capabilities/key", "capabilities/rel", "capabilities/abs", "properties")
            keys, relative, absolute, properties = (_bits(f"{folder}/{name}") for name in names)
            yield Capabilities(keys, relative, absolute, properties, int(bus.read(), 16))


def _bits(path: str) -> frozenset[int]:
    """Parses a bitmap, which the kernel prints as C longs in hex, the highest first."""
    with open(path) as file:
        words = [int(word, 16) for word in reversed(file.read().split())]
    size = 8 * struct.calcsize("l")
    return frozenset(
        n * size + bit for n, word in enumerate(words) for bit in range(size) if word >> bit & 1
    )
