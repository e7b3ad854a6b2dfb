"""The D-Bus service: the only importer of dbus-next."""

import sys

# dbus-next would else load GLib, for a main loop that is not used.
sys.modules.setdefault("gi", None)  # type: ignore[arg-type]
