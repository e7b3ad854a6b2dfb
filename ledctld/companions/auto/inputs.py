"""Watches every keyboard, mouse and touch screen, also those that come later.

No device is grabbed. Of an event, only this leaves the module: that there was one, and whether it
was a brightness key.
"""

import asyncio
import ctypes
import glob
import logging
import os
from collections.abc import Callable
from contextlib import suppress

from evdev import InputDevice, ecodes

log = logging.getLogger(__name__)

_FOLDER = "/dev/input"
_IN_ATTRIB, _IN_CREATE = 0x4, 0x100
_DIRECTIONS = {ecodes.KEY_BRIGHTNESSUP: 1, ecodes.KEY_BRIGHTNESSDOWN: -1}
# For buttons that the kernel does not repeat, as those of gpio-keys.
_REPEAT_DELAY_S, _REPEAT_S = 0.4, 0.1


class Inputs:
    def __init__(self, on_touch: Callable[[], None], on_key: Callable[[int], None]) -> None:
        self._on_touch, self._on_key = on_touch, on_key
        self._loop = asyncio.get_running_loop()
        self._devices: dict[str, _Device] = {}
        self._libc = ctypes.CDLL(None)
        self._inotify: int = self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        if self._inotify < 0:
            log.warning("inotify is used up, so a device that is plugged in later will be missed")
        else:
            self._loop.add_reader(self._inotify, self._scan)
        self._scan()

    def close(self) -> None:
        for device in self._devices.values():
            device.close()
        if self._inotify >= 0:
            self._loop.remove_reader(self._inotify)
            os.close(self._inotify)

    def _scan(self) -> None:
        with suppress(OSError):
            os.read(self._inotify, 1 << 16)
        # The folder itself comes with the first device. udev opens a new node to us a moment later.
        self._libc.inotify_add_watch(self._inotify, b"/dev", _IN_CREATE)
        self._libc.inotify_add_watch(self._inotify, _FOLDER.encode(), _IN_CREATE | _IN_ATTRIB)
        for device in self._devices.values():
            device.read()  # one that has gone finds out now, before a new one takes its name
        self._devices = {path: device for path, device in self._devices.items() if device.is_open}
        for path in glob.glob(f"{_FOLDER}/event*"):
            if path not in self._devices:
                with suppress(OSError):
                    self._devices[path] = _Device(path, self._on_touch, self._on_key)


class _Device:
    def __init__(
        self, path: str, on_touch: Callable[[], None], on_key: Callable[[int], None]
    ) -> None:
        self._on_touch, self._on_key = on_touch, on_key
        self._loop = asyncio.get_running_loop()
        self._device = InputDevice(path)
        self._repeat: asyncio.TimerHandle | None = None
        self.is_open = True
        able = self._device.capabilities(absinfo=False)
        self._kinds = {ecodes.EV_KEY, ecodes.EV_REL}
        keys, axes = able.get(ecodes.EV_KEY, ()), able.get(ecodes.EV_ABS, ())
        # The axes of an accelerometer or a joystick move with nobody there.
        if ecodes.BTN_TOUCH in keys or ecodes.ABS_MT_POSITION_X in axes:
            self._kinds.add(ecodes.EV_ABS)
        if self._kinds.isdisjoint(able):
            self.close()
        else:
            self._loop.add_reader(self._device.fd, self.read)

    def close(self) -> None:
        self._stop_repeating()
        if self.is_open:
            self.is_open = False
            self._loop.remove_reader(self._device.fd)
            self._device.close()

    def read(self) -> None:
        try:
            events = list(self._device.read()) if self.is_open else []
        except BlockingIOError:
            return
        except OSError:  # unplugged
            self.close()
            return
        if any(event.type in self._kinds for event in events):
            self._on_touch()
        for event in events:
            if (event.type, event.code) == (ecodes.EV_SYN, ecodes.SYN_DROPPED):
                self._stop_repeating()  # the release may be among the lost
            elif event.type == ecodes.EV_KEY and event.code in _DIRECTIONS:
                self._stop_repeating()  # so the kernel's own repeats, where they come, take over
                if event.value:
                    self._step(_DIRECTIONS[event.code], _REPEAT_DELAY_S)

    def _step(self, direction: int, again_s: float) -> None:
        self._on_touch()
        self._on_key(direction)
        self._repeat = self._loop.call_later(again_s, self._step, direction, _REPEAT_S)

    def _stop_repeating(self) -> None:
        if self._repeat:
            self._repeat.cancel()
            self._repeat = None
