"""The lab's Touch Display and LEDs, which the kernel's real drivers own.

What they show is read from the wire log, never from sysfs.
"""

import glob
import os
import shutil
import time

from support import machine
from support.client import wait_until

SCREEN = '[chip.screen]\npart = "backlight"\n'
ACT = '[chip.act]\npart = "kernel-led"\ndevice = "ACT"\n'
PWR = '[chip.pwr]\npart = "kernel-led"\ndevice = "PWR"\n'
DIMMER = '[chip.dimmer]\npart = "kernel-led"\ndevice = "*:dimmer"\n'
LINES = {"ACT": 28, "PWR": 29, "lab::kbd_backlight": 30}
SAVED_BY_SYSTEMD = "/var/lib/systemd/backlight"


def settle():
    """Waits for udev, and for the units that it starts for a new device."""
    machine.run("udevadm", "settle")
    jobs = ("systemctl", "list-jobs", "--no-legend", "*backlight*")
    wait_until(lambda: not machine.run(*jobs).stdout, 30, 0.3)


class Display:
    """A Touch Display. Leaving its `with` block unplugs it, and makes systemd forget it."""

    def __init__(self, judge):
        self._judge = judge
        self.name = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
        shutil.rmtree(SAVED_BY_SYSTEMD, ignore_errors=True)

    @property
    def folder(self):
        return f"/sys/class/backlight/{self.name}"

    def plug(self, bus=10):
        self.name = f"{bus}-0045"
        machine.run("modprobe", "labdisplay", f"bus={bus}")
        wait_until(lambda: os.path.exists(self.folder))
        settle()

    def unplug(self):
        if self.name:
            self.fault(deaf="N", stuck_ms=0)
            self.systemd_backlight("stop")
            machine.run("rmmod", "labdisplay")
            self.name = None

    def systemd_backlight(self, verb):
        """A stop saves the brightness, and a start restores it."""
        machine.run("systemctl", verb, f"systemd-backlight@backlight:{self.name}.service")

    def set_saved_by_systemd(self, brightness):
        (file,) = glob.glob(f"{SAVED_BY_SYSTEMD}/*-0045")
        machine.write(file, brightness)

    def fault(self, **parameters):
        for name, value in parameters.items():
            machine.write(f"/sys/module/labdisplay/parameters/{name}", value)

    def write(self, brightness):
        """Sets the brightness as another program would."""
        machine.write(f"{self.folder}/brightness", brightness)

    def shown(self):
        """The chip's brightness register."""
        self._judge.read()
        return self._judge.backlight

    def history(self):
        """Each value that was written to that register since the judge last forgot."""
        return [event[3] for event in self._judge.since("B")]


class Leds:
    """ACT, PWR and a keyboard's LED on leds-gpio, and an LED that dims.

    They must be unplugged before the board is, and leaving the `with` block does that.
    """

    def __init__(self, judge):
        self._judge = judge

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
        shutil.rmtree(SAVED_BY_SYSTEMD, ignore_errors=True)

    def plug(self, act="heartbeat", pwr="default-on"):
        machine.run("modprobe", "lableds", f"controller={machine.LABEL}", f"{act=!s}", f"{pwr=!s}")
        wait_until(lambda: os.path.exists("/sys/class/leds/PWR"))
        settle()

    def unplug(self):
        if os.path.exists("/sys/module/lableds"):
            machine.run("systemctl", "stop", "systemd-backlight@leds:*")
            machine.run("rmmod", "lableds")

    def write(self, name, **files):
        """Writes the LED's files as another program would."""
        for file, value in files.items():
            machine.write(f"/sys/class/leds/{name}/{file}", value)

    def trigger(self, name):
        return machine.read(f"/sys/class/leds/{name}/trigger").split("[")[1].split("]")[0]

    def watch(self, name, seconds=3):
        """Says whether the LED's pin is "on", "off" or "blinking" during the next seconds."""
        self._judge.read()
        seen = {self._judge.bits >> LINES[name] & 1}
        time.sleep(seconds)
        seen |= {event[2] >> LINES[name] & 1 for event in self._judge.read() if event[1] == "G"}
        return "blinking" if len(seen) == 2 else "on" if 1 in seen else "off"

    def levels(self, name):
        """The levels that the LED's pin has had at each event since the judge last forgot."""
        return {event[2] >> LINES[name] & 1 for event in self._judge.since("G")}

    def dimmer(self):
        self._judge.read()
        return self._judge.dimmer
