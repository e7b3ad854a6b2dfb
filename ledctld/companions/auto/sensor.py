"""Reads a light sensor through the kernel's IIO files, and looks for it again after a failure."""

import glob
import os
from contextlib import suppress
from math import isfinite

from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import printable

DEVICES = "/sys/bus/iio/devices"
_CHANNELS = ("in_illuminance", "in_illuminance0")


class Sensor:
    """One light sensor, identified by its IIO name or by "iio:deviceN"."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._channel: str | None = None  # the path of its files, without "_input" or "_raw"

    def read_lux(self) -> float:
        """Returns the lux after blocking for the conversion, or raises LedError."""
        channel, self._channel = self._channel or self._find(), None
        try:
            if os.path.exists(f"{channel}_input"):
                lux = _number(f"{channel}_input")
            else:
                raw = _number(f"{channel}_raw")
                lux = (raw + _factor(channel, "offset", 0)) * _factor(channel, "scale", 1)
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", "it gives no number")
            raise LedError(f"the light sensor {self._name} fails: {why}; check its wires") from None
        self._channel = channel
        return max(lux, 0.0)

    def _find(self) -> str:
        present, without_lux = [], False
        for folder in sorted(glob.glob(f"{DEVICES}/iio:device*")):
            names = [os.path.basename(folder)]
            with suppress(OSError), open(f"{folder}/name") as file:
                names.append(file.read().strip())
            for channel in (f"{folder}/{name}" for name in _CHANNELS):
                if os.path.exists(f"{channel}_input") or os.path.exists(f"{channel}_raw"):
                    if self._name.lower() in map(str.lower, names):
                        return channel
                    present.append(printable(names[-1]))
            if self._name.lower() in map(str.lower, names):
                without_lux = True
        if without_lux:
            raise LedError(
                f"the sensor {self._name} is there, but gives no lux (it has no in_illuminance "
                "file); use one that does, such as a bh1750"
            )
        raise LedError(
            f"there is no light sensor {self._name} (present: {', '.join(present) or 'none'}); "
            "load its driver, on a Raspberry Pi with `dtoverlay=i2c-sensor,NAME`"
        )


def _number(path: str) -> float:
    with open(path, "rb") as file:
        if not isfinite(number := float(file.read(64))):
            raise ValueError
    return number


def _factor(channel: str, kind: str, default: float) -> float:
    """Reads a channel's own scale or offset, or else the one that its type shares."""
    for path in (f"{channel}_{kind}", f"{channel.removesuffix('0')}_{kind}"):
        if os.path.exists(path):
            return _number(path)
    return default
