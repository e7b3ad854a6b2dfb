"""A daemon for charge-pump LED drivers.

Every Python module here is internal. The public interfaces are D-Bus, the
configuration file and the commands.
"""

import sys

__version__ = "0.2.0"


def without_glib() -> None:
    """Call before importing dbus-next, which else loads GLib for a main loop that is not used."""
    sys.modules.setdefault("gi", None)  # type: ignore[arg-type]
