"""Input devices and a light sensor for a host that has no uinput. The lab has the real ones.

Run as a program, it is ledctld-auto with these in place of the kernel's. A device is a FIFO of
events, with a file beside it that says what it can do. A grab is a lock on that file.
"""

import errno
import fcntl
import json
import os
import struct
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from evdev import AbsInfo, InputEvent, ecodes

EVENT = struct.Struct("dHHi")
TOUCH_SCREEN = {"keys": [ecodes.BTN_TOUCH], "axes": {ecodes.ABS_X: 1000, ecodes.ABS_Y: 1000}}
KEYBOARD = {"keys": [ecodes.KEY_A, ecodes.KEY_BRIGHTNESSUP, ecodes.KEY_BRIGHTNESSDOWN], "axes": {}}


class FakeDevice:
    """The test's side."""

    def __init__(self, folder, number, abilities):
        self._about = open(f"{folder}/about{number}", "w")  # noqa: SIM115
        print(json.dumps(abilities), file=self._about, flush=True)
        os.mkfifo(f"{folder}/event{number}")
        self._fd = os.open(f"{folder}/event{number}", os.O_RDWR | os.O_NONBLOCK)

    def emit(self, code, *values, kind=ecodes.EV_KEY, is_lost=False):
        """A lost event changes the kernel's state of a brightness key, and reaches nobody."""
        if code in (ecodes.KEY_BRIGHTNESSUP, ecodes.KEY_BRIGHTNESSDOWN):
            down = Path(f"{self._about.name}.down{code}")
            down.touch() if values[-1] else down.unlink(missing_ok=True)
        if not is_lost:
            os.write(self._fd, b"".join(EVENT.pack(time.time(), kind, code, v) for v in values))

    def tap(self):
        self.emit(ecodes.BTN_TOUCH, 1, 0)

    def grab(self):
        """As another program would. Returns whether it could."""
        try:
            fcntl.flock(self._about, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def ungrab(self):
        fcntl.flock(self._about, fcntl.LOCK_UN)

    @contextmanager
    def slow_ungrab(self):
        """The companion's next ungrab waits, as the kernel's does, for as long as this block."""
        stall, stalled = (Path(f"{self._about.name}.{end}") for end in ("stall", "stalled"))
        stall.touch()
        while not stalled.exists():
            time.sleep(0.01)
        yield
        stalled.unlink()

    def was_probed(self):
        return os.path.exists(f"{self._about.name}.probed")

    def is_grabbed(self):
        """Without taking it."""
        inode = os.fstat(self._about.fileno()).st_ino
        with open("/proc/locks") as locks:
            return f":{inode} " in locks.read()


class _InputDevice:
    """The companion's side: what it uses of evdev.InputDevice."""

    name, info = "fake", SimpleNamespace(bustype=3)

    def __init__(self, path):
        self._about = open(path.replace("/event", "/about"))  # noqa: SIM115
        able = json.load(self._about)
        self._keys, self._axes = able["keys"], {int(a): most for a, most in able["axes"].items()}
        self.fd = os.open(path, os.O_RDWR | os.O_NONBLOCK)

    def capabilities(self, absinfo):
        return {ecodes.EV_KEY: self._keys, ecodes.EV_ABS: list(self._axes)}

    def absinfo(self, axis):
        return AbsInfo(self._axes[axis] // 2, 0, self._axes[axis], 0, 0, 0)

    def input_props(self):
        return []

    def active_keys(self):
        return [key for key in self._keys if os.path.exists(f"{self._about.name}.down{key}")]

    def read(self):
        events = EVENT.iter_unpack(os.read(self.fd, 64 * EVENT.size))
        return [InputEvent(int(s), int(s % 1 * 1e6), *rest) for s, *rest in events]

    def grab(self):
        Path(f"{self._about.name}.probed").touch()
        try:
            fcntl.flock(self._about, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(errno.EBUSY, "busy") from None

    def ungrab(self):
        fcntl.flock(self._about, fcntl.LOCK_UN)
        if os.path.exists(stall := f"{self._about.name}.stall"):
            os.rename(stall, f"{stall}ed")
            while os.path.exists(f"{stall}ed"):
                time.sleep(0.01)

    def close(self):
        os.close(self.fd)
        self._about.close()


class Senses:
    """The folder of both, and the companion that reads it."""

    def __init__(self, world):
        self._world, self.folder = world, world.folder / "senses"
        (self.folder / "iio:device0").mkdir(parents=True)
        (self.folder / "iio:device0/name").write_text("eye")
        self.log, self._count = world.folder / "auto.log", 0
        self.set_lux(100)

    def plug(self, abilities):
        self._count += 1
        return FakeDevice(self.folder, self._count, abilities)

    def set_lux(self, lux):
        (self.folder / "new").write_text(str(lux))
        (self.folder / "new").rename(self.folder / "iio:device0/in_illuminance_input")

    def start(self):
        command = (sys.executable, "-P", __file__, self.folder)
        with self.log.open("a") as log:
            self.companion = self._world.spawn(*command, stderr=log)


if __name__ == "__main__":
    from ledctld.companions.auto import ambient, device, grab, inputs, main, sensor

    inputs._FOLDER = sensor.DEVICES = sys.argv[1]
    device.InputDevice, grab._ungrab = _InputDevice, _InputDevice.ungrab
    ambient._AT_REST_S = ambient._IN_DOUBT_S = ambient._LEAST_REST_S = 0.02  # to keep tests short
    sys.exit(main.main(sys.argv[2:]))
