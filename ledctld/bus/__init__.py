"""The D-Bus service: the only server-side importer of dbus-next."""
