"""Finds the backlights and LEDs that kernel drivers own. It only reads sysfs."""

import os
import re
from fnmatch import fnmatchcase
from typing import NamedTuple

from ledctld.vocabulary.errors import MissingError, WireError
from ledctld.vocabulary.spec import KernelClass, KernelRef
from ledctld.vocabulary.text import printable
from ledctld.wires.api import NO_TRIGGER

ROOT = "/sys/class"
# Selecting another trigger discards the parameters of these.
_TRIGGERS_WITH_PARAMETERS = (
    *("backlight", "blkdev", "gpio", "netdev", "oneshot"),
    *("pattern", "timer", "transient", "tty", "usbport"),
)
_NAMES_SHOWN = 20


class Device(NamedTuple):
    """A folder in /sys/class/backlight or /sys/class/leds. Reading from it may raise OSError."""

    kind: KernelClass
    name: str

    @property
    def folder(self) -> str:
        return f"{ROOT}/{self.kind}/{self.name}"

    @property
    def is_virtual(self) -> bool:
        """Whether it has no parent device, like the `mmc0` of a Pi Zero, which is no light."""
        return not self.has("device")

    def has(self, file: str) -> bool:
        return os.path.exists(f"{self.folder}/{file}")

    def read(self, file: str) -> str:
        with open(f"{self.folder}/{file}", "rb", buffering=0) as opened:
            return os.fsdecode(opened.read()).strip()

    def written_files(self) -> list[str]:
        """Returns the names of this device's files that ledctld writes."""
        return [file for file in ("brightness", "trigger") if self.has(file)]

    def max_brightness(self) -> int:
        return int(self.read("max_brightness"))

    def triggers(self) -> list[str]:
        """Returns the names of the triggers that the kernel offers for this device."""
        offered = self.read("trigger").split() if self.has("trigger") else [NO_TRIGGER]
        return [name.strip("[]") for name in offered]

    def trigger(self) -> str:
        """Returns the name of the trigger that drives the device, or "none"."""
        selected = self.has("trigger") and re.search(r"\[(.+?)\]", self.read("trigger"))
        return selected[1] if selected else NO_TRIGGER

    def why_unsupported(self) -> str | None:
        """Says why ledctld cannot drive this device with any config, or returns None."""
        if self.has("multi_intensity"):
            return "it is a multicolour LED, which ledctld does not support"
        if self.max_brightness() < 1:
            return "its max_brightness is 0, so it has no lit level"
        return None

    def why_trigger_must_stay(self) -> str | None:
        """Says why this LED is refused unless its table has a `trigger` key, or returns None."""
        trigger = self.trigger()
        if trigger == "input":
            return (
                'its trigger is "input": on older Raspberry Pis this pin senses under-voltage, '
                "and driving it stops that"
            )
        is_inverted = trigger != NO_TRIGGER and self.has("invert") and self.read("invert") != "0"
        if trigger in _TRIGGERS_WITH_PARAMETERS or is_inverted:
            return f'its trigger "{trigger}" has parameters, which ledctld could not give back'
        return None


def present(kind: KernelClass) -> list[Device]:
    """Returns this machine's backlights or LEDs, in name order."""
    try:
        return [Device(kind, name) for name in sorted(os.listdir(f"{ROOT}/{kind}"))]
    except FileNotFoundError:
        return []


def find(ref: KernelRef) -> Device:
    """Returns the one device that `ref` names. Raises MissingError for none, WireError for more."""
    devices = present(ref.kind)
    matches = [device for device in devices if device.name == ref.pattern] or [
        device for device in devices if fnmatchcase(device.name, ref.pattern)
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise WireError(
            f"{len(matches)} devices match {ref} (present: {_names(matches)}); "
            "set `device` to the name of one"
        )
    raise MissingError(
        f"there is no {ref} (present: {_names(devices)}); check that its kernel driver has "
        "loaded, and run `ledctl detect` for the right `device`"
    )


def _names(devices: list[Device]) -> str:
    names = [printable(device.name) for device in devices[:_NAMES_SHOWN]]
    if more := len(devices) - len(names):
        names.append(f"and {more} more")
    return ", ".join(names) or "none"
