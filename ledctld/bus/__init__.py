"""The D-Bus service: the only server-side importer of dbus-next."""

from ledctld import without_glib

without_glib()
