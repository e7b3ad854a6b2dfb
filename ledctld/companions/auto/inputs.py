"""Watches every input device, including those that are plugged in later."""

import asyncio
import ctypes
import glob
import logging
import os
from contextlib import suppress

from ledctld.companions.auto.device import Device, Listener

log = logging.getLogger(__name__)

_FOLDER = "/dev/input"
_IN_ATTRIB, _IN_CREATE = 0x4, 0x100


class Inputs:
    """Keeps a Device open for each node in /dev/input."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._swallows = False
        self._loop = asyncio.get_running_loop()
        self._devices: dict[str, Device] = {}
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

    def swallow(self, swallows: bool) -> None:
        """Starts or stops keeping touches from every other program."""
        self._swallows = swallows
        for device in self._devices.values():
            device.grab.want(swallows and device.capabilities.is_touch)

    @property
    def is_swallowing(self) -> bool:
        return any(device.grab.is_ours for device in self._devices.values())

    @property
    def can_wake_a_panel(self) -> bool:
        return any(d.is_open and d.capabilities.can_wake_a_panel for d in self._devices.values())

    def blocked(self, quiet_s: float) -> list[str]:
        """Returns the names of the input devices if other programs have grabbed all of them.

        We would then see no input, so nothing could wake an idle panel. If even one device is free,
        the result is []. Only devices that can wake a panel count, if there are any.

        `quiet_s` is as for `Grab.probe`. GrabWatcher calls this on its thread.
        """
        present = [
            d for d in list(self._devices.values()) if d.is_open and d.capabilities.has_controls
        ]
        devices = [device for device in present if device.capabilities.can_wake_a_panel] or present
        for device in devices:
            device.grab.probe(quiet_s)
            if not device.grab.is_grabbed_by_another:
                return []
        return [device.name for device in devices]

    def _scan(self) -> None:
        with suppress(OSError):
            os.read(self._inotify, 1 << 16)
        # /dev/input appears only with the first device. A new node is readable only once udev has
        # set its group, which IN_ATTRIB reports.
        self._libc.inotify_add_watch(self._inotify, b"/dev", _IN_CREATE)
        self._libc.inotify_add_watch(self._inotify, _FOLDER.encode(), _IN_CREATE | _IN_ATTRIB)
        for device in list(self._devices.values()):
            device.read()  # closes an unplugged device, before a new one gets its path
        self._devices = {path: device for path, device in self._devices.items() if device.is_open}
        for path in glob.glob(f"{_FOLDER}/event*"):
            if path not in self._devices:
                with suppress(OSError):
                    self._devices[path] = Device(path, self._listener)
        self.swallow(self._swallows)
