"""A fake /sys/class/backlight and /sys/class/leds, with the rules of Linux's two classes.

The files are real, and each write goes through the rules. `shown` is what the hardware does, which
the files do not always tell.
"""

import errno
import os
import shutil
from pathlib import Path

from ledctld.wires import kernel_devices, kernel_light

TRIGGERS = ("none", "mmc0", "default-on", "heartbeat", "netdev", "input")


class Light:
    def __init__(self, folder, max_brightness, brightness, trigger):
        self.folder, self.is_led = folder, trigger is not None
        (folder / "device").mkdir(parents=True)
        (folder / "max_brightness").write_text(f"{max_brightness}\n")
        (folder / "actual_brightness").touch()
        self.brightness, self.trigger = brightness, trigger or "none"
        self.shown = brightness if self.trigger == "none" else self.trigger
        self.history = []  # `shown` after each write
        self.error = 0  # makes the transfer to the hardware fail
        self._publish()

    def write(self, file, text):
        if file == "brightness":
            self.brightness = int(text)
            self.trigger = self.trigger if self.brightness else "none"
        elif text not in TRIGGERS:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        else:
            self.brightness *= self.trigger == "none"
            self.trigger = text
        self._publish()
        if self.error:
            raise OSError(self.error, os.strerror(self.error))
        self.shown = self.brightness if self.trigger == "none" else self.trigger
        self.history.append(self.shown)

    def _publish(self):
        files = {"brightness": self.brightness}
        if self.is_led:
            files["trigger"] = " ".join(f"[{t}]" if t == self.trigger else t for t in TRIGGERS)
        for name, value in files.items():
            (self.folder / "draft").write_text(f"{value}\n")
            (self.folder / "draft").replace(self.folder / name)


class LightSysfs:
    def __init__(self, root, monkeypatch):
        self._root, self._lights, self._removed = root, {}, 0
        monkeypatch.setattr(kernel_devices, "ROOT", str(root))
        monkeypatch.setattr(kernel_light, "write_file", self._write)

    def backlight(self, name="10-0045", max_brightness=255, brightness=200):
        return self._add(Light(self._root / "backlight" / name, max_brightness, brightness, None))

    def led(self, name="ACT", trigger="mmc0", max_brightness=1, brightness=0):
        return self._add(Light(self._root / "leds" / name, max_brightness, brightness, trigger))

    def remove(self, light):
        # Moved, so that the next device gets another inode, as in sysfs.
        self._removed += 1
        shutil.move(light.folder, self._root / f"old{self._removed}")
        del self._lights[light.folder]

    def _add(self, light):
        self._lights[light.folder] = light
        return light

    def _write(self, path, text):
        os.stat(path)
        self._lights[Path(path).parent].write(Path(path).name, text)
