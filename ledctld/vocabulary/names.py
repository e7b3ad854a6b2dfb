"""Defines the D-Bus names that the daemon and its clients share."""

from typing import Literal

BUS_NAME = "org.ledctld1"
ROOT_PATH = "/org/ledctld1"
# The companions own these, so that the bus can start them.
AUTO_BUS_NAME = "org.ledctld1.Auto"
MQTT_BUS_NAME = "org.ledctld1.Mqtt"

LED = "org.ledctld1.Led"
RGB = "org.ledctld1.Rgb"
CHIP = "org.ledctld1.Chip"
MANAGER = "org.ledctld1.Manager"
SIMULATOR = "org.ledctld1.Simulator"

CANNOT_START = "org.ledctld1.Error.CannotStart"

# Sent to one caller, just before the Unavailable error that answers a call which may be repeated.
TRY_AGAIN_SIGNAL = "TryAgain"
# The prefix of the property Source while a hold, a limit or a ceiling decides the light.
HOLD_SOURCE = "hold: "
# The reason that is given for night in the properties Source and LimitedBy.
NIGHT_REASON = "night"
# The reasons that HoldEnded gives.
HoldEnd = Literal["released", "expired", "caller left", "reload", "stop", "replaced"]
# The values of `kind` in the entries of ListHolds.
HoldKind = Literal["hold", "limit", "ceiling", "awake", "night", "idle", "daylight"]
# The values of the property DarkReason. docs/dbus.md explains each.
DarkReason = Literal[
    "",
    "chip",
    "hold",
    "disabled",
    "brightness",
    "channels",
    "color",
    "limit",
    "ceiling",
    "night",
    "daylight",
    "idle",
]
# What the property Effect can be.
Effect = Literal["", "fade", "blink", "breathe", "pattern"]

# The values of the property Family. Each has a file of its name in every `families` folder.
Family = Literal["counted", "parallel", "i2c", "pin", "kernel"]

DBUS = "org.freedesktop.DBus"
DBUS_PATH = "/org/freedesktop/DBus"
SYSTEMD = "org.freedesktop.systemd1"
PROPERTIES = "org.freedesktop.DBus.Properties"
OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"


def led_path(name: str) -> str:
    return f"{ROOT_PATH}/led/{name.replace('-', '_')}"


def chip_path(name: str) -> str:
    return f"{ROOT_PATH}/chip/{name.replace('-', '_')}"
