"""Implements the D-Bus service. No other package imports dbus-next."""

import sys

# dbus-next would else load GLib, for a main loop that is not used.
sys.modules.setdefault("gi", None)  # type: ignore[arg-type]
